"""Turns a refusal into sentences for a page. No template prints a `Problem`'s own message.

Most messages are plain at their source. What is left for here is what a programmer needs to be
told in other words than a marketer: names of fields, roles and settings, minor units and formats.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import date

from pydantic.alias_generators import to_camel, to_snake

from handbill.console import formats
from handbill.console.forms.fields import Field, Form, field_errors
from handbill.console.forms.kinds import MINOR, Texts
from handbill.kit.api.models import Input
from handbill.kit.auth import tokens
from handbill.kit.auth.access import NeedsPermission, NeedsRole
from handbill.kit.errors import Invalid, NotFound, Problem, Unauthorized
from handbill.kit.secrets import NotConfigured

_NOT_OFFERED = "must be one of the choices offered"
_FAULTS = {
    "must be one of ": _NOT_OFFERED,
    "must be a UUID": _NOT_OFFERED,
    "must be true or false": "must be yes or no",
    "must be a JSON object": "is not filled in as it should be",
    "must be a date or an ISO 8601 instant": "must be a date such as 2027-03-31",
    "must be a local time": "must be a time such as 22:00",
    "must be whole minor units": "has too many decimals",
    "must be a JSON array, or names": "must be names with , ; or | between them",
    "must be a JSON array, or CSV": "must be CSV, with a column for the id or the e-mail address",
    "is not a known field": "does not apply here",
}
"""The console's words for the faults that begin with these."""
_NOUNS = {"promotional item": "offer", "campaign placement": "placement"}
_PEOPLE = {"STAFF": "the marketing team", "ADMIN": "admins", "EMPLOYER": "advertisers"}
_VERBS = {"READ": "see", "CREATE": "create", "UPDATE": "change", "DELETE": "delete"}
_FILTERS = {"limit": "page size", "sortBy": "sorting", "sortOrder": "sorting"}

_QUOTED = re.compile(r"""(“[^”]*”|(?<!\w)'[^']*'(?!\w)|"[^"]*")""")
_API_NAME = re.compile(r"(?<![\w./-])[a-z]+(?:[A-Z][a-z]+)+\b")
_API_NOUN = re.compile(rf"\b({'|'.join(_NOUNS)})(?=s?\b)", re.IGNORECASE)
_DAY = re.compile(r"(?<!such as )(?<![\w-])\d{4}-\d\d-\d\d(?![\w-])")
_LIMIT = re.compile(r"(must be (?:at least|at most|more than|less than)) (-?[\d,]+)")
_ROW_FIELD = re.compile(r"(?:^|; )([a-z][\w.]*): ")
_ASKS_FOR_UNIT = re.compile(r"is not a whole number of minor units\. If the file means (\w+)[^.;]*")
_NO_SUBJECT = re.compile(r"(is|has|holds|needs|takes|must|can|cannot|may|names|differs) ")


def messages_by_input(form: Form, texts: Mapping[str, Texts], problem: Problem) -> dict[str, str]:
    """Return a message for each input's name. An error that belongs to no input has the key ""."""
    fields = [field for field in form.fields if field.applies(texts)]
    labels = {field.name.rpartition(".")[2]: f"“{field.label}”" for field in fields}
    by_code = next((field for field in fields if problem.code in field.codes), None)
    if not (faults := field_errors(problem)):
        return {by_code.key if by_code else "": _whole_problem(problem)}
    messages: dict[str, str] = {}
    for name, fault in faults.items():
        if owner := next((f for f in fields if f"{name}.".startswith(f"{f.name}.")), by_code):
            messages.setdefault(owner.key, beside_field(_in_major_units(fault, owner), labels))
        else:
            messages[""] = f"{messages.get('', '')} {_naming_field(name, fault, labels)}".lstrip()
    return messages


def in_sentences(problem: Problem, form: Form | None = None) -> str:
    """Say all that is wrong in one paragraph, for where there is no field to stand beside."""
    fields = form.fields if form else ()
    labels = {field.name.rpartition(".")[2]: f"“{field.label}”" for field in fields}
    named = (_naming_field(name, fault, labels) for name, fault in field_errors(problem).items())
    return " ".join(dict.fromkeys(named)) or _whole_problem(problem)


def beside_field(fault: str, labels: Mapping[str, str] | None = None) -> str:
    fault = _reworded(fault, labels or {})
    return _sentence(f"This {fault}" if _NO_SUBJECT.match(fault) else fault)


def dropped_filter(name: str, fault: str) -> str:
    """Say why a part of the page's address was ignored."""
    fault = _reworded(fault, {})
    why = f"it {fault}" if _NO_SUBJECT.match(fault) else fault
    return _sentence(
        f"The filter “{_FILTERS.get(name) or _name_in_words(name)}” was left out: {why}"
    )


def about_row(reason: str) -> str:
    """Reword an import's note on a row, which is `field: fault; field: fault` or plain text."""
    reason = reason.replace("add ?allowOptIn=true", "tick “Let the file lift opt-outs”")
    reason = re.sub(r"Add \?dateOrder=\w+( or \w+)*", "Choose the order of dates", reason)
    reason = reason.replace("Add ?decimalMark=point or comma", "Choose the decimal mark")
    reason = _ASKS_FOR_UNIT.sub(
        r"has decimals or a currency, so say that amounts are in \1", reason
    )
    plain, *named = _ROW_FIELD.split(reason)
    faults = dict(zip(named[::2], named[1::2], strict=True))
    return in_sentences(Invalid(faults)) if faults and not plain else _sentence(reason)


@contextmanager
def renaming_error_fields(rename: Callable[[str], str]) -> Iterator[None]:
    """Rename the fields in an `Invalid` error from the operation's names to the form's."""
    try:
        yield
    except Invalid as problem:
        faults = {rename(name): fault for name, fault in field_errors(problem).items()}
        raise Invalid(faults, problem.code) from None


def _whole_problem(problem: Problem) -> str:
    if isinstance(problem, NeedsRole):
        people = next((_PEOPLE[role] for role in problem.roles if role in _PEOPLE), "super admins")
        return f"This is only for {people}."
    if isinstance(problem, NeedsPermission):
        things, _, verb = problem.permission.rpartition("_")
        return f"You need permission to {_VERBS[verb]} {_name_in_words(things)}. Ask an admin."
    if isinstance(problem, NotConfigured):
        advice = "Ask whoever runs Handbill: its “doctor” command says what is missing."
        return f"{problem.details['provider']} is not set up. {advice}"
    if isinstance(problem, NotFound):
        thing = _reworded(problem.message.removesuffix(" not found.").lower(), {})
        return f"That {thing} was not found. It may have been deleted."
    if isinstance(problem, Unauthorized) and _is_about_encoding(problem.message):
        return (
            "This is not a sign-in token for this console. Copy the whole of it, or get a new one."
        )
    return _sentence(_reworded(problem.message, {}))


def _is_about_encoding(message: str) -> bool:
    return message.startswith(
        (tokens.REFUSED, tokens.NOT_A_JWT, "The token's ", "The token has no")
    )


def _naming_field(name: str, fault: str, labels: Mapping[str, str]) -> str:
    last = next((step for step in reversed(name.split(".")) if not step.isdigit()), name)
    is_label = name[:1].isupper()  # A page has renamed the field already.
    subject = labels.get(last) or f"“{name if is_label else _name_in_words(last).capitalize()}”"
    fault = _reworded(fault, labels)
    return _sentence(f"{subject} {fault}" if _NO_SUBJECT.match(fault) else f"{subject}: {fault}")


def _in_major_units(fault: str, field: Field) -> str:
    if field.kind is MINOR and (limit := _LIMIT.fullmatch(fault)):
        return f"{limit[1]} {formats.money(int(limit[2].replace(',', '')))}"
    return fault


def _reworded(message: str, labels: Mapping[str, str]) -> str:
    """Put an API message in the console's words. Quoted text is a person's own, and is kept."""
    message = next((ours for api, ours in _FAULTS.items() if message.startswith(api)), message)
    parts = _QUOTED.split(message)
    for at in range(0, len(parts), 2):
        part = _API_NOUN.sub(lambda noun: _NOUNS[noun[1].lower()], parts[at])
        part = _DAY.sub(lambda day: _day_in_words(day[0]), part)
        parts[at] = _API_NAME.sub(lambda name: _label_of(name[0], labels), part)
    return "".join(parts)


def _label_of(name: str, labels: Mapping[str, str]) -> str:
    """Turn a field's name into its label. A word such as iPhone is no field, and is kept."""
    if name in labels:
        return labels[name]
    return f"the {_name_in_words(name)}" if name in _field_names(Input) else name


def _field_names(model: type[Input]) -> set[str]:
    own = {to_camel(name) for name in model.model_fields}
    return own.union(*map(_field_names, model.__subclasses__()))


def _name_in_words(name: str) -> str:
    """Turn `placementPublicId` into "placement", and `startsAt` into "start"."""
    words = to_snake(name).replace("_", " ")
    words = re.sub(r"( public)? id(?=s?$)|s? at$|(?<=link) url$", "", words).replace("url", "link")
    return _NOUNS.get(words, words)


def _day_in_words(text: str) -> str:
    with suppress(ValueError):
        return formats.day(date.fromisoformat(text))
    return text


def _sentence(text: str) -> str:
    text = text.encode(errors="replace").decode()
    return text[:1].upper() + text[1:].removesuffix(".") + "."
