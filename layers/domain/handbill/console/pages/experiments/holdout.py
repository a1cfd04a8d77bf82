"""The global holdout: its share, what it has shown, and the earlier ones."""

from handbill.console.forms.confirming import Question, confirm
from handbill.console.forms.fields import Field, Form
from handbill.console.forms.kinds import WHOLE
from handbill.console.forms.posted import Posted
from handbill.console.pages.experiments.listing import with_findings
from handbill.console.pages.registry import Pages
from handbill.console.visit import Done, Show, Visit
from handbill.experiments import attaching
from handbill.experiments.gates import HELD_OUT
from handbill.kit.db.work import Work
from handbill.lift import editing, holdout

PAGES = Pages("/console/experiments/holdout")
FORM = Form(
    Field(
        "percent",
        "Percent of users who are held out",
        WHOLE,
        f"Up to {holdout.LARGEST_PERCENT}. With 0, nobody is.",
        required=True,
    )
)


@PAGES.get("", holdout.read, editing.search)
def show(visit: Visit) -> Show:
    current = holdout.read(visit.work)
    return Show(
        "experiments/holdout",
        "Global holdout",
        form=FORM,
        current=current,
        **with_findings(visit.work, visit.listed(editing.search, isHoldout="true")),
    )


@PAGES.post("", holdout.save)
def save(work: Work, posted: Posted) -> Done:
    body, running = FORM.parse(holdout.HoldoutChange, posted), attaching.holdout(work)
    before = dict(running.arms)[HELD_OUT] if running else 0
    if body.percent == before:
        return Done("Nothing has changed.")
    confirm(posted, _question(before, body.percent))
    holdout.save(work, body)
    return Done(
        f"{body.percent}% of users are held out." if body.percent else "Nobody is held out."
    )


def _question(before: int, after: int) -> Question:
    effects = []
    if before:
        effects.append(f"The holdout of {before}% stops for good. Its results are kept.")
    if not after:
        effects.append("Everyone gets marketing again.")
        return Question("End the holdout?", "Yes, end it", effects, about=before)
    effects.append(
        f"{after}% of your users, chosen afresh at random, get no marketing messages, in-app"
        " campaigns or house banners from now on. Results are counted from now."
    )
    heading = f"Hold out {after}% of users?"
    return Question(heading, "Yes, hold them out", effects, is_destructive=False, about=before)
