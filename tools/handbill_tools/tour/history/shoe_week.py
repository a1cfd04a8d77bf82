"""The shoe department's first week: auctions and their sales, a targeted ad and a priced banner."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta
from random import Random
from typing import Any

from handbill.kit.money import decimals
from handbill_tools.tour import shoes, sponsored, targeting
from handbill_tools.tour.history import traffic
from handbill_tools.tour.history.days import Day
from handbill_tools.tour.history.past import Past

DAYS = 7
# A request for each search would add seconds to the start, so each auction stands for several.
_RUSHES, _VIEWS_OF_A_BID = 2, 6
_CLICKED, _BOUGHT_IF_CLICKED = 0.3, 0.2
_SEARCHES = ("shoes", "running shoes", "hiking boots", "walking boots", "running")


def live(past: Past, days: Sequence[Day]) -> None:
    admin = past.at(days[0].start)
    sponsored.set_up(admin)
    ids = targeting.set_up(admin)
    for day in days:
        dice = day.dice("searches")
        for number, moment in enumerate(day.moments(dice, _RUSHES)):
            _search(past, moment, f"demo-{day.date:%m%d}-{number}")
    past.at(days[-1].end)
    past.run_job("ad_credit_consume")
    seen = (event for day in days for event in traffic.banner_events(day, ids, 40, 0.08))
    past.write("banner_event_writer", seen)
    served = (event for day in days for event in traffic.ad_events(day, ids["booking"], 25))
    past.write("ad_event_writer", served)


def _search(past: Past, moment: datetime, rush: str) -> None:
    """Ties are drawn, so events are named for their slots, and a second attempt adds none."""
    shop, dice = past.at(moment), Random(rush)
    auctions = [{"type": "listings", "slots": 2, "searchQuery": words} for words in _SEARCHES]
    results = shop.call("POST", "/v2/auctions", {"auctions": auctions}, status=201)["results"]
    major = 10 ** decimals(shop.setting("CURRENCY"))
    events: defaultdict[str, list[dict[str, Any]]] = defaultdict(list)
    for search, result in enumerate(results):
        for winner in result["winners"]:
            id = f"{rush}-{search}-{winner['rank']}"
            user = {"opaqueUserId": f"demo-visitor-{id}", "occurredAt": moment.isoformat()}
            shown = user | {"resolvedBidId": winner["resolvedBidId"]}
            views = dice.randrange(2, _VIEWS_OF_A_BID)
            events["impressions"] += [shown | {"id": f"{id}-view-{n}"} for n in range(views)]
            if dice.random() >= _CLICKED:
                continue
            events["clicks"].append(shown | {"id": f"{id}-click"})
            if dice.random() < _BOUGHT_IF_CLICKED:
                price = shoes.PAIRS[winner["id"]].price / major
                item = {"productId": winner["id"], "quantity": 1, "unitPrice": price}
                paid = (moment + timedelta(seconds=40)).isoformat()
                events["purchases"].append(user | {"id": id, "occurredAt": paid, "items": [item]})
    past.at(moment + timedelta(seconds=45)).call("POST", "/v2/events", events, status=204)
    past.drain()
