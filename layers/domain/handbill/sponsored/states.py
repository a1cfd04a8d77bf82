"""The true state of a sponsored campaign: whether it bids at an instant, and if not, why."""

from datetime import datetime
from enum import StrEnum

from sqlalchemy import ColumnElement, exists

from handbill.catalog.tables import Product
from handbill.kit import clock
from handbill.kit.db.true_state import TrueState
from handbill.sponsored.auction import floor
from handbill.sponsored.lifecycle import SponsoredStatus
from handbill.sponsored.tables import SponsoredCampaign, SponsoredProduct


class SponsoredState(StrEnum):
    DRAFT = "DRAFT"
    SCHEDULED = "SCHEDULED"
    RUNNING = "RUNNING"
    OUT_OF_BUDGET_TODAY = "OUT_OF_BUDGET_TODAY"
    OUT_OF_BUDGET = "OUT_OF_BUDGET"
    NO_PRODUCTS = "NO_PRODUCTS"
    BID_TOO_LOW = "BID_TOO_LOW"
    PAUSED = "PAUSED"
    ENDED = "ENDED"
    DELETED = "DELETED"


def total_is_spent() -> ColumnElement[bool]:
    """What is left cannot pay for the cheapest click."""
    left = SponsoredCampaign.total_budget_milli - SponsoredCampaign.spent_milli
    return (SponsoredCampaign.spent_milli > 0) & (left < floor())


def _conditions(instant: datetime) -> dict[SponsoredState, ColumnElement[bool]]:
    campaign = SponsoredCampaign
    has_product = exists().where(
        SponsoredProduct.campaign_id == campaign.id,
        Product.id == SponsoredProduct.product_id,
        Product.company_id == campaign.company_id,
        Product.in_stock,
    )
    day_is_spent = (campaign.spent_day == clock.day_of(instant)) & (
        campaign.daily_budget_milli - campaign.spent_today_milli < floor()
    )
    return {
        SponsoredState.DELETED: campaign.deleted_at <= instant,
        SponsoredState.DRAFT: campaign.status == SponsoredStatus.DRAFT,
        SponsoredState.ENDED: (campaign.status == SponsoredStatus.ENDED)
        | (campaign.ends_at <= instant),
        SponsoredState.OUT_OF_BUDGET: total_is_spent(),
        SponsoredState.PAUSED: campaign.status == SponsoredStatus.PAUSED,
        SponsoredState.SCHEDULED: campaign.starts_at > instant,
        SponsoredState.BID_TOO_LOW: campaign.bid_milli < floor(),
        SponsoredState.NO_PRODUCTS: ~has_product.correlate_except(SponsoredProduct, Product),
        SponsoredState.OUT_OF_BUDGET_TODAY: day_is_spent,
    }


SPONSORED_STATE = TrueState(SponsoredCampaign.id, _conditions, SponsoredState.RUNNING)
