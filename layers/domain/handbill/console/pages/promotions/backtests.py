"""What a promotion would have cost on past orders: a saved one, or the terms typed in its form.

The page of typed terms carries the whole form in hidden inputs, and leads back to it.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any
from uuid import UUID

from handbill.console.forms.fields import Field, Form
from handbill.console.forms.kinds import DAY
from handbill.console.forms.posted import Posted
from handbill.console.pages.promotions import kinds, outcomes
from handbill.console.pages.promotions.names import catalogue_names
from handbill.console.pages.promotions.tiers import naming_tier_rows
from handbill.console.pages.registry import Pages
from handbill.console.promotion_sentences import SavedOrDraft, reason_in_words, sentence
from handbill.console.visit import Show, ShowAgain, SubmittedForm, Visit
from handbill.kit.api.reports import ReportQuery, percent
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid
from handbill.promotions.admin import backtest, promotions
from handbill.promotions.admin.backtest import Backtest, BacktestBody, DraftPromotion
from handbill.promotions.admin.bodies import NewPromotion
from handbill.promotions.admin.drafts import draft_terms

PAGES = Pages(outcomes.BASE)
_DAYS = Form(Field("from", "From", DAY), Field("to", "To", DAY))


@PAGES.get("/<id>/backtest", promotions.read, backtest.run_saved)
def of_saved(visit: Visit, id: UUID) -> Show:
    saved = promotions.read(visit.work, id)
    run = partial(backtest.run_saved, visit.work, id)
    title, back = f"Backtest of {outcomes.title(saved)}", f"{PAGES.base}/{id}"
    return _page(visit, title, saved, visit.query_form, run, back=back, carried=None)


@PAGES.post("/backtest", backtest.run, repeatable=True)
def check_typed_terms(work: Work, posted: Posted) -> ShowAgain:
    """Refused terms go back to their form. Otherwise the form's page calls `of_typed`."""
    typed = kinds.new_promotion(posted)
    with naming_tier_rows():
        draft_terms(work, typed)
    return ShowAgain(typed)


def of_typed(visit: Visit, typed: NewPromotion, posted: Posted) -> Show:
    def run(days: ReportQuery) -> Backtest:
        # The terms and the days were validated when the form was read.
        draft = DraftPromotion.model_construct(**typed.changes())
        body = BacktestBody.model_construct(promotion=draft, first=days.first, last=days.last)
        return backtest.run(visit.work, body)

    days = {field.key for field in _DAYS.fields}
    carried = replace(posted, texts={k: v for k, v in posted.texts.items() if k not in days})
    return _page(visit, "Backtest of your unsaved terms", typed, posted, run, carried=carried)


def _page(
    visit: Visit,
    title: str,
    terms: SavedOrDraft,
    posted: Posted,
    run: Callable[[ReportQuery], Backtest],
    **more: Any,
) -> Show:
    found, problem = None, None
    try:
        found = run(_DAYS.parse(ReportQuery, posted))
        posted = Posted({"from": [str(found.first)], "to": [str(found.last)]})
    except Invalid as fault:
        problem = fault
    visit.sent = SubmittedForm(visit.path, posted, problem)
    return Show(
        "promotions/backtest",
        title,
        terms=terms,
        sentence=sentence(terms, catalogue_names(visit.work, [terms])),
        days=_DAYS,
        found=found,
        percent_of_budget=percent(found.discount, terms.budget) if found and terms.budget else None,
        reason_in_words=reason_in_words,
        **more,
    )
