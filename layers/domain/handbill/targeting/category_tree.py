"""How a rule on categories comes to cover their descendants, with no SQL in serving.

A snapshot's query lists the descendants of each category that its rules name, once for the whole
snapshot. When the snapshot is parsed, they are added to the rules' values.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import orjson

from handbill.targeting.rules import Rule, RuleType

if TYPE_CHECKING:
    from handbill.kit.db.work import Work

Descendants = Mapping[str, Sequence[str]]
"""The ids of all categories below each of some categories. One with none is left out."""


def descendants_sql(named: str) -> str:
    """SQL for `Descendants` as JSON. `named` is a query that selects category ids as text."""
    return f"""(
      SELECT coalesce(json_object_agg(tree.above, tree.below), json_build_object())
      FROM (
        SELECT above, json_agg(category.id) AS below
        FROM catalog_categories category, unnest(category.ancestor_ids) AS above
        WHERE EXISTS ({named}) AND above IN ({named})
        GROUP BY above) tree)"""


def descendants_of(work: "Work", ids: Sequence[str]) -> Descendants:
    """For what judges rules without a snapshot."""
    if not ids:
        return {}
    query = descendants_sql("SELECT unnest(CAST(:ids AS text[]))")
    ((found,),) = work.run(f"SELECT CAST({query} AS text)", ids=list(ids))
    descendants: Descendants = orjson.loads(found)
    return descendants


def with_descendants(rule: Rule, descendants: Descendants) -> Rule:
    """A rule of any other type is returned as it is."""
    if rule.type != RuleType.CATEGORY:
        return rule
    below = frozenset(id for named in rule.values for id in descendants.get(str(named), ()))
    return replace(rule, values=rule.values | below, implied=below - rule.values)
