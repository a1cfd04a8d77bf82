"""What each tier costs. A tier's name can be any text, so it goes in the query, not the path."""

from handbill.console.formats import counted, money, number
from handbill.console.forms.confirming import Question, confirm
from handbill.console.forms.fields import Field, Form
from handbill.console.forms.kinds import FLAG, LINES, MAJOR
from handbill.console.forms.posted import Posted
from handbill.console.pages.registry import Pages
from handbill.console.reads import subscribers
from handbill.console.visit import Done, Show, Visit
from handbill.kit.api.fields import UpperCaseName
from handbill.kit.api.models import Input
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid
from handbill.subscriptions import plans
from handbill.subscriptions.states import PLAN_STATE, PlanState

PAGES = Pages("/console/offers/plans")
TERMS = Form(
    Field("name", "Name"),
    Field("priceMonthly", "Price for a month", MAJOR, "Blank is not sold by the month."),
    Field("priceYearly", "Price for a year", MAJOR, "Blank is not sold by the year."),
    Field("features", "Features", LINES, "One on each line."),
    Field("isActive", "On sale", FLAG, default=True),
)
NEW = Form(
    Field("tier", "Tier", hint="Such as GOLD. It cannot change.", required=True), *TERMS.parts
)
TIER_ONLY = Form(Field("tier", "Tier", required=True))


class Tier(Input):
    tier: UpperCaseName


class NewPlan(plans.PlanChanges, Tier):
    pass


@PAGES.get("", plans.search)
def listing(visit: Visit) -> Show:
    page = visit.listed(plans.search)
    states = PLAN_STATE.of(visit.work, (plan.tier for plan in page.data))
    counts = PLAN_STATE.counts(visit.work)
    return Show("offers/plans", "Subscription offers", page=page, states=states, counts=counts)


@PAGES.get("/new", plans.save)
def new(_visit: Visit) -> Show:
    return Show("form", "New plan", form=NEW, values=None, submit="Create plan")


@PAGES.post("/new", plans.save)
def create(work: Work, posted: Posted) -> Done:
    body = NEW.parse(NewPlan, posted)
    terms = {name: value for name, value in body.changes().items() if name != "tier"}
    if not plans.save(work, body.tier, plans.PlanChanges.model_construct(**terms)).created:
        raise Invalid({"tier": "has a plan already"})
    return _done(work, body.tier, "The plan is created.")


@PAGES.get("/edit", plans.read, plans.save)
def edit(visit: Visit) -> Show:
    plan = plans.read(visit.work, visit.parse_query(Tier).tier)
    values, hidden = plan.model_dump(), {"tier": plan.tier}
    return Show(
        "form", f"Edit {plan.name}", form=TERMS, values=values, hidden=hidden, history_of=plan.tier
    )


@PAGES.post("/edit", plans.save)
def save(work: Work, posted: Posted) -> Done:
    tier = TIER_ONLY.parse(Tier, posted).tier
    before = plans.read(work, tier)
    plans.save(work, tier, TERMS.parse(plans.PlanChanges, posted, edit=True))
    if question := _ask_to_change(work, before, plans.read(work, tier)):
        confirm(posted, question)
    return _done(work, tier, "The plan is saved.")


def _done(work: Work, tier: str, notice: str) -> Done:
    if PLAN_STATE.of_one(work, tier) is PlanState.NO_PRICE:
        return Done(f"{notice} It has no price, so nobody can buy it.", PAGES.base, is_bad=True)
    return Done(notice, PAGES.base)


def _ask_to_change(work: Work, before: plans.PlanView, after: plans.PlanView) -> Question | None:
    prices = [
        f"The price for a {period} goes from {_price(old)} to {_price(new)}."
        for period, old, new in (
            ("month", before.price_monthly, after.price_monthly),
            ("year", before.price_yearly, after.price_yearly),
        )
        if old != new
    ]
    if before.is_active and not after.is_active:
        prices.append("It goes off sale, so nobody can buy or renew it.")
    features = [
        f"Everyone on this plan {verb} {', '.join(changed)} at once."
        for verb, changed in (
            ("loses", [each for each in before.features if each not in after.features]),
            ("gets", [each for each in after.features if each not in before.features]),
        )
        if changed
    ]
    if not prices and not features:
        return None
    paying, unpaid, offers = subscribers.plan_dependants(work, after.tier)
    effects = [*prices, *features]
    if prices and paying:
        effects.append(f"The time that {counted(paying, 'subscriber')} paid for does not change.")
    if prices and unpaid:
        effects.append(f"{counted(unpaid, 'unpaid checkout')} can still be paid at the old price.")
    figures = {"Subscribers": paying, "Unpaid checkouts": unpaid, "Active offers for it": offers}
    return Question(
        f"Change {before.name}?",
        "Yes, change it",
        effects,
        figures=[(name, number(count)) for name, count in figures.items()],
        is_destructive=False,
        about=(prices, features),
    )


def _price(amount: int | None) -> str:
    return "not sold" if amount is None else money(amount)
