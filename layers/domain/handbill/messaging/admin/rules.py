"""Reading and changing the sending rules."""

from datetime import time
from typing import Annotated

from pydantic import Field, Strict
from sqlalchemy.dialects.postgresql import insert

from handbill.kit.api.models import Input, View
from handbill.kit.api.operations import allow
from handbill.kit.api.times import TimeOfDay
from handbill.kit.auth.access import ADMINS
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid
from handbill.messaging.sending import putting_off
from handbill.messaging.tables import SendingRules

HIGHEST_CAP = 100


class SendingRulesChanges(Input):
    quiet_from: TimeOfDay | None = None
    quiet_until: TimeOfDay | None = None
    max_per_day: Annotated[int, Strict(), Field(ge=1, le=HIGHEST_CAP)] | None = None


class SendingRulesView(View):
    quiet_from: time | None = None
    quiet_until: time | None = None
    max_per_day: int | None = None


@allow(ADMINS.or_holding("Outreach_READ"))
def read(work: Work) -> SendingRulesView:
    """Read the quiet hours and the daily cap of marketing messages. Null means off."""
    rules = work.session.get(SendingRules, SendingRules.ID)
    return SendingRulesView.model_validate(rules) if rules else SendingRulesView()


@allow(ADMINS.or_holding("Outreach_UPDATE"))
def update(work: Work, body: SendingRulesChanges) -> SendingRulesView:
    """Change the sending rules. A field that is left out keeps its value, and null is off."""
    stamps = {"created_by": work.actor.id, "created_at": work.now, "updated_at": work.now}
    work.session.execute(
        insert(SendingRules).values(id=SendingRules.ID, **stamps).on_conflict_do_nothing()
    )
    rules = records.fetch(work, SendingRules, SendingRules.ID, lock=True)
    hours_before = rules.quiet_hours
    records.change(work, rules, **body.changes())
    _check_quiet_hours(rules.quiet_from, rules.quiet_until)
    work.answer_so_far = view = SendingRulesView.model_validate(rules)
    if hours_before and hours_before != rules.quiet_hours:
        for source in putting_off.sources_to_release(work):
            putting_off.release(work, source)
    return view


def _check_quiet_hours(start: time | None, end: time | None) -> None:
    if start is None and end is not None:
        raise Invalid({"quietFrom": "is required, since quiet hours have an end"})
    if start is not None and end is None:
        raise Invalid({"quietUntil": "is required, since quiet hours have a start"})
    if start is not None and start == end:
        raise Invalid({"quietUntil": "must differ from the start of quiet hours"})
