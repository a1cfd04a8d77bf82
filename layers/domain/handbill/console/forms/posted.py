"""What a browser sends for a form."""

from collections import defaultdict
from dataclasses import dataclass, field
from hashlib import sha256
from urllib.parse import parse_qs

from python_multipart.multipart import Field, File, FormParser, parse_options_header

from handbill.kit.api.operations import LARGEST_BODY
from handbill.kit.errors import Invalid, Problem
from handbill.kit.http.request import Request

_LARGEST_UPLOAD = 4_500_000  # About what is left of Lambda's 6 MB after base64.
_MOST_FIELDS = 3500  # Enough for a promotion with three full lists of 1,000 picks.
_UNREADABLE = {"form": f"is broken, or has over {_MOST_FIELDS:,} fields"}

# Buttons that every action understands.
BACK = "_back"
"""Show the form again as it was typed, and do nothing. Its value is the field to go to."""
CONFIRMED = "_confirmed"
_NOT_TYPED = (BACK, CONFIRMED, "token", "resume")


@dataclass(frozen=True)
class Posted:
    texts: dict[str, list[str]]
    files: dict[str, bytes] = field(default_factory=dict)
    file_names: dict[str, str] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)
    """What was found wrong with a field before the action began, by its input's name."""
    lost_files: dict[str, str] = field(default_factory=dict)
    """The faults that lost an upload. They are shown even if the form is only shown again."""

    def text(self, name: str) -> str:
        return next(iter(self.texts.get(name, ())), "")

    def typed(self) -> list[tuple[str, str]]:
        """The form's own inputs, for a page that carries them on."""
        inputs = ((name, texts) for name, texts in self.texts.items() if name not in _NOT_TYPED)
        return [(name, text) for name, texts in inputs for text in texts]

    def prose(self) -> list[str]:
        """The texts of several words, which are worth copying from a form that is gone."""
        return [text for _, text in self.typed() if " " in text.strip()]

    def digest(self) -> str:
        files = [(name, sha256(data).digest()) for name, data in self.files.items()]
        return sha256(repr((self.typed(), files)).encode()).hexdigest()


def from_query(query: str) -> Posted:
    try:
        return Posted(parse_qs(query, keep_blank_values=True, max_num_fields=_MOST_FIELDS))
    except ValueError:
        raise Invalid(_UNREADABLE) from None


def from_body(request: Request) -> Posted:
    kind, options = parse_options_header(request.headers.get("content-type", "").encode())
    if kind.lower() != b"multipart/form-data":
        return from_query(request.body(LARGEST_BODY).decode(errors="replace"))

    texts: dict[str, list[str]] = defaultdict(list)
    files: dict[str, bytes] = {}
    file_names: dict[str, str] = {}

    def keep_text(part: Field) -> None:
        texts[_text(part.field_name)].append(_text(part.value))

    def keep_file(part: File) -> None:
        # With no file chosen, a browser sends an empty one that has no name.
        if part.file_name or part.size:
            part.file_object.seek(0)
            files[_text(part.field_name)] = part.file_object.read()
            file_names[_text(part.field_name)] = _text(part.file_name)

    try:
        body = request.body(_LARGEST_UPLOAD)
    except Problem as large:
        message = (
            f"A form and its files may have {_LARGEST_UPLOAD:,} bytes in all, so nothing was saved."
            " Go back with your browser, and choose a smaller file."
        )
        raise Problem(large.status, large.code, message, large.details) from None
    limits = {"MAX_MEMORY_FILE_SIZE": _LARGEST_UPLOAD, "MAX_FIELDS": _MOST_FIELDS}
    try:
        parser = FormParser(
            "multipart/form-data",
            keep_text,
            keep_file,
            boundary=options.get(b"boundary"),
            config=limits,
        )
        parser.write(body)
        parser.finalize()
    except ValueError:
        raise Invalid(_UNREADABLE) from None
    return Posted(dict(texts), files, file_names)


def _text(data: bytes | None) -> str:
    return (data or b"").decode(errors="replace")
