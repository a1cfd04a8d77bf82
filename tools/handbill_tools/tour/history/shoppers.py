"""The bookshop's customers: who they are, what they bought, and what they did in its app."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from random import Random
from typing import Any, NamedTuple

from handbill.audience import activity
from handbill.audience.activity import NewActivity
from handbill_tools.tour.customers import APP_OPENED, PRODUCT_VIEWED
from handbill_tools.tour.guide import Guide, StepError
from handbill_tools.tour.history.past import Past
from handbill_tools.tour.promotions import FREE_SHIPPING_FROM, GOODS, SHIPPING

SHOPPERS = 240
_DAYS_OF_ORDERS, _DAYS_OF_ACTIVITY = 180, 30
_SHARE_RETURNED = 0.05
# Each product's price and shelf.
_PRODUCTS = {
    "demo-atlas": (2000, "maps"),
    "demo-novel": (1200, "fiction"),
    "demo-pen": (300, "stationery"),
    **{id: (good.price, good.category.removeprefix("demo-")) for id, good in GOODS.items()},
}
_INTERESTS = ("crime", "history", "maps", "poetry", "science", "travel", "cooking", "art")


class _Home(NamedTuple):
    country: str
    time_zone: str
    language: str
    first_names: str
    last_names: str


_HOMES = (
    _Home("SG", "Asia/Singapore", "en", "Wei Priya Hui Arjun Siti Kai", "Tan Lim Nair Goh Ong Rao"),
    _Home(
        "KE", "Africa/Nairobi", "sw", "Amani Njeri Baraka Zawadi Juma", "Kamau Otieno Mwangi Ali"
    ),
    _Home(
        "GB", "Europe/London", "en", "Olivia Tom Aisha Rhys Freya", "Hughes Khan Reid Clarke Shaw"
    ),
    _Home("DE", "Europe/Berlin", "de", "Lena Jonas Emre Mia Felix", "Weber Kaya Braun Vogel Roth"),
    _Home("BR", "America/Sao_Paulo", "pt", "Ana Lucas Bia Rafael Iara", "Silva Costa Rocha Lima"),
)


class _Habit(NamedTuple):
    """The average number of days between two orders, and between two visits to the app."""

    between_orders: int
    between_visits: int


# Devotees, regulars who order on the web, browsers, and those who hardly come.
_HABITS = {_Habit(16, 5): 1, _Habit(22, 45): 2, _Habit(120, 8): 3, _Habit(300, 60): 6}


@dataclass(frozen=True)
class _Shopper:
    id: str
    joined: datetime
    habit: _Habit
    details: dict[str, Any]

    def moments(
        self, dice: Random, now: datetime, *, days: int, between: int
    ) -> Iterator[datetime]:
        """When they did something that they do every `between` days, within the last `days`."""
        moment = max(self.joined, now - timedelta(days=days))
        while (moment := moment + timedelta(days=dice.expovariate(1 / between))) < now:
            yield moment


def bring_in(past: Past, now: datetime) -> None:
    """The dice are seeded and everything has an id, so doing this again adds nothing."""
    dice = Random("shoppers")
    shoppers = [_shopper(dice, number, now) for number in range(1, SHOPPERS + 1)]
    orders = [order for shopper in shoppers for order in _orders(dice, shopper, now)]
    host = past.at(now)
    import_rows(host, "/host/users/import", [shopper.details for shopper in shoppers])
    import_rows(host, "/host/orders/import", orders)
    for order in dice.sample(orders, round(len(orders) * _SHARE_RETURNED)):
        placed = datetime.fromisoformat(order["placedAt"])
        host = past.at(min(now, placed + timedelta(days=dice.uniform(2, 10))))
        returned = {"productId": order["lines"][0]["productId"], "quantity": 1}
        host.create(f"/host/orders/{order['id']}/refunds", {"refundId": "1", "lines": [returned]})
    past.at(now)
    # A request for each would add seconds to the start, so they go straight to the route's queue.
    activity.enqueue((done for shopper in shoppers for done in _visits(dice, shopper, now)), now)
    past.drain()


def import_rows(host: Guide, path: str, rows: list[dict[str, Any]]) -> None:
    if rejected := host.call("POST", path, rows)["rejected"]:
        raise StepError(f"POST {path} rejected a row: {rejected[0]['reason']}")


def _shopper(dice: Random, number: int, now: datetime) -> _Shopper:
    id, home = f"demo-shopper-{number:03}", dice.choice(_HOMES)
    first, last = dice.choice(home.first_names.split()), dice.choice(home.last_names.split())
    joined = now - timedelta(days=dice.triangular(0, 540, 0))  # The shop is growing.
    [habit] = dice.choices(list(_HABITS), list(_HABITS.values()))
    details = {
        "id": id,
        "email": f"{first}.{last}{number}@example.com".lower(),
        "firstName": first,
        "lastName": last,
        "country": home.country,
        "timeZone": home.time_zone,
        "language": home.language,
        "createdAt": joined.isoformat(),
        "attributes": {
            "interests": dice.sample(_INTERESTS, dice.randint(1, 2)),
            "foundUsBy": dice.choice(("search", "search", "a friend", "an ad")),
            "booksPerYear": round(dice.triangular(1, 60, 8)),
            "hasEreader": dice.random() < 0.35,
        },
        "segments": ["book-club"] if dice.random() < 0.15 else [],
        "marketingOptOut": dice.random() < 0.06,
    }
    return _Shopper(id, joined, habit, details)


def _orders(dice: Random, shopper: _Shopper, now: datetime) -> Iterator[dict[str, Any]]:
    placed = shopper.moments(dice, now, days=_DAYS_OF_ORDERS, between=shopper.habit.between_orders)
    for number, moment in enumerate(placed, 1):
        quantities = {
            product: dice.choice((1, 1, 1, 2, 3))
            for product in dice.sample(list(_PRODUCTS), dice.choice((1, 1, 2, 2, 3)))
        }
        goods = sum(_PRODUCTS[product][0] * count for product, count in quantities.items())
        yield {
            "id": f"{shopper.id}-{number}",
            "customerId": shopper.id,
            "placedAt": moment.isoformat(),
            "lines": [
                {"productId": product, "quantity": count, "unitPrice": _PRODUCTS[product][0]}
                for product, count in quantities.items()
            ],
            "shipping": SHIPPING if goods < FREE_SHIPPING_FROM else 0,
        }


def _visits(dice: Random, shopper: _Shopper, now: datetime) -> Iterator[NewActivity]:
    opened = shopper.moments(
        dice, now, days=_DAYS_OF_ACTIVITY, between=shopper.habit.between_visits
    )
    for visit, moment in enumerate(opened):
        viewed = dice.choices(list(_PRODUCTS), k=dice.randrange(4))
        steps: list[tuple[str, dict[str, str]]] = [(APP_OPENED, {})]
        steps += [
            (PRODUCT_VIEWED, {"productId": product, "shelf": _PRODUCTS[product][1]})
            for product in viewed
        ]
        for step, (name, properties) in enumerate(steps):
            yield NewActivity(
                user_id=shopper.id,
                name=name,
                properties=properties,
                id=f"{visit}-{step}",
                at=moment + timedelta(seconds=40 * step),
            )
