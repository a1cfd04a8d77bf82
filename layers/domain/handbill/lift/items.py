"""The items that are under an experiment, in every product."""

from enum import StrEnum
from typing import Any
from uuid import UUID

from sqlalchemy import Select, func, select

from handbill.banners import experiment_uses as banners
from handbill.banners.tables import Campaign as BannerCampaign
from handbill.journeys.tables import Journey
from handbill.kit.api.models import View
from handbill.kit.db.work import Work
from handbill.outreach.tables import OutreachCampaign
from handbill.promotions import experiment_uses as promotions
from handbill.promotions.tables import Promotion


class ExperimentItemKind(StrEnum):
    BANNER_CAMPAIGN = "banner_campaign"
    PROMOTION = "promotion"
    OUTREACH_CAMPAIGN = "outreach_campaign"
    JOURNEY = "journey"


class ExperimentItem(View):
    kind: ExperimentItemKind
    id: UUID
    name: str
    arms: list[str]


def describe(work: Work, experiment_id: UUID) -> list[ExperimentItem]:
    return [
        ExperimentItem(kind=kind, id=id, name=name, arms=arms)
        for kind, found in _items_under(experiment_id).items()
        for id, name, arms in work.session.execute(found)
    ]


def outdate(work: Work, experiment_id: UUID | None) -> None:
    """Tell the products that an experiment started or stopped. None is the global holdout.

    Outreach campaigns and journeys cache no gate, so they need not be told.
    """
    banners.outdate(work, experiment_id)
    promotions.outdate(work, experiment_id)


def _items_under(experiment_id: UUID) -> dict[ExperimentItemKind, Select[UUID, Any, Any]]:
    """For each product, a query of its items' ids, names and arms."""
    promotion_name = func.coalesce(Promotion.name, Promotion.code)
    return {
        ExperimentItemKind.BANNER_CAMPAIGN: (
            select(BannerCampaign.public_id, BannerCampaign.name, BannerCampaign.experiment_arms)
            .filter_by(experiment_id=experiment_id, deleted_at=None)
            .order_by(BannerCampaign.name, BannerCampaign.seq)
        ),
        ExperimentItemKind.PROMOTION: (
            select(Promotion.id, promotion_name, Promotion.experiment_arms)
            .filter_by(experiment_id=experiment_id)
            .order_by(promotion_name, Promotion.seq)
        ),
        ExperimentItemKind.OUTREACH_CAMPAIGN: (
            select(OutreachCampaign.id, OutreachCampaign.name, OutreachCampaign.experiment_arms)
            .filter_by(experiment_id=experiment_id, deleted_at=None)
            .order_by(OutreachCampaign.seq)
        ),
        ExperimentItemKind.JOURNEY: (
            select(Journey.id, Journey.name, Journey.experiment_arms)
            .filter_by(experiment_id=experiment_id, deleted_at=None)
            .order_by(Journey.name, Journey.seq)
        ),
    }
