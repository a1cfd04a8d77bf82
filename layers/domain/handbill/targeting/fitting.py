"""Which visitors pass all of a campaign's rules, and which rules leave nobody."""

from collections.abc import Collection, Sequence

from handbill.targeting.keywords import phrases_in
from handbill.targeting.rules import Rule, RuleType, Values, Visitor, first_failed_rule
from handbill.targeting.visitor import domains_of, preferred_language

_ONE_OF: dict[RuleType, Values] = {
    RuleType.DEVICE: ("desktop", "mobile", "tablet"),
    RuleType.LOGIN_STATE: ("anonymous", "logged_in"),
    RuleType.NEW_VISITOR: (True, False),
    RuleType.HOUR_OF_DAY: tuple(range(24)),
    RuleType.DAY_OF_WEEK: tuple(range(7)),
}
TIME_RULES = (RuleType.HOUR_OF_DAY, RuleType.DAY_OF_WEEK)
_MOST_TRIED = 3


def excluding_each_other(rules: Collection[Rule]) -> list[list[Rule]]:
    """Each group of rules of one type that no visitor can pass together."""
    groups = {kind: [rule for rule in rules if rule.type == kind] for kind in RuleType}
    return [group for kind, group in groups.items() if not _passing(kind, group)]


def fitting_visitors(rules: Collection[Rule]) -> list[Visitor]:
    """A visitor who passes the rules, then a few who differ from them in one way. Or nobody."""
    passing = {kind: _passing(kind, [r for r in rules if r.type == kind]) for kind in RuleType}
    if not all(passing.values()):
        return []
    first = {kind.value: found[0] for kind, found in passing.items()}
    others = (
        first | {kind.value: values}
        for kind, found in passing.items()
        if kind not in TIME_RULES
        for values in found[1:_MOST_TRIED]
    )
    return [first, *others]


def is_covered_by_rivals(rules: Collection[Rule], rivals: Sequence[Collection[Rule]]) -> bool:
    """Whether each visitor who passes `rules` passes all of some rival's, which are positive."""
    still_passed = {frozenset(range(len(rivals)))}
    for kind in {RuleType(rule.type) for rival in rivals for rule in rival}:
        of_kind = [[rule for rule in rival if rule.type == kind] for rival in rivals]
        passed = {
            frozenset(
                n for n, its in enumerate(of_kind) if not first_failed_rule(its, {kind: each})
            )
            for each in _narrowest(kind, [rule for rule in rules if rule.type == kind])
        }
        still_passed = {before & now for before in still_passed for now in passed}
    return all(still_passed)


def _narrowest(kind: RuleType, rules: list[Rule]) -> list[Values]:
    """Of the values that pass these rules, those that are least likely to pass a rival's.

    A page can have many categories and keywords, and one that has fewer passes fewer rules.
    """
    if kind not in (RuleType.CATEGORY, RuleType.KEYWORD):
        return _passing(kind, rules)
    alone: list[Values] = [
        tuple(phrases_in([str(value)])) if kind is RuleType.KEYWORD else (value,)
        for rule in rules
        for value in rule.values
    ]
    passing = [each for each in [(), *alone] if not first_failed_rule(rules, {kind: each})]
    return passing or _passing(kind, rules)


def _passing(kind: RuleType, rules: list[Rule]) -> list[Values]:
    return [each for each in _to_try(kind, rules) if not first_failed_rule(rules, {kind: each})]


def _to_try(kind: RuleType, rules: list[Rule]) -> list[Values]:
    """If any visitor passes these rules, one with some of these values does."""
    if kind in _ONE_OF:
        return [(value,) for value in _ONE_OF[kind]]
    wanted = sorted({str(value) for rule in rules if not rule.negative for value in rule.values})
    barred = {value for rule in rules if rule.negative for value in rule.values}
    if kind is RuleType.USER_SEGMENT:
        return [tuple(name for name in wanted if name not in barred)]
    if kind is RuleType.CATEGORY:
        named = {value for rule in rules for value in rule.named}
        allowed = sorted((id for id in wanted if id not in barred), key=lambda id: id not in named)
        return _alone_then_together([(id,) for id in allowed])
    if kind is RuleType.KEYWORD:
        held = (tuple(sorted(phrases_in([phrase]))) for phrase in wanted)
        return _alone_then_together([each for each in held if barred.isdisjoint(each)])
    if kind is RuleType.LANGUAGE:
        codes = dict.fromkeys(alias for code in wanted for alias in preferred_language(code))
        return [(), *map(preferred_language, codes)]
    if kind is RuleType.REFERRER_DOMAIN:
        return [(), *map(domains_of, wanted)]
    return [(), *((value,) for value in wanted)]


def _alone_then_together(subjects: list[Values]) -> list[Values]:
    """A page on one subject has the fewest rivals, but two rules may each need their own."""
    return [*subjects, tuple(value for subject in subjects for value in subject)]
