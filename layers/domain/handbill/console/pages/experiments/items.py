"""The kinds of item that an experiment can test, and how the console reads and changes each."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any
from uuid import UUID

from sqlalchemy.orm import InstrumentedAttribute

from handbill.banners.admin import campaigns as banner_campaigns
from handbill.banners.states import BANNER_CAMPAIGN_STATE
from handbill.banners.tables import Campaign
from handbill.console.permissions import Operation
from handbill.console.reads import tested_items
from handbill.console.reads.tested_items import TestedItem
from handbill.journeys.admin import journeys
from handbill.journeys.tables import Journey
from handbill.kit.api.models import Input, validate_input
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.lift.items import ExperimentItem, ExperimentItemKind
from handbill.outreach.admin import campaigns as outreach_campaigns
from handbill.outreach.admin.bodies import OutreachChanges
from handbill.outreach.states import OUTREACH_STATE
from handbill.outreach.tables import OutreachCampaign
from handbill.promotions.admin import promotions
from handbill.promotions.admin.bodies import PromotionChanges
from handbill.promotions.states import COUPON_STATE
from handbill.promotions.tables import Promotion


@dataclass(frozen=True)
class ItemKind:
    base: str
    key: InstrumentedAttribute[Any]
    read: Operation
    update: Operation
    changes: type[Input]
    states: Callable[[Work, Iterable[UUID]], Mapping[UUID, str]]

    def tested(self, work: Work, id: UUID) -> TestedItem:
        return tested_items.read(work, self.key, id)

    def name(self, work: Work, id: UUID) -> str:
        table: Any = self.key.class_
        item = records.fetch(work, table, id)
        return str(getattr(item, "code", None) or item.name)

    def change(self, work: Work, id: UUID, **changes: object) -> None:
        self.update(work, id, validate_input(self.changes.model_validate, changes))


BANNER_CAMPAIGN = ItemKind(
    "/console/banners/campaigns",
    Campaign.public_id,
    banner_campaigns.read,
    banner_campaigns.update,
    banner_campaigns.CampaignChanges,
    BANNER_CAMPAIGN_STATE.of,
)
PROMOTION = ItemKind(
    "/console/coupons",
    Promotion.id,
    promotions.read,
    promotions.update,
    PromotionChanges,
    COUPON_STATE.of,
)
OUTREACH_CAMPAIGN = ItemKind(
    "/console/outreach",
    OutreachCampaign.id,
    outreach_campaigns.read,
    outreach_campaigns.update,
    OutreachChanges,
    OUTREACH_STATE.of,
)
JOURNEY = ItemKind(
    "/console/journeys",
    Journey.id,
    journeys.read,
    journeys.update,
    journeys.JourneyChanges,
    tested_items.journey_states,
)
KINDS = {
    ExperimentItemKind.BANNER_CAMPAIGN: BANNER_CAMPAIGN,
    ExperimentItemKind.PROMOTION: PROMOTION,
    ExperimentItemKind.OUTREACH_CAMPAIGN: OUTREACH_CAMPAIGN,
    ExperimentItemKind.JOURNEY: JOURNEY,
}


def states_of(work: Work, items: Sequence[ExperimentItem]) -> dict[UUID, str]:
    states: dict[UUID, str] = {}
    for name, kind in KINDS.items():
        if ids := [item.id for item in items if item.kind == name]:
            states.update(kind.states(work, ids))
    return states
