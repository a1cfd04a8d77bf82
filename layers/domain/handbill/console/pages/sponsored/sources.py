"""What a seller's pickers offer."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Select, func, select

from handbill.catalog.tables import Category, Product, ProductCategory
from handbill.console.forms.pickers import Detail, rows_source
from handbill.console.reads import sponsored_products
from handbill.kit.db.work import Work
from handbill.sponsored import sellers


def _own_products(work: Work) -> Select[Any, Any]:
    return (
        select(Product.id, Product.name)
        .where(Product.company_id == work.actor.company)
        .order_by(Product.in_stock.desc(), Product.name, Product.id)
    )


def _own_categories(work: Work) -> Select[Any, Any]:
    """The categories that the seller's products are in, and those above them."""
    ids = (
        select(func.unnest(func.array_append(Category.ancestor_ids, Category.id)))
        .select_from(Product)
        .join(ProductCategory)
        .join(Category)
        .where(Product.company_id == work.actor.company)
        .correlate(None)
    )
    return select(Category.id, Category.name).where(Category.id.in_(ids)).order_by(Category.name)


def _details(work: Work, ids: Sequence[str]) -> dict[str, Detail]:
    shown = sponsored_products.of(work, work.actor.company, ids)
    return {id: Detail(each.image, each.note) for id, each in shown.items()}


OWN_CATEGORIES = rows_source("own-categories", _own_categories, sellers.search)
OWN_PRODUCTS = rows_source("own-products", _own_products, sellers.search, details=_details)
