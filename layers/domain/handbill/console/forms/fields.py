"""A form: its fields, and the request body that they make."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from enum import StrEnum
from typing import Any, NamedTuple, Self
from zlib import crc32

from handbill.console.formats import words
from handbill.console.forms.kinds import CHOICE, FILE, TEXT, Kind, Texts
from handbill.console.forms.pickers import SEARCH_BOX, Source
from handbill.console.forms.pickers import Choices as Choices
from handbill.console.forms.posted import Posted
from handbill.kit.api.models import AnyInput, validate_input
from handbill.kit.errors import Invalid, Problem
from handbill.kit.http.json_body import UNSTORABLE
from handbill.kit.text import is_storable

ORIGINAL_DIGESTS = "was"
"""The name of the hidden input that has a digest of each field's value when the form was shown."""


@dataclass(frozen=True)
class Field:
    name: str
    """The field's path in the request body, such as `frequencyCap.perHours`."""
    label: str
    kind: Kind = TEXT
    hint: str = ""
    _: KW_ONLY
    required: bool = False
    default: Any = None
    choices: Choices = ()
    source: Source | None = None
    """For a picker, where its options come from. Its `choices` are always shown before them."""
    codes: tuple[str, ...] = ()
    """The codes of errors that name no field, but should be shown beside this one."""
    when: tuple[str, ...] = ()
    """Another field's name, followed by the values of that field for which this one applies."""
    unless: tuple[tuple[str, ...], ...] = ()
    """Conditions like `when`. If all of them hold, this field does not apply after all."""
    alias: str = ""
    """The HTML input's name, for when two fields have the same path in the body."""
    wide: bool = False
    largest: int = 0

    @property
    def key(self) -> str:
        return self.alias or self.name

    def applies(self, texts: Mapping[str, Texts]) -> bool:
        def holds(condition: tuple[str, ...]) -> bool:
            return next(iter(texts.get(condition[0], ())), "") in condition[1:]

        is_ruled_out = bool(self.unless) and all(map(holds, self.unless))
        return (not self.when or holds(self.when)) and not is_ruled_out

    def value(self, posted: Posted) -> Any:
        """Read this field's value from a posted form. Raises ValueError if it is not valid."""
        texts = posted.texts.get(self.key, ())
        if fault := posted.faults.get(self.key):
            raise ValueError(fault)
        if self.source and (wanted := posted.text(SEARCH_BOX + self.key).strip()):
            raise ValueError(f"needs a choice: “{wanted}” is not the whole name of just one")
        if self.kind is FILE and (data := posted.files.get(self.key)) is not None:
            if not data:
                raise ValueError("is an empty file")
            if len(data) > self.largest:
                raise ValueError(f"is over {self.largest // 2**20} MB")
            return data
        if self.kind is FILE or not "".join(texts).strip():
            if self.required:
                raise ValueError("is required")
            return self.kind.blank
        if not is_storable("".join(texts)):
            raise ValueError(UNSTORABLE)
        return self.kind.read(texts)


def choice(name: str, label: str, among: Iterable[StrEnum], hint: str = "", **more: Any) -> Field:
    return Field(name, label, CHOICE, hint, choices=choices_of(among), required=True, **more)


def choices_of(members: Iterable[str]) -> Choices:
    return [(str(member), words(member)) for member in members]


class Folded(str):
    """A heading whose fields are out of sight until they are opened, filled in or refused."""


class Section(NamedTuple):
    heading: str
    fields: list[Field]

    @property
    def is_folded(self) -> bool:
        return isinstance(self.heading, Folded)

    def is_in_use(self, texts: Mapping[str, Texts], marked: Collection[str]) -> bool:
        """Whether a field is `marked` for attention, or holds something other than its default."""
        defaults = Form(*self.fields).initial_texts(None)
        return any(
            field.key in marked or _digest(field, texts) != _digest(field, defaults)
            for field in self.fields
        )


class Form:
    """A list of fields. A string among them is a heading for the fields that follow it."""

    def __init__(self, *parts: Field | str) -> None:
        self.parts = parts
        self.fields = [part for part in parts if isinstance(part, Field)]

    def sections(self) -> list[Section]:
        """The fields under each heading. Those before the first have an empty one."""
        sections = [Section("", [])]
        for part in self.parts:
            if isinstance(part, Field):
                sections[-1].fields.append(part)
            else:
                sections.append(Section(part, []))
        return sections

    def with_choices(self, **choices: Choices) -> Self:
        """Return a copy with more choices for the named fields, such as those from the database."""
        return type(self)(
            *(
                replace(part, choices=[*part.choices, *choices[part.name]])
                if isinstance(part, Field) and part.name in choices
                else part
                for part in self.parts
            )
        )

    def with_prefix(self, prefix: str, when: tuple[str, ...] = ()) -> Iterator[Field]:
        """Yield the fields with a prefix on their paths, for use in a larger form."""
        for field in self.fields:
            yield replace(field, name=f"{prefix}.{field.name}", when=when)

    def initial_texts(self, document: Mapping[str, Any] | None) -> dict[str, Texts]:
        """Return the inputs' initial text, from a resource as the API gives it or the defaults."""
        texts: dict[str, Texts] = {}
        for field in self.fields:
            value = _find(document or {}, field.name, field.default)
            texts[field.key] = field.kind.show(value) if value is not None else ()
            if document and not field.applies(texts) and field.alias:
                texts[field.key] = ()
        return texts

    def digest(self, texts: Mapping[str, Texts]) -> str:
        return ".".join(_digest(field, texts) for field in self.fields)

    def parse(
        self,
        model: type[AnyInput],
        posted: Posted,
        *,
        edit: bool = False,
        current: Mapping[str, Any] | None = None,
        fixed: Mapping[str, Any] | None = None,
    ) -> AnyInput:
        """Turn a posted form, and the `fixed` values that it does not ask for, into a request body.

        An edit holds only the fields that the person changed, so it does not undo a colleague's
        changes. The API replaces a nested object whole, so its unchanged members are taken from the
        `current` resource.
        """
        body, errors = self.read(posted)
        if edit:
            body = self._changes(body, posted, current or {})
        try:
            parsed = validate_input(model.model_validate, {**body, **(fixed or {})})
        except Invalid as problem:
            if not errors:
                raise
            errors = field_errors(problem) | errors
        if errors:
            raise Invalid(errors)
        return parsed

    def read(self, posted: Posted) -> tuple[dict[str, Any], dict[str, str]]:
        """Return the unvalidated body, without its blank fields, and each field's error."""
        body: dict[str, Any] = {}
        errors: dict[str, str] = {}
        for field in self.fields:
            try:
                value = field.value(posted) if field.applies(posted.texts) else None
            except ValueError as error:
                errors[field.name] = str(error)
                continue
            if value is not None and value != []:
                *groups, last = field.name.split(".")
                place = body
                for group in groups:
                    place = place.setdefault(group, {})
                place[last] = value
        return body, errors

    def _changes(
        self, body: Mapping[str, Any], posted: Posted, current: Mapping[str, Any]
    ) -> dict[str, Any]:
        before = dict(enumerate(posted.text(ORIGINAL_DIGESTS).split(".")))
        changed: dict[str, Any] = {}
        for place, field in enumerate(self.fields):
            if field.applies(posted.texts) and before.get(place) != _digest(field, posted.texts):
                top, _, member = field.name.partition(".")
                if not member:
                    changed[top] = body.get(top, field.kind.blank)
                    continue
                typed = body.get(top, {})
                group = (changed[top] or {}) if top in changed else current.get(top) or typed
                group = {**group, member: typed.get(member)}
                changed[top] = {name: v for name, v in group.items() if v is not None} or None
        return changed


def field_errors(problem: Problem) -> dict[str, str]:
    return {each["field"]: each["message"] for each in problem.details.get("fields", ())}


def _find(document: Any, name: str, default: Any) -> Any:
    for step in name.split("."):
        if not isinstance(document, Mapping) or step not in document:
            return default
        document = document[step]
    return document


def _digest(field: Field, texts: Mapping[str, Texts]) -> str:
    """Hash a field's text, to tell later whether the person changed it.

    Browsers rewrite line breaks, and a one-line input drops them, so those differences are ignored.
    """
    typed = texts.get(field.key, ())
    text = "\t".join(sorted(typed) if field.source else typed).rstrip("\t").replace("\r", "")
    if field.kind.widget not in ("prose", "body"):
        text = text.replace("\n", "")
    return f"{crc32(text.encode()):x}"
