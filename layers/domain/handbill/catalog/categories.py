"""Categories, and the tree that they form."""

from pydantic import Field
from sqlalchemy import Select, or_, select

from handbill.catalog import entries
from handbill.catalog.tables import Category, ProductCategory
from handbill.kit.api.fields import HostId
from handbill.kit.api.operations import CreatedOrUpdated, allow
from handbill.kit.api.paging import Page, PageByIdQuery, page_by_id
from handbill.kit.auth.access import HOST
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid

MOST_LEVELS = 10

# Gives a category and its descendants their new ancestors, and selects the level of each.
_MOVE = """
UPDATE catalog_categories
SET ancestor_ids = CAST(:ancestor_ids AS text[]) || ancestor_ids[
  array_position(ancestor_ids || id, CAST(:id AS text)) : cardinality(ancestor_ids)]
WHERE id = :id OR :id = ANY(ancestor_ids)
RETURNING cardinality(ancestor_ids) + 1
"""


class CategoryBody(entries.EntryBody):
    """A category, as the host sends it."""

    parent_id: HostId | None = Field(
        default=None, description="The category above it, or null for none. Left out, it is kept."
    )


class CategoryView(entries.EntryView):
    """A category."""

    parent_id: str | None = Field(description="The category above it.")


class CategoryQuery(PageByIdQuery):
    parent_id: HostId | None = Field(default=None, description="Only this category's children.")


@allow(HOST.or_holding("Catalog_READ"))
def browse(work: Work, query: CategoryQuery) -> Page[CategoryView]:
    """List categories, in the order of their ids."""
    found = select(Category).where(
        query.search_filter(Category.id, Category.name),
        *query.equality_filters(Category, "parent_id"),
    )
    return page_by_id(work, found, Category.id, query, entries.each_as(CategoryView))


@allow(HOST.or_holding("Catalog_READ"))
def read(work: Work, id: HostId) -> CategoryView:
    """Read a category."""
    return CategoryView.model_validate(records.fetch(work, Category, id))


@allow(HOST.or_holding("Catalog_UPDATE"))
def save(work: Work, id: HostId, body: CategoryBody) -> CreatedOrUpdated[CategoryView]:
    """Create, rename or move a category. Its descendants move with it."""
    ancestor_ids = None
    if "parent_id" in body.model_fields_set:
        # Two moves can each be sound and together close a cycle, so they are made one at a time.
        work.advisory_lock("category_tree")
        ancestor_ids = _ancestors_under(work, id, body.parent_id)
    category, created = records.upsert(work, Category, id, **body.changes())
    if ancestor_ids is not None and ancestor_ids != category.ancestor_ids:
        levels = max(level for (level,) in work.run(_MOVE, id=id, ancestor_ids=ancestor_ids))
        if levels > MOST_LEVELS:
            fault = f"would make the tree {levels} levels deep, and the limit is {MOST_LEVELS}"
            raise Invalid({"parentId": fault})
    return CreatedOrUpdated(CategoryView.model_validate(category), created)


def products_within(*ids: str) -> Select[str]:
    """A query of the ids of the products in these categories or their descendants."""
    within = (or_(Category.id == id, Category.ancestor_ids.contains([id])) for id in ids)
    return select(ProductCategory.product_id).join(Category).where(or_(*within))


def _ancestors_under(work: Work, id: str, parent_id: str | None) -> list[str]:
    """Return the ancestors that a category would have under this parent, from the top."""
    if parent_id is None:
        return []
    if parent_id == id:
        raise Invalid({"parentId": "is the category itself, which would make a cycle"})
    entries.check_known(work, Category, "parentId", [parent_id])
    above = records.fetch(work, Category, parent_id).ancestor_ids
    if id in above:
        raise Invalid({"parentId": f"is a descendant of {id}, which would make a cycle"})
    return [*above, parent_id]
