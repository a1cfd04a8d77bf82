"""Looks up the catalogue's names for promotions' sentences and pages."""

from collections import defaultdict
from collections.abc import Iterable

from handbill.console import promotion_sentences, sources
from handbill.console.promotion_sentences import Names, SavedOrDraft
from handbill.kit.db.work import Work

_CATALOGUE = (sources.PRODUCTS, sources.CATEGORIES, sources.TAGS, sources.BRANDS)


def catalogue_names(
    work: Work, promotions: Iterable[SavedOrDraft], *, of_long_lists: bool = False
) -> Names:
    """One statement for each kind that is named. A sentence only counts a long list."""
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
    return {
        (source.name, id): name
        for source in _CATALOGUE
        for id, name in source.label_each(work, sorted(wanted[source.name]))
    }
