"""A seller's own products: listing them, and putting them in a campaign."""

from collections.abc import Sequence

from pydantic import Field
from sqlalchemy import delete, insert, select

from handbill.catalog import products as catalogue
from handbill.catalog.tables import Product
from handbill.kit.api.operations import allow
from handbill.kit.api.paging import Page, PageByIdQuery, page_by_id
from handbill.kit.auth.access import EMPLOYERS
from handbill.kit.db.lists import is_among
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid
from handbill.sponsored.tables import SponsoredCampaign, SponsoredProduct

_MOST_NAMED = 5


class OwnProductQuery(PageByIdQuery):
    in_stock: bool | None = Field(default=None, description="Only those in stock, or out of it.")


@allow(EMPLOYERS)
def search(work: Work, query: OwnProductQuery) -> Page[catalogue.ProductView]:
    """List your company's products, in the order of their ids."""
    found = select(Product).where(
        Product.company_id == work.actor.company,
        query.search_filter(Product.id, Product.name),
        *query.equality_filters(Product, "in_stock"),
    )
    return page_by_id(work, found, Product.id, query, lambda rows: catalogue.views(work, rows))


def check_own_and_in_stock(work: Work, ids: Sequence[str]) -> None:
    """Another company's product is refused in the same words as one that does not exist."""
    own = select(Product.id, Product.in_stock).where(
        is_among(Product.id, ids), Product.company_id == work.actor.company
    )
    in_stock = dict(work.session.execute(own).all())
    if foreign := [id for id in ids if id not in in_stock]:
        raise Invalid({"productIds": f"must be your company's own, unlike {_listed(foreign)}"})
    if sold_out := [id for id in ids if not in_stock[id]]:
        raise Invalid({"productIds": f"must be in stock, unlike {_listed(sold_out)}"})


def replace(work: Work, campaign: SponsoredCampaign, ids: Sequence[str]) -> None:
    work.session.execute(delete(SponsoredProduct).filter_by(campaign_id=campaign.id))
    rows = [
        {"campaign_id": campaign.id, "product_id": id, "position": position}
        for position, id in enumerate(ids)
    ]
    work.session.execute(insert(SponsoredProduct).values(rows))
    work.session.expire(campaign, ["products"])


def _listed(ids: Sequence[str]) -> str:
    more = len(ids) - _MOST_NAMED
    return ", ".join(ids[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
