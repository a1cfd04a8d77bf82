"""The items that are under an experiment, in every product."""

from collections.abc import Callable, Iterable
from enum import StrEnum
from typing import Any, NamedTuple
from uuid import UUID

from sqlalchemy import inspect, select

from handbill.banners import experiment_uses as banners
from handbill.banners.tables import Campaign as BannerCampaign
from handbill.journeys import experiment_uses as journeys
from handbill.journeys.tables import Journey
from handbill.kit.api.models import View
from handbill.kit.db.work import Work
from handbill.outreach import experiment_uses as outreach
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


class _Product(NamedTuple):
    table: Any
    """Its table of items, which is `Testable`."""
    attached: Callable[[Work, UUID], Iterable[tuple[UUID, str]]]
    """Gives the id and the name of each of its items that is under an experiment."""
    outdate: Callable[[Work, UUID | None], object] | None = None
    """Drops what it has cached of an experiment's gate, or for None, of the global holdout's."""


_PRODUCTS: dict[ExperimentItemKind, _Product] = {
    ExperimentItemKind.BANNER_CAMPAIGN: _Product(BannerCampaign, banners.attached, banners.outdate),
    ExperimentItemKind.PROMOTION: _Product(Promotion, promotions.attached, promotions.outdate),
    ExperimentItemKind.OUTREACH_CAMPAIGN: _Product(OutreachCampaign, outreach.attached),
    ExperimentItemKind.JOURNEY: _Product(Journey, journeys.attached),
}


def describe(work: Work, experiment_id: UUID) -> list[ExperimentItem]:
    found = []
    for kind, product in _PRODUCTS.items():
        if names := dict(product.attached(work, experiment_id)):
            arms = _arms_by_item(work, product.table, experiment_id)
            found += [
                ExperimentItem(kind=kind, id=id, name=name, arms=arms[id])
                for id, name in names.items()
                if id in arms  # It may have been detached between the two statements.
            ]
    return found


def outdate(work: Work, experiment_id: UUID | None) -> None:
    """Tell the products that an experiment started or stopped. None is the global holdout."""
    for product in _PRODUCTS.values():
        if product.outdate:
            product.outdate(work, experiment_id)


def _arms_by_item(work: Work, table: Any, experiment_id: UUID) -> dict[UUID, list[str]]:
    [key] = inspect(table).primary_key
    found = select(key, table.experiment_arms).where(table.experiment_id == experiment_id)
    return dict(work.session.execute(found).all())
