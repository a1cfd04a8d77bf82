"""A seller's products, as the pages of a sponsored campaign show them."""

from collections.abc import Iterable
from typing import NamedTuple

from sqlalchemy import select

from handbill.catalog.tables import Product
from handbill.console.formats import money, on_host_site
from handbill.kit.db.lists import is_among
from handbill.kit.db.work import Work


class ShownProduct(NamedTuple):
    name: str
    image: str
    note: str
    """Its price, and whether it is in stock."""
    can_bid: bool


def of(work: Work, company_id: str, ids: Iterable[str]) -> dict[str, ShownProduct]:
    """The products by id, in the order given. One that is not the company's shows only its id."""
    shown = {id: ShownProduct(id, "", "No longer in the catalogue", can_bid=False) for id in ids}
    own = select(Product).where(Product.company_id == company_id, is_among(Product.id, list(shown)))
    return shown | {each.id: _shown(each) for each in work.session.scalars(own)}


def _shown(product: Product) -> ShownProduct:
    stock = "In stock" if product.in_stock else "Out of stock"
    note = stock if product.price is None else f"{money(product.price)} · {stock}"
    return ShownProduct(product.name, on_host_site(product.image_url), note, product.in_stock)
