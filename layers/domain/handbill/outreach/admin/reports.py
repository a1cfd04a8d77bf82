"""A campaign's report, from what was sent to what it brought."""

from collections.abc import Iterable, Sequence
from uuid import UUID

from handbill.kit.api.operations import allow
from handbill.kit.api.reports import FormatQuery, Report
from handbill.kit.auth.access import ADMINS
from handbill.kit.db.work import Work
from handbill.messaging.results import figures
from handbill.messaging.results.figures import MessageFigures
from handbill.outreach.admin import campaigns


class OutreachReport(MessageFigures, Report):
    impressions: int
    clicks: int
    conversions: int

    def rows(self) -> Iterable[Sequence[object]]:
        yield ("link", "clicks", "people")
        yield from ((each.link or "", each.clicks, each.people) for each in self.links)


@allow(ADMINS.or_holding("Outreach_READ"))
def read(work: Work, id: UUID, query: FormatQuery) -> OutreachReport:
    """Report on a campaign and on each of its links. The CSV form has the links."""
    campaign = campaigns.read(work, id)
    return OutreachReport(
        impressions=campaign.impressions,
        clicks=campaign.clicks,
        conversions=campaign.conversions,
        **dict(figures.of(work, [id])[id]),
    )
