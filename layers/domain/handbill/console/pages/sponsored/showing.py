"""What a seller and the team both see of a sponsored campaign."""

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from typing import Any
from uuid import UUID

from handbill.console.downloads import report_file
from handbill.console.formats import counted, credits, fraction, number
from handbill.console.forms.confirming import Question, confirm
from handbill.console.forms.posted import Posted
from handbill.console.reads import sponsored_products
from handbill.console.visit import Done, Visit
from handbill.kit import money
from handbill.kit.api.reports import Report, ReportQuery
from handbill.kit.db.work import Work
from handbill.kit.http.routes import Reply
from handbill.sponsored import auction
from handbill.sponsored.analytics import SponsoredAnalytics
from handbill.sponsored.click_rules import FreeReason
from handbill.sponsored.states import SponsoredState
from handbill.sponsored.tables import MILLI, in_credits
from handbill.sponsored.views import SponsoredCampaignView

Analyse = Callable[[Work, UUID, ReportQuery], SponsoredAnalytics]
_WHY_FREE: dict[str, str] = {
    FreeReason.EXPIRED: "The click came over 2 hours after the search",
    FreeReason.REPEATED_BID: "The same search result was clicked again",
    FreeReason.REPEATED_USER: "That shopper's click on the product was already paid for that day",
    FreeReason.CAMPAIGN_ENDED: "The campaign had ended",
    FreeReason.TOTAL_BUDGET: "Too little was left of the total budget",
    FreeReason.DAILY_BUDGET: "Too little was left of that day's budget",
}


class _InMajorUnits(Report):
    """The API's CSV has revenue in minor units, which a seller would take for major ones."""

    report: SponsoredAnalytics

    def rows(self) -> Iterator[Sequence[object]]:
        header, *rows = self.report.rows()
        at = header.index("revenue")
        yield header
        for row in rows:
            yield (*row[:at], money.to_major(int(str(row[at]))), *row[at + 1 :])


def download(visit: Visit, id: UUID, analyse: Analyse) -> Reply:
    def report(days: ReportQuery) -> Report:
        # Only the CSV form has each product's days.
        as_csv = days.model_copy(update={"format": "csv"})
        return _InMajorUnits(report=analyse(visit.work, id, as_csv))

    return report_file(visit, report)


def floor() -> Decimal:
    return in_credits(auction.floor())


def campaign_values(
    visit: Visit,
    campaign: SponsoredCampaignView,
    analyse: Analyse,
) -> dict[str, Any]:
    # Sales are credited for a week after the last click, so the report does not stop at the end.
    period = visit.period(campaign.started_at)
    report = analyse(visit.work, campaign.id, period)
    figures = {each.product_id: each for each in report.products}
    ids = [*campaign.product_ids, *figures]
    return {
        "campaign": campaign,
        "obstacle": why_not_bidding(campaign),
        "period": period,
        "report": report,
        "figures": figures,
        "spend_by_day": [(day.date, int(day.spend * MILLI)) for day in report.days],
        "free_clicks": [(_WHY_FREE[why], count) for why, count in report.free_clicks.items()],
        "products": sponsored_products.of(visit.work, campaign.company_id, ids),
    }


def why_not_bidding(campaign: SponsoredCampaignView) -> str | None:
    """Say what keeps a campaign out of the auctions although nobody has stopped it."""
    return {
        SponsoredState.OUT_OF_BUDGET_TODAY: "Today's budget is spent. It bids again tomorrow.",
        SponsoredState.OUT_OF_BUDGET: "The total budget is spent, so it will soon be ended.",
        SponsoredState.NO_PRODUCTS: "None of its products is in stock, so it does not bid.",
        SponsoredState.BID_TOO_LOW: f"It does not bid: the lowest bid is {credits(floor())}.",
    }.get(campaign.state)


def confirm_ending(
    posted: Posted, before: SponsoredCampaignView, after: SponsoredCampaignView, verb: str
) -> Done:
    """Clicks may be billed while the question is read, so new figures do not ask it again."""
    paid = after.credits_consumed
    returned = after.total_budget - paid if before.started_at else 0
    question = Question(
        f"{verb} {after.name}?",
        f"Yes, {verb.lower()} it",
        figures=[
            ("Spent on clicks", fraction(after.spent)),
            ("Credits paid", number(paid)),
            ("Credits returned", number(returned)),
        ],
        effects=[
            "Its products stop bidding, and it cannot be started again.",
            "The spend is rounded up to whole credits. Clicks until you answer still count.",
        ],
        about=after.total_budget,
    )
    confirm(posted, question)
    return Done(f"The campaign has ended: {counted(paid, 'credit')} paid, {returned:,} returned.")
