"""A booking's targeting, as the rules that judge banners too: one rule for each list in it."""

from collections.abc import Mapping

from handbill.targeting.category_tree import Descendants, with_descendants
from handbill.targeting.rules import Operator, Rule, RuleType, read_rule

RULE_TYPES = {
    "countries": RuleType.COUNTRY,
    "devices": RuleType.DEVICE,
    "categories": RuleType.CATEGORY,
    "keywords": RuleType.KEYWORD,
}


def rules_of(targeting: Mapping[str, list[str]], descendants: Descendants) -> tuple[Rule, ...]:
    """An empty list leaves nobody out, so it makes no rule."""
    return tuple(
        with_descendants(read_rule(rule_type, Operator.IN, values), descendants)
        for name, rule_type in RULE_TYPES.items()
        if (values := targeting.get(name))
    )
