"""Products, with the categories and tags that they belong to."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, Field, Strict
from pydantic.alias_generators import to_camel
from sqlalchemy import delete, insert, select

from handbill.catalog import categories, entries
from handbill.catalog.tables import (
    Brand,
    Category,
    Entry,
    Product,
    ProductCategory,
    ProductTag,
    Tag,
)
from handbill.kit.api.fields import Flag, HostId, Link, distinct
from handbill.kit.api.models import Input, optional_not_null
from handbill.kit.api.operations import CreatedOrUpdated, allow
from handbill.kit.api.paging import Page, PageByIdQuery, page_by_id
from handbill.kit.auth.access import HOST
from handbill.kit.db import records
from handbill.kit.db.lists import is_among
from handbill.kit.db.work import Work

Ids = Annotated[list[HostId], Field(max_length=1000), AfterValidator(distinct)]
Price = Annotated[int, Strict(), Field(ge=0, le=10**12)]

_BRAND = "Its brand."
_COMPANY = "The company that sells it, which need not have a record."
_PRICE = "Its list price, in minor units. A cart is priced by its own lines."
_URL = "Its page on the host's site."
_IMAGE = "Its picture."
_IN_STOCK = "Whether it can be bought. A new product can, unless this says otherwise."


class Membership(NamedTuple):
    """A list of entries that a product belongs to."""

    table: type[Entry]
    column: Any
    """The column of the table of links that holds the entry's id."""


MEMBERSHIPS = {
    "category_ids": Membership(Category, ProductCategory.category_id),
    "tag_ids": Membership(Tag, ProductTag.tag_id),
}


class ProductDetails(Input):
    """Each keeps its value when it is left out."""

    brand_id: HostId | None = Field(default=None, description=_BRAND)
    company_id: HostId | None = Field(default=None, description=_COMPANY)
    price: Price | None = Field(default=None, description=_PRICE)
    url: Link | None = Field(default=None, description=_URL)
    image_url: Link | None = Field(default=None, description=_IMAGE)
    in_stock: Annotated[Flag, Field(description=_IN_STOCK)] = optional_not_null()


class ProductBody(ProductDetails, entries.EntryBody):
    """A product. Left out, its categories and tags are emptied, and any other field is kept."""

    category_ids: Ids = Field(default_factory=list, description="Its categories.")
    tag_ids: Ids = Field(default_factory=list, description="Its tags.")


class ProductView(entries.EntryView):
    """A product."""

    category_ids: list[str] = Field(default_factory=list, description="Its categories.")
    tag_ids: list[str] = Field(default_factory=list, description="Its tags.")
    brand_id: str | None = Field(description=_BRAND)
    company_id: str | None = Field(description=_COMPANY)
    price: int | None = Field(description=_PRICE)
    url: str | None = Field(description=_URL)
    image_url: str | None = Field(description=_IMAGE)
    in_stock: bool = Field(description=_IN_STOCK)


class ProductQuery(PageByIdQuery):
    category_id: HostId | None = Field(
        default=None, description="Only those in this category or its descendants."
    )
    tag_id: HostId | None = Field(default=None, description="Only those with this tag.")
    brand_id: HostId | None = Field(default=None, description="Only those of this brand.")
    company_id: HostId | None = Field(default=None, description="Only those of this seller.")


@allow(HOST.or_holding("Catalog_READ"))
def browse(work: Work, query: ProductQuery) -> Page[ProductView]:
    """List products, in the order of their ids."""
    found = select(Product).where(
        query.search_filter(Product.id, Product.name),
        *query.equality_filters(Product, "brand_id", "company_id"),
    )
    if query.category_id:
        found = found.where(Product.id.in_(categories.products_within(query.category_id)))
    if query.tag_id:
        tagged = select(ProductTag.product_id).filter_by(tag_id=query.tag_id)
        found = found.where(Product.id.in_(tagged))
    return page_by_id(work, found, Product.id, query, lambda rows: views(work, rows))


@allow(HOST.or_holding("Catalog_READ"))
def read(work: Work, id: HostId) -> ProductView:
    """Read a product."""
    return views(work, [records.fetch(work, Product, id)])[0]


@allow(HOST.or_holding("Catalog_UPDATE"))
def save(work: Work, id: HostId, body: ProductBody) -> CreatedOrUpdated[ProductView]:
    """Create or update a product."""
    if body.brand_id:
        entries.check_known(work, Brand, "brandId", [body.brand_id])
    columns = {name: value for name, value in body.changes().items() if name not in MEMBERSHIPS}
    product, created = records.upsert(work, Product, id, **columns)
    after = {field: getattr(body, field) for field in MEMBERSHIPS}
    before = {field: _replace_links(work, id, field, ids) for field, ids in after.items()}
    if not created and Product.history:
        Product.history.emit_changes(work, product, before, after)
    return CreatedOrUpdated(ProductView.model_validate(product).model_copy(update=after), created)


def _replace_links(work: Work, product_id: str, field: str, ids: list[str]) -> list[str]:
    """Return the ids that the product had."""
    table, column = MEMBERSHIPS[field]
    entries.check_known(work, table, to_camel(field), ids)
    links = column.class_
    removing = delete(links).where(links.product_id == product_id).returning(links.position, column)
    removed = sorted(map(tuple, work.session.execute(removing)))
    if ids:
        rows = [
            {"product_id": product_id, column.key: id, "position": position}
            for position, id in enumerate(ids)
        ]
        work.session.execute(insert(links).values(rows))
    return [id for _, id in removed]


def views(work: Work, products: Sequence[Product]) -> list[ProductView]:
    linked: defaultdict[str, dict[str, list[str]]] = defaultdict(dict)
    for field, (_, column) in MEMBERSHIPS.items():
        links = column.class_
        found = select(links.product_id, column).order_by(links.position)
        found = found.where(is_among(links.product_id, [each.id for each in products]))
        for product_id, id in work.session.execute(found):
            linked[product_id].setdefault(field, []).append(id)
    return [
        ProductView.model_validate(each).model_copy(update=linked[each.id]) for each in products
    ]
