"""Two experiments: a book sale that clearly paid, and a checkout that is too early to call.

An experiment's id is random, and so are its arms. People are therefore picked for their arms, which
gives every demo the same result.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import islice
from random import Random
from typing import Any, NamedTuple
from uuid import UUID

from sqlalchemy import func, select

from handbill.experiments.tables import Experiment, StoredResult
from handbill.kit import clock
from handbill.kit.db.work import transaction
from handbill.lift import stored_results
from handbill_tools.tour import coupons, experiments, outreach
from handbill_tools.tour.experiments import BOOK_SALE, CONTROL, EXPERIMENTS, ONE_PAGE, SALE
from handbill_tools.tour.history import mailing, sales, shoppers, traffic
from handbill_tools.tour.history.days import Day
from handbill_tools.tour.history.past import Past

_READERS = 10  # Each arm has this many. Only they get the e-mail, and order through carts.
_READERS_WHO_BUY = {CONTROL: 2, SALE: 5}
_BASKETS = (("demo-atlas", 2000), ("demo-novel", 1200), ("demo-atlas", 2000))
_WINDOW = timedelta(days=7)


class _Crowd(NamedTuple):
    """One arm's share of a wave of visitors."""

    visitors: int
    buyers: int


@dataclass(frozen=True)
class _Plan:
    """Visitors come in waves, and the results are stored after each."""

    prefix: str
    between_waves: timedelta
    waves: Sequence[Mapping[str, _Crowd]]


def _waves(arm: str, *rows: tuple[int, int, int, int]) -> list[dict[str, _Crowd]]:
    return [{CONTROL: _Crowd(*row[:2]), arm: _Crowd(*row[2:])} for row in rows]


_SALE = _Plan(
    "demo-regular",
    timedelta(days=2),
    _waves(
        SALE,
        (58, 21, 54, 35),
        (44, 13, 49, 35),
        (41, 15, 38, 25),
        (35, 11, 39, 28),
        (36, 13, 31, 21),
        (27, 8, 30, 22),
        (26, 9, 24, 16),
    ),
)
_CHECKOUT = _Plan(
    "demo-tester",
    timedelta(days=1),
    _waves(ONE_PAGE, (24, 6, 21, 4), (19, 3, 23, 7), (22, 5, 20, 6)),
)


def run_book_sale(past: Past, now: datetime) -> None:
    start = now - timedelta(days=28)
    stop = start + _SALE.between_waves * len(_SALE.waves)
    admin = past.at(start)
    experiment = experiments.draft(admin, BOOK_SALE, SALE, windowDays=_WINDOW.days)
    id, waves_done = experiment["id"], _results_stored(experiment)
    if experiment["status"] != "STOPPED":
        experiments.start(admin, experiment)
        items = experiments.attach_sale(admin, id, ends=stop)
        if not waves_done:
            _write_to_readers(past, experiment, items["email"], start + timedelta(minutes=5))
        _receive(past, experiment, _SALE, start)
        admin = past.at(stop)
        past.write("banner_event_writer", _banner_events(items, start))
        admin.call("POST", f"{EXPERIMENTS}/{id}/stop")
    if waves_done <= len(_SALE.waves):
        past.at(stop + timedelta(minutes=1))
        past.run_job("banner_schedule_sync")
        _store_results(past, experiment, stop + _WINDOW)


def begin_checkout_test(past: Past, now: datetime) -> None:
    start = now - _CHECKOUT.between_waves * len(_CHECKOUT.waves)
    admin = past.at(start)
    id = experiments.set_up(admin)["experiment"]
    _receive(past, admin.call("GET", f"{EXPERIMENTS}/{id}"), _CHECKOUT, start)


def _write_to_readers(past: Past, experiment: Any, campaign: str, moment: datetime) -> None:
    readers = {
        arm: list(islice(experiments.ids_in(experiment, arm, "demo-subscriber"), _READERS))
        for arm in _READERS_WHO_BUY
    }
    users = [experiments.reader(id) for ids in readers.values() for id in ids]
    shoppers.import_rows(past.at(moment), "/host/users/import", users)
    mailing.dispatch_now(past, campaign)
    buyers = [id for arm, ids in readers.items() for id in ids[: _READERS_WHO_BUY[arm]]]
    for number, buyer in enumerate(buyers, 1):
        shop, lines = past.at(moment + timedelta(hours=number)), [coupons.ATLAS | {"quantity": 1}]
        sales.place_order(shop, f"{moment:%m%d}-{number:03}", None, customerId=buyer, lines=lines)
    admin, path = past.at(moment + timedelta(days=1)), f"{outreach.CAMPAIGNS}/{campaign}"
    if admin.call("GET", path)["status"] == "ACTIVE":
        admin.call("PUT", f"{path}/status", {"status": "COMPLETED"})


def _receive(past: Past, experiment: Any, plan: _Plan, start: datetime) -> None:
    """A request for each visit would add seconds to the start, so each wave enters at once."""
    ids = {arm: experiments.ids_in(experiment, arm, plan.prefix) for arm in plan.waves[0]}
    waves_done = _results_stored(experiment)
    for number, wave in enumerate(plan.waves):
        came = {arm: list(islice(ids[arm], crowd.visitors)) for arm, crowd in wave.items()}
        if number < waves_done:
            continue
        entered = start + plan.between_waves * number + timedelta(minutes=10)
        visitors = {"userIds": [id for each in came.values() for id in each]}
        past.at(entered).call("POST", f"/host/experiments/{experiment['id']}/exposures", visitors)
        end, dice = entered + plan.between_waves - timedelta(minutes=20), Random(number)
        orders = [
            _order(buyer, entered + (end - entered) * dice.uniform(0.01, 0.99), place, arm)
            for arm, crowd in wave.items()
            for place, buyer in enumerate(came[arm][: crowd.buyers])
        ]
        shoppers.import_rows(past.at(end), "/host/orders/import", orders)
        _store_results(past, experiment, end)


def _order(customer: str, moment: datetime, place: int, arm: str) -> dict[str, object]:
    product, price = _BASKETS[place % len(_BASKETS)]
    discount = price * experiments.PERCENT_OFF // 100 if arm == SALE else 0
    return {
        "id": f"{customer}-1",
        "customerId": customer,
        "placedAt": moment.isoformat(),
        "lines": [{"productId": product, "quantity": 1, "unitPrice": price, "discount": discount}],
    }


def _banner_events(ids: Mapping[str, str], start: datetime) -> Iterator[Mapping[str, object]]:
    for number in range(_SALE.between_waves.days * len(_SALE.waves) - 1):
        date = clock.day_of(start) + timedelta(days=number + 1)
        midnight = datetime.combine(date, datetime.min.time(), clock.zone())
        day = Day(number, date, midnight, midnight + timedelta(days=1))
        yield from traffic.banner_events(day, ids, 24, 0.12)


def _results_stored(experiment: Any) -> int:
    """Counts the experiment's stored results, which tells how far an earlier start got."""
    stored = select(func.count()).where(StoredResult.experiment_id == UUID(experiment["id"]))
    with transaction() as work:
        return work.session.scalar(stored) or 0


def _store_results(past: Past, experiment: Any, moment: datetime) -> None:
    """Stores just this experiment's results. The hourly job would also act on all the others."""
    past.at(moment)
    with transaction() as work:
        stored_results.store(work, work.session.get_one(Experiment, UUID(experiment["id"])))
