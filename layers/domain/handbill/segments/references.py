"""Rules that name other segments: who names whom, and what that may add up to.

Names ignore case, so every name that is given or returned here is in lower case.
"""

from collections.abc import Iterator, Mapping

from handbill.kit.errors import Invalid
from handbill.segments.rules import MembershipRule, Rule, conditions_of

RulesByName = Mapping[str, Rule]

MOST_CONDITIONS_EXPANDED = 200
DEEPEST_EXPANDED = 20


def named_by(rule: Rule) -> set[str]:
    """The labels and segments that a rule names itself."""
    found = (condition for condition, _, _ in conditions_of(rule))
    return {each.segment.lower() for each in found if isinstance(each, MembershipRule)}


def dependents_of(name: str, rules: RulesByName) -> set[str]:
    """The segments whose rules name this one, directly or through others."""
    named = {each: named_by(rule) for each, rule in rules.items()}
    found: set[str] = set()
    newest = {name}
    while newest:
        newest = {each for each, names in named.items() if names & newest} - found
        found |= newest
    return found


def check(rule: Rule, rules: RulesByName, name: str | None = None, path: str = "rule") -> None:
    """Refuse a rule that is circular, or too large with the segments that it names expanded.

    `name` is that of the rule's own segment. A few segments that each name the next many times
    would expand to millions of conditions, so the walk stops at the limit.
    """
    seen = 0
    for condition, inner_path, depth in conditions_of(rule, path):
        for inner_depth, trail in _expanded(condition, rules, depth, (name,) if name else ()):
            seen += 1
            fault = None
            if len(set(trail)) < len(trail):
                fault = f"would make a cycle: {' → '.join(trail)}"
            elif seen > MOST_CONDITIONS_EXPANDED:
                fault = (
                    f"makes the rule too large: it may have {MOST_CONDITIONS_EXPANDED} "
                    "conditions, counting those of the segments that it names"
                )
            elif inner_depth > DEEPEST_EXPANDED:
                fault = (
                    f"makes the rule too deep: it may be nested {DEEPEST_EXPANDED} deep, "
                    "counting the segments that it names and their groups"
                )
            if fault:
                is_name = isinstance(condition, MembershipRule)
                raise Invalid({f"{inner_path}.segment" if is_name else inner_path: fault})


def _expanded(
    rule: Rule, rules: RulesByName, depth: int, trail: tuple[str, ...]
) -> Iterator[tuple[int, tuple[str, ...]]]:
    """For each condition, its depth and the segments that lead to it. A cycle makes it endless."""
    for condition, _, groups in conditions_of(rule):
        if not isinstance(condition, MembershipRule):
            yield depth + groups, trail
            continue
        name = condition.segment.lower()
        yield depth + groups, (*trail, name)
        if name in rules:
            yield from _expanded(rules[name], rules, depth + groups + 1, (*trail, name))
