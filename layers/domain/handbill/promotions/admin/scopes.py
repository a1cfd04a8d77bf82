"""The catalogue entries that a promotion covers, excludes, or gives as its reward."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from pydantic.alias_generators import to_camel
from sqlalchemy import delete, insert

from handbill.catalog import entries
from handbill.catalog.tables import Brand, Category, Entry, Product, Tag
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid
from handbill.promotions.admin.checks import Fields
from handbill.promotions.tables import Promotion, Scope

_LISTS: dict[str, type[Entry]] = {
    "product_ids": Product,
    "category_ids": Category,
    "tag_ids": Tag,
    "brand_ids": Brand,
    "excluded_product_ids": Product,
    "excluded_category_ids": Category,
    "excluded_tag_ids": Tag,
}
_LISTS_OF_GET_SCOPE = ("product_ids", "category_ids", "tag_ids")


class _IdList(NamedTuple):
    field: str
    column: str
    table: type[Entry]
    ids: list[str]


def without_scopes(terms: Fields) -> dict[str, Any]:
    return {name: value for name, value in terms.items() if name not in (*_LISTS, "get_scope")}


def check_known(work: Work, terms: Fields) -> None:
    for each in _id_lists(terms):
        _check_known(work, each)


def store(work: Work, promotion: Promotion, terms: Fields) -> None:
    """Replace each list that differs from the stored one, and tell the feed."""
    changes = {}
    for each in _id_lists(terms):
        if (before := promotion.scope_ids(each.column)) == each.ids:
            continue
        _check_known(work, each)
        of_list = getattr(Scope, each.column).is_not(None)
        work.session.execute(delete(Scope).where(Scope.promotion_id == promotion.id, of_list))
        if each.ids:
            rows = [{"promotion_id": promotion.id, each.column: id} for id in each.ids]
            work.session.execute(insert(Scope).values(rows))
        if sorted(before) != sorted(each.ids):
            changes[each.field] = {"from": sorted(before), "to": each.ids}
    if changes:
        kind = promotion.discount_type
        work.emit("promotion.updated", promotion.id, changes=changes, discountType=kind)
    work.session.expire(promotion, ["scopes"])


def _id_lists(terms: Fields) -> Iterator[_IdList]:
    for name, table in _LISTS.items():
        yield _IdList(to_camel(name), name.removesuffix("s"), table, terms[name])
    for name in _LISTS_OF_GET_SCOPE:
        ids = terms["get_scope"][name] if terms["get_scope"] else []
        column = f"get_{name.removesuffix('s')}"
        yield _IdList(f"getScope.{to_camel(name)}", column, _LISTS[name], ids)


def _check_known(work: Work, wanted: _IdList) -> None:
    if missing := entries.missing_ids(work, wanted.table, wanted.ids):
        faults = {wanted.field: f"not in the catalogue: {', '.join(missing[:10])}"}
        raise Invalid(faults, "PROMOTION_SCOPE_INVALID", "One or more scoped IDs are invalid.")
