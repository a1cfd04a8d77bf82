"""Looks up the catalogue's names for promotions' sentences and pages."""

from collections import defaultdict
from collections.abc import Iterable

from sqlalchemy import Text, literal, select, union_all

from handbill.catalog.tables import Brand, Category, Entry, Product, Tag
from handbill.console import promotion_sentences
from handbill.console.promotion_sentences import Names, SavedOrDraft
from handbill.kit.db.work import Work

_TABLES: dict[str, type[Entry]] = {
    "products": Product,
    "categories": Category,
    "tags": Tag,
    "brands": Brand,
}


def catalogue_names(
    work: Work, promotions: Iterable[SavedOrDraft], *, of_long_lists: bool = False
) -> Names:
    """Fetch the names of everything that these promotions refer to, in one statement.

    A sentence only counts a long list, so its names are left out unless `of_long_lists` is set.
    """
    wanted: dict[str, set[str]] = defaultdict(set)
    for promotion in promotions:
        for ids_by_kind in (
            promotion_sentences.scope_of(promotion),
            promotion_sentences.rewards_of(promotion),
            promotion_sentences.exclusions_of(promotion),
        ):
            for kind, ids in ids_by_kind.items():
                if of_long_lists or len(ids) <= promotion_sentences.MOST_NAMED:
                    wanted[kind].update(ids)
    parts = (
        select(literal(kind, Text, literal_execute=True), table.id, table.name).where(
            table.id.in_(wanted[kind])
        )
        for kind, table in _TABLES.items()
    )
    return {(kind, id): name for kind, id, name in work.session.execute(union_all(*parts))}
