"""An outreach campaign, as an admin sees it."""

from uuid import UUID

from pydantic import (
    computed_field,
)

from handbill.experiments.attaching import AttachmentView
from handbill.kit.api.models import View
from handbill.kit.api.reports import percent
from handbill.kit.api.times import Instant
from handbill.kit.api.views import RecordView
from handbill.messaging.content import (
    MessageFieldsView,
)
from handbill.messaging.results.figures import Outcomes
from handbill.outreach.content import ShownCampaign


class VariantView(View):
    key: str
    title: str | None = None
    message: str | None = None


class OutreachView(Outcomes, MessageFieldsView, ShownCampaign, RecordView):
    description: str | None
    target_audience: dict[str, list[str]]
    is_broadcast: bool
    impressions: int
    clicks: int
    conversions: int
    orders: int = 0
    revenue: int = 0
    last_dispatched_at: Instant | None
    last_dispatch_count: int
    held_reason: str | None = None
    experiment: AttachmentView | None
    experiment_id: UUID | None
    ignores_holdout: bool
    variants: list[VariantView]
    holdout_percent: int | None

    @computed_field  # type: ignore[prop-decorator]
    @property
    def ctr(self) -> float:
        return percent(self.clicks, self.impressions)

    @computed_field  # type: ignore[prop-decorator]
    @property
    def cvr(self) -> float:
        return percent(self.conversions, self.clicks)
