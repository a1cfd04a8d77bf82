"""Experiments: a banner, a discount and an e-mail share one control group."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from itertools import count
from typing import Any

from handbill.experiments.assignment import Arm, arm_of
from handbill_tools.tour import banners, coupons, decisions, outreach
from handbill_tools.tour.guide import Guide

EXPERIMENTS = "/api/admin/experiments"
BOOK_SALE, CHECKOUT = "Demo: the book sale", "Demo: one-page checkout"
CONTROL, SALE, ONE_PAGE = "control", "sale", "one-page"
PERCENT_OFF = 10
SLOT = "demo-account-page"
LABEL = "demo-sale-readers"
"""Only they get the discount and the e-mail, so the user's own customers get neither."""
_DISCOUNT = {
    "name": "Demo: book sale, 10% off",
    "isAutomatic": True,
    "discountType": "percentage",
    "discountValue": PERCENT_OFF,
    "segments": [LABEL],
    "cartTypeEligibility": "any",
    "paymentMethodEligibility": "any",
}
_LETTER = {
    "name": "Demo: book sale e-mail",
    "type": "EMAIL",
    "status": "ACTIVE",
    "title": decisions.TITLE,
    "message": "For two weeks, 10% comes off at the checkout. You need no code.",
    "targetAudience": {"userSegments": [LABEL]},
}


def set_up(guide: Guide) -> dict[str, str]:
    guide.say("An admin starts an experiment for something of the host's own: a new checkout.")
    experiment = draft(guide, CHECKOUT, ONE_PAGE, windowDays=14)
    start(guide, experiment)
    return {"experiment": experiment["id"]}


def draft(guide: Guide, name: str, arm: str, **terms: object) -> Any:
    arms = [{"key": CONTROL, "weight": 1}, {"key": arm, "weight": 1}]
    return guide.ensure(EXPERIMENTS, {"name": name, "arms": arms, **terms}, key="name")


def start(guide: Guide, experiment: Any) -> None:
    if experiment["status"] == "DRAFT":
        guide.call("POST", f"{EXPERIMENTS}/{experiment['id']}/start")


def attach_sale(guide: Guide, experiment_id: str, ends: datetime | None = None) -> dict[str, str]:
    """Makes a banner campaign, a discount and an e-mail that only the arm `SALE` gets."""
    tested = {"experiment": {"id": experiment_id, "arms": [SALE]}}
    end = ends.isoformat() if ends else None
    slot = banners.place(guide, max_banners=1, slug=SLOT)
    ids = banners.launch(
        guide, slot, decisions.TITLE, order=0, audience={}, name=BOOK_SALE, endsAt=end, **tested
    )
    discount = guide.ensure(coupons.PROMOTIONS, _DISCOUNT | tested | {"endDate": end}, key="name")
    letter = guide.ensure(f"{outreach.CAMPAIGNS}?search=Demo", _LETTER | tested, key="name")
    return ids | {"promotion": discount["id"], "email": letter["id"]}


def ids_in(experiment: Any, arm: str, prefix: str) -> Iterator[str]:
    """Numbered user ids that fall in this arm."""
    arms = [Arm(**each) for each in experiment["arms"]]
    ids = (f"{prefix}-{number:03}" for number in count(1))
    return (id for id in ids if arm_of(experiment["id"], arms, id) == arm)


def reader(id: str) -> dict[str, object]:
    return {"id": id, "email": f"{id}@example.com", "segments": [LABEL]}


def walk(guide: Guide, ids: Mapping[str, str]) -> None:
    guide.say("They put a banner, 10% off and an e-mail under another, and start it.")
    experiment = draft(guide, BOOK_SALE, SALE)
    path = f"{EXPERIMENTS}/{experiment['id']}"
    people = [next(ids_in(experiment, arm, "demo-subscriber")) for arm in (CONTROL, SALE)]
    guide.call("POST", "/host/users/import", [reader(id) for id in people])
    start(guide, experiment)
    attach_sale(guide, experiment["id"])
    guide.run_job("outreach_dispatch")
    guide.drain()
    addresses = [mail["to"] for mail in guide.call("GET", outreach.OUTBOX)["data"]]
    mailed = [f"{id}@example.com" in addresses for id in people]
    guide.check("the control gets no e-mail, and the other arm does", mailed, [False, True])
    guide.check("so with the banner", [_sees_banner(guide, id) for id in people], [False, True])
    guide.check("and with the discount", [_order(guide, id) for id in people], [0, 400])

    guide.drain()
    results = guide.call("GET", f"{path}/results")
    guide.check(
        "both have entered, and revenue is counted after the discount",
        [(arm["users"], arm["revenue"]) for arm in results["arms"]],
        [(1, 4000), (1, 3600)],
    )
    guide.check("two people prove nothing", results["verdict"], "not_yet")
    guide.call("POST", f"{path}/stop")
    guide.check("once it is stopped, nobody sees the banner", _sees_banner(guide, people[1]), False)


def _sees_banner(guide: Guide, id: str) -> bool:
    headers = guide.signed_in(sub=id, role="USER")
    return bool(guide.call("GET", f"/banners/serve/{SLOT}", headers=headers)["banners"])


def _order(guide: Guide, id: str) -> int:
    """Gives the discount on two atlases."""
    guide.save(f"/host/carts/{id}", {"customerId": id, "lines": [coupons.ATLAS]})
    return int(guide.call("POST", f"/host/carts/{id}/order", {"orderId": id})["discount"])


def things_to_try(url: str, ids: Mapping[str, str]) -> str:
    page = f"{url}/_local/console/admin?next=/console/experiments"
    return f"See what the book sale really earned, as an admin: {page}\n"
