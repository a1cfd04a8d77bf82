"""A campaign's rules, as fields to fill in and as sentences."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple
from uuid import UUID

from handbill.banners.admin import rules
from handbill.console import sources
from handbill.console.forms.confirming import Question, confirm
from handbill.console.forms.errors import renaming_error_fields
from handbill.console.forms.fields import Field, Form, choices_of
from handbill.console.forms.kinds import CHECKS, CHOICE, LIST, PICKS, Kind, Texts
from handbill.console.forms.posted import Posted
from handbill.console.pages.banners import choices, wording
from handbill.console.pages.registry import Pages
from handbill.console.permissions import allowed
from handbill.console.visit import Done, Show, Visit
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid
from handbill.targeting import category_tree, rule_values
from handbill.targeting.fitting import excluding_each_other
from handbill.targeting.rules import BadRule, Operator, Rule, RuleType, read_rule

PAGES = Pages("/console/banners")
_MOST_RULES = 100
_ANYONE = ("", "Anyone")
_HOUR = r"([01]?[0-9]|2[0-4])(?::00)?"
_HOURS = re.compile(rf"{_HOUR}\s*(?:,|-|\N{{EN DASH}}|to)\s*{_HOUR}")


def _hours(texts: Texts) -> list[int]:
    if not (found := _HOURS.fullmatch(texts[0].strip())):
        raise ValueError("takes two whole hours from 0 to 24, such as 9 to 17")
    start, end = (int(hour) % 24 for hour in found.groups())
    if start == end:
        raise ValueError("takes two different hours. For the whole day, no rule is needed")
    return [start, end]


def _checked(kind: Kind, check: Callable[[object], object]) -> Kind:
    """A list whose items are checked as the form is read, so that every wrong field is marked."""

    def read(texts: Texts) -> list[str]:
        items: list[str] = kind.read(texts)
        for item in items:
            check(item)
        return items

    return kind._replace(read=read)


def _field(rule_type: RuleType, kind: Kind, hint: str = "", **more: Any) -> Field:
    hint = wording.RULE_NEEDS.get(rule_type, hint)
    return Field(rule_type.value, wording.RULE_LABELS[rule_type], kind, hint, **more)


_WEEKDAYS = CHECKS._replace(read=lambda texts: [rule_values.weekday(text) for text in texts])
_YES_OR_NO = CHOICE._replace(read=lambda texts: rule_values.flag(texts[0]))
VALUES = Form(
    _field(RuleType.DEVICE, CHECKS, choices=choices_of(("mobile", "tablet", "desktop"))),
    _field(
        RuleType.DAY_OF_WEEK,
        _WEEKDAYS,
        choices=[(str(n % 7), wording.DAYS[n % 7][:3]) for n in range(1, 8)],
    ),
    _field(RuleType.COUNTRY, _checked(PICKS, rule_values.country), source=sources.COUNTRIES),
    _field(RuleType.LANGUAGE, _checked(PICKS, rule_values.language), source=choices.LANGUAGES),
    _field(RuleType.LOGIN_STATE, CHOICE, choices=[_ANYONE, *wording.SIGN_IN.items()]),
    _field(
        RuleType.NEW_VISITOR, _YES_OR_NO, choices=[_ANYONE, ("true", "New"), ("false", "Returning")]
    ),
    _field(RuleType.USER_SEGMENT, _checked(PICKS, rule_values.segment), source=sources.SEGMENTS),
    _field(
        RuleType.REFERRER_DOMAIN, _checked(LIST, rule_values.host), "Sites such as example.com."
    ),
    _field(
        RuleType.HOUR_OF_DAY, Kind("text", _hours), "Such as 9 to 17, or 22 to 2 across midnight."
    ),
    _field(RuleType.CATEGORY, _checked(PICKS, rule_values.category), source=sources.CATEGORIES),
    _field(RuleType.KEYWORD, _checked(LIST, rule_values.keyword)),
)
FORM = Form(
    Field("ruleType", "Rule", CHOICE, choices=[(f.name, f.label) for f in VALUES.fields]),
    Field(
        "sense", "Show to visitors who", CHOICE, choices=[("", "match"), ("not", "do not match")]
    ),
    *(
        replace(
            field,
            required=True,
            when=("ruleType", field.name),
            choices=[each for each in field.choices if each != _ANYONE],
        )
        for field in VALUES.fields
    ),
)


class DescribedRule(NamedTuple):
    stored: rules.RuleView
    label: str
    values: str
    needs: str


def described(work: Work, campaign_id: UUID) -> list[DescribedRule]:
    stored = _rules_of(work, campaign_id)
    categories = category_names(work, filter(None, map(_read, stored)))
    return [_described(each, categories) for each in stored]


def exclusions(work: Work, campaign_id: UUID) -> list[str]:
    stored = [each for each in _rules_of(work, campaign_id) if each.is_active]
    active = [*filter(None, map(_read, stored))]
    names = category_names(work, active)
    below = category_tree.descendants_of(work, [*names])
    groups = excluding_each_other([category_tree.with_descendants(rule, below) for rule in active])
    return [wording.exclusion(group, names) for group in groups]


def category_names(work: Work, among: Iterable[Rule]) -> dict[str, str]:
    """The names of the categories that these rules name, by id."""
    ids = {str(id) for rule in among if rule.type == RuleType.CATEGORY for id in rule.named}
    return dict(sources.CATEGORIES.label_each(work, [*ids]))


def add_rule(
    work: Work, campaign_id: UUID, kind: str, value: Any, *, negated: bool = False
) -> None:
    rules.create(work, rules.NewRule(campaign_public_id=campaign_id, **_body(kind, value, negated)))


@PAGES.post("/campaigns/<id>/rules", rules.create)
def add(work: Work, posted: Posted, id: UUID) -> Done:
    kind, value, negated = _typed(posted)
    with renaming_error_fields(lambda _: kind):
        add_rule(work, id, kind, value, negated=negated)
    return _done(work, posted, id, "Add", f"The rule “{wording.RULE_LABELS[kind]}” is added.")


@PAGES.get("/rules/<id>/edit", rules.read, rules.update)
def edit(visit: Visit, id: UUID) -> Show:
    stored = rules.read(visit.work, id)
    rule = _read(stored)
    return Show(
        "banners/rule",
        "Edit rule",
        form=FORM,
        values={"ruleType": stored.rule_type} | _form_values(rule),
        rule=_described(stored, category_names(visit.work, [rule] if rule else [])),
        back=f"{PAGES.base}/campaigns/{stored.campaign_public_id}",
    )


@PAGES.post("/rules/<id>/edit", rules.update)
def save(work: Work, posted: Posted, id: UUID) -> Done:
    kind, value, negated = _typed(posted)
    with renaming_error_fields(lambda _: kind):
        saved = rules.update(work, id, rules.RuleChanges(**_body(kind, value, negated)))
    return _done(work, posted, saved.campaign_public_id, "Save", "The rule is saved.")


@PAGES.post("/rules/<id>/on", rules.update)
def apply_again(work: Work, posted: Posted, id: UUID) -> Done:
    saved = rules.update(work, id, rules.RuleChanges(is_active=True))
    return _done(work, posted, saved.campaign_public_id, "Apply", "The rule is on.")


def _done(work: Work, posted: Posted, campaign_id: UUID, verb: str, notice: str) -> Done:
    """Ask first if the campaign's rules now leave nobody."""
    page = f"{PAGES.base}/campaigns/{campaign_id}"
    if not (allowed(work.actor, rules.search) and (found := exclusions(work, campaign_id))):
        return Done(notice, page)
    heading, button = f"{verb} the rule anyway?", f"Yes, {verb.lower()} it"
    confirm(posted, Question(heading, button, warnings=found, about=found))
    return Done(f"{notice} Nobody sees the campaign now.", page, is_bad=True)


def _typed(posted: Posted) -> tuple[str, Any, bool]:
    body, errors = FORM.read(posted)
    if (kind := body.get("ruleType", "")) not in wording.RULE_LABELS:
        errors["ruleType"] = "is required"
    if errors or kind not in body:
        raise Invalid(errors or {str(kind): "is required"})
    return kind, body[kind], "sense" in body


def _body(kind: str, value: Any, negated: bool) -> dict[str, Any]:
    values = value if isinstance(value, list) else [value]
    operator = Operator.NOT_IN if negated else Operator.IN
    if kind == RuleType.HOUR_OF_DAY:
        operator, values = Operator.BETWEEN, values[::-1] if negated else values
    return {"rule_type": RuleType(kind), "operator": operator, "value": values}


def _form_values(rule: Rule | None) -> dict[str, Any]:
    if rule is None:
        return {}
    texts = sorted(str(value).lower() for value in rule.values)
    shown: object = texts
    if rule.type == RuleType.COUNTRY:
        shown = [code.upper() for code in texts]
    elif rule.type == RuleType.CATEGORY:
        shown = sorted(map(str, rule.values))
    elif rule.type == RuleType.HOUR_OF_DAY:
        shown = ", ".join(f"{start} to {end}" for start, end in wording.hour_spans(rule.values))
    elif rule.type in (RuleType.LOGIN_STATE, RuleType.NEW_VISITOR):
        shown = texts[0]
    return {"sense": "not" if rule.negative else "", rule.type: shown}


def _rules_of(work: Work, campaign_id: UUID) -> list[rules.RuleView]:
    query = rules.RuleQuery(campaign_public_id=campaign_id, limit=_MOST_RULES)
    return rules.search(work, query).data


def _read(stored: rules.RuleView) -> Rule | None:
    """Serving ignores a rule that cannot be read, which only an edit in the database can make."""
    try:
        return read_rule(stored.rule_type, stored.operator, stored.value)
    except BadRule:
        return None


def _described(stored: rules.RuleView, categories: dict[str, str]) -> DescribedRule:
    rule, kind = _read(stored), stored.rule_type
    values = "cannot be read, so everybody passes it"
    if rule:
        values = wording.rule_values(rule, categories)
    return DescribedRule(
        stored, wording.RULE_LABELS[kind], values, wording.RULE_NEEDS.get(kind, "")
    )


PAGES.button("/rules/<id>/delete", rules.remove, "The rule is removed.")
PAGES.button(
    "/rules/<id>/off", rules.update, "The rule is off.", body=rules.RuleChanges(is_active=False)
)
