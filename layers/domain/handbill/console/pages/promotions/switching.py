"""Enabling, disabling, extending and deleting a promotion."""

from dataclasses import replace
from uuid import UUID

from handbill.console.formats import counted, until
from handbill.console.forms.confirming import Question, confirm
from handbill.console.forms.fields import Field, Form
from handbill.console.forms.kinds import END
from handbill.console.forms.posted import Posted
from handbill.console.pages.promotions import outcomes
from handbill.console.pages.registry import Pages
from handbill.console.reads import message_sources
from handbill.console.visit import Done
from handbill.host import promotion_deleting
from handbill.kit.db.work import Work
from handbill.promotions.admin import codes, promotions
from handbill.promotions.admin.bodies import Extension

PAGES = Pages(outcomes.BASE)
EXTENSION = Form(
    Field("endDate", "New end", END, "With no time, the whole day counts. Blank is no end.")
)
_MOST_NAMED = 5


@PAGES.post("/<id>/enable", promotions.switch)
def enable(work: Work, _posted: Posted, id: UUID) -> Done:
    promotions.switch(work, id, is_active=True)
    return outcomes.done(work, id, "The promotion is enabled.")


def _ask_to_disable(work: Work, id: UUID) -> Question:
    promotion, code_count = promotions.read(work, id), codes.count(work, id)
    stopped = f"it or its {counted(code_count, 'single-use code')}" if code_count else "it"
    held = f"It is held by {counted(promotion.held_count, 'cart')}, which will be refused it too."
    effects = [f"Nobody can use {stopped} until you enable it again."]
    if promotion.is_automatic:
        effects.append("Carts that show it now lose it when they are next priced or ordered.")
    warnings = [held] if promotion.held_count else []
    warnings += _held_messages(work, id, "enable it again")
    heading = f"Disable {outcomes.title(promotion)}?"
    question = outcomes.question(promotion, heading, "Yes, disable it", warnings)
    return replace(question, effects=effects)


PAGES.button(
    "/<id>/disable",
    promotions.switch,
    "The promotion is disabled.",
    ask=_ask_to_disable,
    is_active=False,
)


@PAGES.post("/<id>/extend", promotions.extend)
def extend(work: Work, posted: Posted, id: UUID) -> Done:
    no_end = {} if posted.text("endDate").strip() else {"endDate": None}
    promotion = promotions.extend(work, id, EXTENSION.parse(Extension, posted, fixed=no_end))
    if promotion.end_date:
        return outcomes.done(work, id, f"The promotion now runs until {until(promotion.end_date)}.")
    heading = f"Let {outcomes.title(promotion)} run with no end?"
    confirm(posted, outcomes.question(promotion, heading, "Yes, remove its end", []))
    return outcomes.done(work, id, "The promotion now has no end.")


@PAGES.post("/<id>/delete", promotion_deleting.remove)
def delete(work: Work, posted: Posted, id: UUID) -> Done:
    name, code_count = outcomes.title(promotions.read(work, id)), codes.count(work, id)
    # This comes first, so that what is refused is not asked about.
    promotion_deleting.remove(work, id)
    lost = f"It and its {counted(code_count, 'single-use code')}" if code_count else "It"
    effects = [f"{lost} will stop working, and cannot be restored. It has never been used."]
    held = _held_messages(work, id, "give them another")
    about = (code_count, held)
    confirm(posted, Question(f"Delete {name}?", "Yes, delete it", effects, held, about=about))
    return Done("The promotion is deleted.", PAGES.base)


def _held_messages(work: Work, id: UUID, remedy: str) -> list[str]:
    names = message_sources.using_promotion(work, id)
    if not names:
        return []
    listed = ", ".join(f"“{name}”" for name in names[:_MOST_NAMED])
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return [f"It is used by {listed}{more}. Those messages are held until you {remedy}."]
