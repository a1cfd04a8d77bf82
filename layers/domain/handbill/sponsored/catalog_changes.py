"""Follows the feed, and renews the bids for products that changed in the catalogue."""

from sqlalchemy import ColumnElement, select, true

from handbill.catalog import categories
from handbill.kit.db.lists import is_among
from handbill.kit.db.work import Work
from handbill.kit.feed.log import FEED
from handbill.kit.feed.readers import Reader
from handbill.kit.feed.tables import FeedEvent
from handbill.sponsored import bids
from handbill.sponsored.lifecycle import HOLDING_CREDITS
from handbill.sponsored.tables import SponsoredCampaign, SponsoredProduct

_IMPORTED, _CATEGORY_UPDATED = "catalog.imported", "category.updated"
_TYPES = ("product.created", "product.updated", "product.deleted", _CATEGORY_UPDATED, _IMPORTED)
_FIELDS_IN_BIDS = {"inStock", "companyId", "categoryIds", "parentId"}


def _renew_bids(work: Work, events: list[FeedEvent]) -> None:
    relevant = [each for each in events if not each.changes or _FIELDS_IN_BIDS & set(each.changes)]
    if not relevant:
        return
    affected = (
        select(SponsoredCampaign.id)
        .join(SponsoredProduct)
        .where(SponsoredCampaign.status.in_(HOLDING_CREDITS), _is_touched(relevant))
        .distinct()
    )
    if ids := work.session.scalars(affected).all():
        bids.changed(work, ids)


def _is_touched(events: list[FeedEvent]) -> ColumnElement[bool]:
    """SQL for whether these events may have changed a sponsored product."""
    if any(each.type == _IMPORTED for each in events):
        return true()  # An import's event does not name its products.
    products = {each.subject_id for each in events if each.type != _CATEGORY_UPDATED}
    touched = is_among(SponsoredProduct.product_id, products)
    if moved := {each.subject_id for each in events if each.type == _CATEGORY_UPDATED}:
        members = categories.products_within(*moved)
        touched |= SponsoredProduct.product_id.in_(members)
    return touched


READER = Reader("sponsored_products", FEED, _renew_bids, types=_TYPES)
