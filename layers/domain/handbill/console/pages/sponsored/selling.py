"""A seller's sponsored campaigns: making, starting, following and ending them."""

from collections.abc import Iterable
from uuid import UUID

from handbill.console.formats import counted, credits, number, since
from handbill.console.forms.confirming import Question, confirm
from handbill.console.forms.errors import renaming_error_fields
from handbill.console.forms.fields import Field, Form
from handbill.console.forms.kinds import END, LIST, NUMBER, PICKS, START, WHOLE
from handbill.console.forms.posted import Posted
from handbill.console.navigation import ADVERTISER
from handbill.console.pages.registry import Pages
from handbill.console.pages.sponsored import showing
from handbill.console.pages.sponsored.sources import OWN_PRODUCTS
from handbill.console.reads import sponsored_products
from handbill.console.visit import Done, Show, Visit
from handbill.credits import companies
from handbill.kit.db.work import Work
from handbill.kit.errors import Conflict, Invalid
from handbill.kit.http.routes import Reply
from handbill.sponsored import analytics, sellers
from handbill.sponsored.inputs import NewSponsoredCampaign, SponsoredCampaignChanges
from handbill.sponsored.lifecycle import SponsoredStatus
from handbill.sponsored.states import SponsoredState
from handbill.sponsored.views import SponsoredCampaignView

PAGES = Pages(f"{ADVERTISER}/sponsored")
FORM = Form(
    Field("name", "Campaign name", required=True, wide=True),
    Field("productIds", "Products", PICKS, source=OWN_PRODUCTS, required=True, wide=True),
    Field(
        "keywords",
        "Keywords",
        LIST,
        "With commas between them. A search that has one as whole words brings in your products."
        " They also bid wherever the shop lists them already, such as on their category's page.",
        wide=True,
    ),
    "Bid and budgets: in credits",
    Field("bid", "Bid", NUMBER, "The most you pay for a click, such as 0.25.", required=True),
    Field(
        "totalBudget",
        "Total budget",
        WHOLE,
        "Whole credits. They are held when you start.",
        required=True,
        codes=("INSUFFICIENT_CREDITS",),
    ),
    Field(
        "dailyBudget",
        "Daily budget",
        WHOLE,
        "Whole credits, spread over the day. Without one, the total could go in a day.",
    ),
    "Dates",
    Field("startsAt", "Start", START, "Blank is as soon as you start it."),
    Field("endsAt", "End", END, "Blank is when the total budget is spent."),
)


@PAGES.get("", sellers.search)
def listing(visit: Visit) -> Show:
    return Show(
        "sponsored/own_list",
        "Sponsored products",
        balance=companies.own_balance(visit.work),
        page=visit.listed(sellers.search),
        states=[state for state in SponsoredState if state is not SponsoredState.DELETED],
    )


@PAGES.get("/new", sellers.create)
def new(visit: Visit) -> Show:
    return _form(visit, "New sponsored campaign", values=None, submit="Save as draft")


@PAGES.post("/new", sellers.create)
def create(work: Work, posted: Posted) -> Done:
    body = FORM.parse(NewSponsoredCampaign, posted)
    _check_bid_and_stock(work, body, body.product_ids)
    made = sellers.create(work, body)
    notice = "The campaign is saved as a draft. Nothing is held until you start it."
    return Done(notice, f"{PAGES.base}/{made.id}")


@PAGES.get("/<id>/edit", sellers.read, sellers.update)
def edit(visit: Visit, id: UUID) -> Show:
    values = sellers.read(visit.work, id).model_dump()
    return _form(visit, "Edit sponsored campaign", values=values, back=f"{PAGES.base}/{id}")


@PAGES.post("/<id>/edit", sellers.update)
def update(work: Work, posted: Posted, id: UUID) -> Done:
    before, body = sellers.read(work, id), FORM.parse(SponsoredCampaignChanges, posted, edit=True)
    added = [each for each in body.product_ids or () if each not in before.product_ids]
    _check_bid_and_stock(work, body, added)
    after = sellers.update(work, id, body)
    if more := after.credits_reserved - before.credits_reserved:
        question = Question(
            f"Change the total budget to {counted(after.total_budget, 'credit')}?",
            "Yes, change it",
            figures=[
                ("More credits held" if more > 0 else "Credits returned", number(abs(more))),
                ("Available afterwards", number(companies.own_balance(work).available)),
            ],
            is_destructive=False,
            about=after.total_budget - before.total_budget,
        )
        confirm(posted, question)
    return Done("The campaign is saved.", f"{PAGES.base}/{id}")


@PAGES.get("/<id>", sellers.read)
def detail(visit: Visit, id: UUID) -> Show:
    campaign = sellers.read(visit.work, id)
    return Show(
        "sponsored/own_campaign",
        campaign.name,
        balance=companies.own_balance(visit.work),
        **showing.campaign_values(visit, campaign, analytics.for_seller),
    )


@PAGES.post("/<id>/start", sellers.start)
def start(work: Work, posted: Posted, id: UUID) -> Done:
    before = sellers.read(work, id)
    if before.status is not SponsoredStatus.DRAFT:
        return Done(f"The campaign is resumed{_when_it_bids(sellers.start(work, id))}")
    _check_credits(work, before)
    with renaming_error_fields(lambda name: {f.name: f.label for f in FORM.fields}.get(name, name)):
        _check_stock(work, before.product_ids)
        campaign = sellers.start(work, id)
    held, obstacle = campaign.total_budget, showing.why_not_bidding(campaign)
    question = Question(
        f"Start {campaign.name}?",
        "Yes, start it",
        figures=[
            ("Credits held", number(held)),
            ("Available afterwards", number(companies.own_balance(work).available)),
        ],
        effects=[
            f"You pay only for clicks, at most {credits(campaign.bid)} for each.",
            "When the campaign ends, what it has not spent is returned.",
        ],
        warnings=[obstacle] if obstacle else [],
        is_destructive=False,
        about=(held, campaign.bid),
    )
    confirm(posted, question)
    return Done(
        f"The campaign is started with {counted(held, 'credit')} held{_when_it_bids(campaign)}"
    )


@PAGES.post("/<id>/end", sellers.end)
def end(work: Work, posted: Posted, id: UUID) -> Done:
    before = sellers.read(work, id)
    return showing.confirm_ending(posted, before, sellers.end(work, id), "End")


@PAGES.post("/<id>/delete", sellers.remove)
def delete(work: Work, posted: Posted, id: UUID) -> Done:
    name = sellers.read(work, id).name
    sellers.remove(work, id)
    effects = ["It goes for good, with any report. Your credits and products stay as they are."]
    confirm(posted, Question(f"Delete {name}?", "Yes, delete it", effects))
    return Done("The campaign is deleted.", PAGES.base)


PAGES.button("/<id>/pause", sellers.pause, "The campaign is paused. Its credits stay held.")


@PAGES.get("/<id>/report.csv", analytics.for_seller)
def download_report(visit: Visit, id: UUID) -> Reply:
    return showing.download(visit, id, analytics.for_seller)


def _form(visit: Visit, title: str, **values: object) -> Show:
    balance = companies.own_balance(visit.work)
    return Show(
        "sponsored/form", title, form=FORM, floor=showing.floor(), balance=balance, **values
    )


def _check_bid_and_stock(work: Work, body: SponsoredCampaignChanges, added: Iterable[str]) -> None:
    """The API takes a bid under the floor, but such a campaign would never show."""
    if body.bid is not None and body.bid < showing.floor():
        raise Invalid({"bid": f"must be at least {credits(showing.floor())}, or it never wins"})
    _check_stock(work, added)


def _check_stock(work: Work, ids: Iterable[str]) -> None:
    """The operation refuses these too, but by their ids, which a seller may not know."""
    shown = sponsored_products.of(work, work.actor.company, ids).values()
    if names := [f"“{each.name}”" for each in shown if not each.can_bid]:
        listed = ", ".join(names[:5]) + (f" and {len(names) - 5} more" if names[5:] else "")
        raise Invalid({"productIds": f"must hold only your products in stock. Take out {listed}"})


def _check_credits(work: Work, campaign: SponsoredCampaignView) -> None:
    available = companies.own_balance(work).available
    if campaign.total_budget > available:
        raise Conflict(
            "INSUFFICIENT_CREDITS",
            f"Starting holds {counted(campaign.total_budget, 'credit')}, and you have"
            f" {available:,}. Lower the total budget, or ask the site's team for"
            f" {campaign.total_budget - available:,} more.",
        )


def _when_it_bids(campaign: SponsoredCampaignView) -> str:
    if campaign.state is SponsoredState.SCHEDULED and campaign.starts_at:
        return f", and bids from {since(campaign.starts_at)}."
    return ", and bids from now." if campaign.state is SponsoredState.RUNNING else "."
