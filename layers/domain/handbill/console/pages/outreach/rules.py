"""The sending rules: quiet hours and the daily cap."""

from handbill.console.forms.fields import Field, Form
from handbill.console.forms.kinds import TIME, WHOLE
from handbill.console.forms.posted import Posted
from handbill.console.pages.registry import Pages
from handbill.console.visit import Done, Show, Visit
from handbill.kit.db.work import Work
from handbill.messaging.admin import rules
from handbill.messaging.tables import SendingRules

PAGES = Pages("/console/outreach/rules")
FORM = Form(
    "Quiet hours",
    Field("quietFrom", "From", TIME, "Leave both blank to send at any hour."),
    Field("quietUntil", "Until", TIME, "It may be on the next day."),
    "Daily cap",
    Field("maxPerDay", "Messages for each person", WHOLE, "Blank for no cap."),
)


@PAGES.get("", rules.read)
def show(visit: Visit) -> Show:
    return Show(
        "outreach/rules",
        "Outreach campaigns",
        form=FORM,
        values=rules.read(visit.work).model_dump(),
        may_change=visit.may(rules.update),
        history_of=SendingRules.ID,
    )


@PAGES.post("", rules.update)
def save(work: Work, posted: Posted) -> Done:
    rules.update(work, FORM.parse(rules.SendingRulesChanges, posted, edit=True))
    return Done("The sending rules are saved.")
