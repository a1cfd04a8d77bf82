"""The last days of the abandoned-cart journey: reminders, codes, and the orders that they won."""

from datetime import datetime, timedelta
from itertools import count
from random import Random
from typing import Any

from handbill.journeys import following, stepping
from handbill.kit.db.work import transaction
from handbill.kit.feed.readers import follow
from handbill.kit.jobs import JobSteps
from handbill.promotions import abandonment
from handbill_tools.tour import coupons, journeys, messages
from handbill_tools.tour.history import sales
from handbill_tools.tour.history.past import Past

CARTS_EACH_DAY = (4, 6, 5, 7, 6)
_NAMES = ("Ada", "Bruno", "Chen", "Dara", "Elif", "Femi", "Greta", "Hugo", "Imani", "Jun", "Kiran")
# The jobs run once a day here, just after the wait that began the day before has ended.
_DAY = timedelta(days=1, minutes=1)
# The last to enter have most of their wait ahead, so nothing is sent as the demo starts.
_LAST_REMINDERS_AGO = timedelta(hours=3)
# The job's other steps are left out, since they would act on the rest of this database.
_STEPS: list[JobSteps] = [
    (abandonment.due_batches, abandonment.announce),
    (lambda _work: following.READERS, follow),
    (stepping.due_journeys, stepping.take_turn),
]


def remind(past: Past, now: datetime) -> None:
    first = now - _LAST_REMINDERS_AGO - _DAY * (len(CARTS_EACH_DAY) - 1)
    admin = past.at(first - _DAY)
    if any(each["name"] != journeys.NAME for each in admin.listed(journeys.JOURNEYS)):
        return  # The user's own journeys must not be run in the past.
    path = f"{journeys.JOURNEYS}/{journeys.set_up(admin)['journey']}"
    entered, numbers = admin.call("GET", f"{path}/stats")["entered"], count(1)
    cohorts = [[next(numbers) for _ in range(carts)] for carts in CARTS_EACH_DAY]
    if not entered:
        admin.call("POST", "/host/users/import", [_user(n) for each in cohorts for n in each])
    for day, cohort in enumerate(cohorts):
        if cohort[0] > entered:  # Otherwise an earlier start got this far.
            _live_through(past, first + _DAY * day, cohort)


def _live_through(past: Past, sent_at: datetime, cohort: list[int]) -> None:
    idle = timedelta(minutes=int(past.at(sent_at).setting("CART_ABANDONED_MINUTES")))
    for number in cohort:
        shop = past.at(sent_at - idle - timedelta(minutes=cohort[-1] - number + 1))
        shop.save(f"/host/carts/demo-cart-left-{number}", _cart(number))
    before = len(past.providers.outbox())
    past.at(sent_at)
    _run_jobs(past)
    for place, mail in enumerate(past.providers.outbox()[before:], 1):
        _respond(past, sent_at + timedelta(minutes=11 * place), mail)
    _run_jobs(past)


def _respond(past: Past, moment: datetime, mail: dict[str, Any]) -> None:
    """Half follow a link. Half of those who were reminded then order, and most who have a code."""
    number = int(mail["to"].partition("@")[0].rpartition("-")[2])
    code = journeys.code_in(mail["text"])
    if number % 2 != bool(code):
        return
    shop = past.at(moment)
    shop.acting_as({}).send("GET", messages.links_in(mail["text"])[-1], status=302)
    if number % 3 if code else number % 4 == 0:
        sales.place_order(shop, f"left-{number}", code, **_cart(number))


def _run_jobs(past: Past) -> None:
    for find, act in _STEPS:
        with transaction() as work:
            due = list(find(work))
        for key in due:
            with transaction(total_seconds=60) as work:
                act(work, key)
    past.drain()


def _user(number: int) -> dict[str, object]:
    id, name = f"demo-browser-{number:02}", _NAMES[number % len(_NAMES)]
    return {"id": id, "email": f"{id}@example.com", "firstName": name, "segments": [journeys.LABEL]}


def _cart(number: int) -> dict[str, object]:
    dice = Random(f"left cart {number}")
    lines = [coupons.ATLAS | {"quantity": dice.choice((1, 1, 2, 3))}]
    return {"customerId": _user(number)["id"], "lines": lines + [coupons.PEN] * dice.randrange(2)}
