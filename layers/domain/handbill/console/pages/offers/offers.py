"""Offers, which are redeemed at subscription checkout."""

from dataclasses import replace
from uuid import UUID

from pydantic.alias_generators import to_snake

from handbill.console.formats import counted, number
from handbill.console.forms.confirming import Question, confirm
from handbill.console.forms.fields import Field, Form, choice
from handbill.console.forms.kinds import END, LINES, MAJOR, NUMBER, PICKS, PROSE, START, WHOLE
from handbill.console.forms.posted import Posted
from handbill.console.pages.offers.sources import PLANS, TIERS
from handbill.console.pages.registry import Pages
from handbill.console.reads import subscribers
from handbill.console.visit import Done, Show, Visit
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid
from handbill.subscriptions import offers
from handbill.subscriptions.offer_rules import OfferStatus, OfferType
from handbill.subscriptions.states import OFFER_STATE, PLAN_STATE, OfferState, PlanState

PAGES = Pages("/console/offers")
FORM = Form(
    Field("name", "Name", required=True),
    Field("promoCode", "Promo code", hint="What people type.", codes=("PROMO_CODE_EXISTS",)),
    choice("type", "Type", OfferType, default="DISCOUNT"),
    choice("status", "Status", OfferStatus),
    Field("discountPercentage", "Percentage off", NUMBER, when=("type", "DISCOUNT")),
    Field(
        "discountAmount",
        "Amount",
        MAJOR,
        "Off the price if there is no percentage; or, for a credit, into the wallet.",
        when=("type", "DISCOUNT", "CREDIT"),
    ),
    Field("freeTrialDays", "Free days", WHOLE, when=("type", "FREE_TRIAL")),
    Field("features", "Features", LINES, "One on each line.", when=("type", "FEATURE_UNLOCK")),
    "Limits",
    Field("validFrom", "Valid from", START),
    Field("validUntil", "Valid until", END),
    Field(
        "applicableTiers",
        "Tiers",
        PICKS,
        "For people who are on one of these, or are buying one. With none, it is for everyone.",
        source=TIERS,
    ),
    Field("applicablePlans", "Plans that it can buy", PICKS, "With none, any plan.", source=PLANS),
    Field("maxUses", "Uses in all", WHOLE, "Blank is no limit."),
    Field("maxUsesPerUser", "Uses for each user", WHOLE),
    "Small print",
    Field("termsAndConditions", "Terms", PROSE),
    Field("description", "Description", PROSE),
)
_WHY_UNUSABLE = {
    OfferState.SCHEDULED: "Nobody can use it until its start date.",
    OfferState.DRAFT: "It is a draft, so nobody can use it until it is activated.",
    OfferState.PAUSED: "It is paused, so nobody can use it.",
    OfferState.NO_CODE: "It has no promo code, so nobody can use it.",
    OfferState.USED_UP: "It has no uses left, so nobody can use it.",
    OfferState.EXPIRED: "It has expired, so nobody can use it.",
}
_WORKING = (OfferState.ACTIVE, OfferState.SCHEDULED)


@PAGES.get("", offers.search)
def listing(visit: Visit) -> Show:
    page = visit.listed(offers.search)
    return Show(
        "offers/list",
        "Subscription offers",
        page=page,
        states=OFFER_STATE.of(visit.work, (offer.id for offer in page.data)),
        counts=OFFER_STATE.counts(visit.work),
        kinds=list(OfferType),
    )


@PAGES.get("/<id>", offers.read)
def detail(visit: Visit, id: UUID) -> Show:
    work = visit.work
    offer = offers.read(work, id)
    redemptions = visit.listed(subscribers.redemptions_of, id)
    return Show(
        "offers/offer",
        offer.name,
        offer=offer,
        state=OFFER_STATE.of_one(work, id),
        tiers=[name for _, name in TIERS.label_each(work, offer.applicable_tiers)],
        plans=[name for _, name in PLANS.label_each(work, offer.applicable_plans)],
        warnings=_plans_that_cannot_be_bought(work, offer),
        redemptions=redemptions,
        people=subscribers.names(work, (each.user_id for each in redemptions.data)),
    )


@PAGES.get("/new", offers.create)
def new(_visit: Visit) -> Show:
    return Show("form", "New offer", form=FORM, values=None, submit="Create offer")


@PAGES.post("/new", offers.create)
def create(work: Work, posted: Posted) -> Done:
    body = FORM.parse(offers.NewOffer, posted)
    if body.valid_until and body.valid_until <= work.now:
        raise Invalid({"validUntil": "is in the past, so nobody could use the offer"})
    _refuse_unknown_tiers(work, body)
    return _done(work, offers.create(work, body).id, "The offer is created.")


@PAGES.get("/<id>/edit", offers.read, offers.update)
def edit(visit: Visit, id: UUID) -> Show:
    values = offers.read(visit.work, id).model_dump()
    return Show("form", "Edit offer", form=FORM, values=values, back=f"{PAGES.base}/{id}")


@PAGES.post("/<id>/edit", offers.update)
def save(work: Work, posted: Posted, id: UUID) -> Done:
    body = _without_hidden_rewards(FORM.parse(offers.OfferChanges, posted, edit=True))
    before, was = offers.read(work, id), OFFER_STATE.of_one(work, id)
    _refuse_unknown_tiers(work, body, before)
    after = offers.update(work, id, body)
    state = OFFER_STATE.of_one(work, id)
    warnings = []
    if body.valid_until and body.valid_until <= work.now:
        warnings.append("That end date is in the past, so nobody will be able to use the offer.")
    elif state is not was and was in _WORKING and state not in _WORKING:
        warnings.append(f"This stops the offer. {_WHY_UNUSABLE[state]}")
    elif was is OfferState.ACTIVE and before.promo_code != after.promo_code:
        warnings.append(f"The code {before.promo_code} stops working, for all who were given it.")
    if warnings:
        question = _question(work, before, f"Save {before.name}?", "Yes, save it")
        confirm(posted, replace(question, warnings=warnings, about=warnings))
    return _done(work, id, "The offer is saved.")


@PAGES.post("/<id>/activate", offers.update)
def activate(work: Work, posted: Posted, id: UUID) -> Done:
    offer = offers.update(work, id, offers.OfferChanges(status=OfferStatus.ACTIVE))
    state = OFFER_STATE.of_one(work, id)
    warnings = [] if state in _WORKING else [_WHY_UNUSABLE[state]]
    if warnings := warnings + _plans_that_cannot_be_bought(work, offer):
        heading, button = f"Activate {offer.name}?", "Activate it anyway"
        confirm(posted, Question(heading, button, (), warnings, is_destructive=False, about=state))
    is_active = state is OfferState.ACTIVE
    return _done(work, id, "The offer is active." if is_active else "The offer is switched on.")


def _ask_to_pause(work: Work, id: UUID) -> Question:
    offer = offers.read(work, id)
    return _question(
        work,
        offer,
        f"Pause {offer.name}?",
        "Yes, pause it",
        "Its code is refused until you activate it again.",
        to_campaigns="Pausing the offer does not pause them, so they go on giving out its code.",
    )


def _ask_to_delete(work: Work, id: UUID) -> Question:
    offer = offers.read(work, id)
    return _question(
        work,
        offer,
        f"Delete {offer.name}?",
        "Yes, delete it",
        "Its code stops working, and it cannot be restored. Payments keep what it saved.",
        to_campaigns="They lose it, and send nothing more until they are edited.",
    )


PAGES.button("/<id>/delete", offers.remove, "The offer is deleted.", PAGES.base, ask=_ask_to_delete)
PAGES.button(
    "/<id>/pause",
    offers.update,
    "The offer is paused.",
    ask=_ask_to_pause,
    body=offers.OfferChanges(status=OfferStatus.PAUSED),
)


def _question(
    work: Work,
    offer: offers.OfferView,
    heading: str,
    button: str,
    *effects: str,
    to_campaigns: str = "",
) -> Question:
    """A question with the numbers of what depends on the offer."""
    paid, unpaid, campaigns = subscribers.offer_dependants(work, offer.id)
    if unpaid:
        effects += (f"{counted(unpaid, 'unpaid checkout')} can still be paid on its old terms.",)
    carried = f"It is carried by {counted(campaigns, 'unfinished campaign')}. {to_campaigns}"
    figures = {"Paid uses": paid, "Unpaid checkouts": unpaid, "Campaigns": campaigns}
    return Question(
        heading,
        button,
        effects,
        [carried] if campaigns and to_campaigns else [],
        [(name, number(count)) for name, count in figures.items()],
        about=campaigns,
    )


def _done(work: Work, id: UUID, notice: str) -> Done:
    state = OFFER_STATE.of_one(work, id)
    return Done(
        f"{notice} {_WHY_UNUSABLE.get(state, '')}".strip(),
        f"{PAGES.base}/{id}",
        is_bad=state in (OfferState.NO_CODE, OfferState.USED_UP, OfferState.EXPIRED),
    )


def _without_hidden_rewards(body: offers.OfferChanges) -> offers.OfferChanges:
    """Clear the rewards that do not apply to an offer's new type.

    The form hides those fields, but a message could still quote their old values.
    """
    if "type" not in body.model_fields_set:
        return body
    hidden = [field for field in FORM.fields if not field.applies({"type": [body.type]})]
    return body.model_copy(update={to_snake(each.name): each.kind.blank for each in hidden})


def _refuse_unknown_tiers(
    work: Work, body: offers.OfferChanges, before: offers.OfferView | None = None
) -> None:
    """Refuse a newly added tier that is unknown. The API takes any, so earlier ones may stay."""
    for field, source in (("applicableTiers", TIERS), ("applicablePlans", PLANS)):
        kept = getattr(before, to_snake(field), ())
        added = [tier for tier in getattr(body, to_snake(field)) if tier not in kept]
        known = dict(source.labels(work, added)) if added else {}
        if unknown := [tier for tier in added if tier not in known]:
            raise Invalid({field: f"There is no plan called “{unknown[0]}”"})


def _plans_that_cannot_be_bought(work: Work, offer: offers.OfferView) -> list[str]:
    states = PLAN_STATE.of(work, offer.applicable_plans)
    return [
        f"It is for the plan “{name}”, which "
        + ("is not on sale." if tier in states else "does not exist.")
        for tier, name in PLANS.label_each(work, offer.applicable_plans)
        if states.get(tier) is not PlanState.ON_SALE
    ]
