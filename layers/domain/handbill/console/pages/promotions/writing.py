"""Choosing a kind of promotion, and filling in or editing its form."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any
from uuid import UUID

from handbill.console.forms.confirming import Question, confirm
from handbill.console.forms.posted import Posted
from handbill.console.pages.promotions import backtests, kinds, outcomes
from handbill.console.pages.promotions.kinds import KINDS, PromotionKind
from handbill.console.pages.promotions.names import catalogue_names
from handbill.console.pages.promotions.tiers import naming_tier_rows
from handbill.console.pages.registry import Pages
from handbill.console.promotion_sentences import SavedOrDraft, sentence
from handbill.console.visit import Done, Show, ShowAgain, Visit
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid, Problem
from handbill.lift import editing
from handbill.promotions.admin import codes, promotions
from handbill.promotions.admin.bodies import PromotionChanges
from handbill.promotions.admin.drafts import draft_terms
from handbill.promotions.states import COUPON_STATE, CouponState
from handbill.promotions.views import PromotionView

PAGES = Pages(outcomes.BASE)
_WORKING = (CouponState.LIVE, CouponState.SCHEDULED, CouponState.HELD, CouponState.ALL_HELD)


@PAGES.get("/new", promotions.create)
def choose_kind(_visit: Visit) -> Show:
    return Show("promotions/kinds", "New promotion", kinds=KINDS)


def new(kind: PromotionKind, visit: Visit) -> Show:
    title, values = f"New promotion: {kind.label}", kind.initial or None
    return _form_page(visit, title, kind, values, None, submit="Create promotion")


@PAGES.post("/new", promotions.create)
def create(work: Work, posted: Posted) -> Done:
    body = kinds.new_promotion(posted)
    if body.end_date and body.end_date <= work.now:
        raise Invalid({"endDate": "is in the past, so nobody could use the promotion"})
    is_for_test = bool(posted.text("test"))
    with naming_tier_rows():
        made = promotions.create(work, body.model_copy(update={"is_active": not is_for_test}))
    if is_for_test:
        notice = "The promotion is created. It stays disabled until you put it under an experiment."
        return Done(notice, f"{PAGES.base}/{made.id}/experiment?enable=true")
    notice = "The promotion is created."
    if made.is_automatic and COUPON_STATE.of_one(work, made.id) == CouponState.LIVE:
        if not (made.end_date or made.budget or made.usage_limit):
            confirm(posted, _ask_to_start_unbounded(work, made))
        notice += " Carts get it from now on."
    return outcomes.done(work, made.id, notice)


for _kind in KINDS:
    PAGES.get(f"/new/{_kind.slug}", promotions.create)(partial(new, _kind))
    PAGES.post(f"/new/{_kind.slug}", promotions.create)(create)


@PAGES.get("/<id>/edit", promotions.read, promotions.update)
def edit(visit: Visit, id: UUID) -> Show:
    saved = promotions.read(visit.work, id)
    title, kind = f"Edit {outcomes.title(saved)}", kinds.kind_to_edit(saved)
    return _form_page(visit, title, kind, saved.model_dump(), saved, back=f"{PAGES.base}/{id}")


@PAGES.post("/<id>/edit", promotions.update)
def save(work: Work, posted: Posted, id: UUID) -> Done:
    before, was = promotions.read(work, id), COUPON_STATE.of_one(work, id)
    changes = kinds.changes_to(before, posted)
    if (faults := _fixed_once_used(before, changes)) and promotions.is_used(work, id):
        raise Invalid(faults)
    if changes.is_automatic and codes.count(work, id):
        raise Invalid({"isAutomatic": "cannot be automatic, since it has single-use codes"})
    with naming_tier_rows():
        after = promotions.update(work, id, changes)
    if warnings := list(_warnings(work, before, was, after)):
        question = outcomes.question(
            before, f"Save {outcomes.title(before)}?", "Yes, save it", warnings
        )
        confirm(posted, replace(question, about=warnings))
    return outcomes.done(work, id, "The promotion is saved.")


@PAGES.post("/preview", promotions.create, promotions.update, needs_any=True, repeatable=True)
def preview(_work: Work, _posted: Posted) -> ShowAgain:
    return ShowAgain(None)


def _form_page(
    visit: Visit,
    title: str,
    kind: PromotionKind,
    values: Mapping[str, Any] | None,
    saved: PromotionView | None,
    **more: str,
) -> Show:
    if visit.sent and visit.sent.result:
        return backtests.of_typed(visit, visit.sent.result, visit.sent.posted)
    terms: SavedOrDraft | None = saved
    if visit.sent:
        # Some buttons post this form to another address. What was typed is kept either way.
        visit.sent = visit.sent._replace(action=visit.path)
        terms = _typed_terms(visit.work, visit.sent.posted)
        # The saved promotion's kind may have changed since, and what was typed fits only this one.
        with suppress(Invalid):
            kind = kinds.posted_kind(visit.sent.posted) if saved else kind
    return Show(
        "promotions/form",
        title,
        form=kind.form,
        values=values,
        offers_test=not saved and visit.may(promotions.read, promotions.update, editing.search),
        hidden={kinds.KIND_INPUT: kind.slug},
        sentence=terms and sentence(terms, catalogue_names(visit.work, [terms])),
        **more,
    )


def _typed_terms(work: Work, posted: Posted) -> SavedOrDraft | None:
    try:
        typed = kinds.new_promotion(posted)
        draft_terms(work, typed)  # Terms that would be refused cannot always be put in words.
    except Problem:
        return None
    return typed


def _ask_to_start_unbounded(work: Work, promotion: PromotionView) -> Question:
    terms = sentence(promotion, catalogue_names(work, [promotion]))
    warning = "Every cart that fits gets it at once, and it has no end, budget or limit."
    heading = f"Start {promotion.name} now?"
    return Question(heading, "Yes, start it", [terms], [warning], is_destructive=False)


def _fixed_once_used(promotion: PromotionView, changes: PromotionChanges) -> dict[str, str]:
    """Return an error for each change that is not allowed once a promotion has been used.

    The API refuses these too, but names no field, and cannot point to the Extend button.
    """
    faults, changed = {}, changes.model_fields_set
    if "is_automatic" in changed and changes.is_automatic != promotion.is_automatic:
        faults["isAutomatic"] = "cannot change once the promotion has been used"
    end, new_end = promotion.end_date, changes.end_date
    if "end_date" in changed and end and (not new_end or new_end > end):
        faults["endDate"] = "It has been used, so put off its end with Extend, on its page"
    return faults


def _warnings(
    work: Work, before: PromotionView, was: CouponState, after: PromotionView
) -> Iterator[str]:
    state = COUPON_STATE.of_one(work, after.id)
    if after.end_date != before.end_date and after.end_date and after.end_date <= work.now:
        yield "That end date is in the past, so no new cart can use the promotion."
    elif was in _WORKING and state not in _WORKING:
        yield f"This stops the promotion. {outcomes.WHY_UNUSABLE[state]}"
    elif was in _WORKING and after.codes_only and not before.codes_only:
        yield outcomes.own_code_stops(before)
    if after.is_automatic and not before.is_automatic:
        yield f"The code {before.code} is dropped, and every cart that fits gets the promotion."
