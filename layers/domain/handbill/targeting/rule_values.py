"""The values that each rule type takes, in the one spelling that is compared."""

import re

from handbill.kit import countries, host_names
from handbill.kit.text import LONGEST_ID, is_id, is_storable
from handbill.targeting.devices import DEVICES
from handbill.targeting.keywords import MOST_WORDS, words_of

_LANGUAGE = re.compile("[a-z]{2,3}")
_LONGEST = 253
_LONGEST_PHRASE = 100


def device(value: object) -> str:
    return _one_of(value, *DEVICES)


def login_state(value: object) -> str:
    return _one_of(value, "logged_in", "anonymous")


def flag(value: object) -> bool:
    return value if isinstance(value, bool) else _one_of(value, "true", "false") == "true"


def hour(value: object) -> int:
    return _number(value, 23, "an hour from 0 to 23")


def weekday(value: object) -> int:
    return _number(value, 6, "a day from 0 (Sunday) to 6")


def segment(value: object) -> str:
    name = _text(str(value) if type(value) is int else value)
    if not name:
        raise _refusal(value, f"a segment name of up to {_LONGEST} characters")
    return name.casefold()


def country(value: object) -> str:
    return countries.code(value if isinstance(value, str) else repr(value)).lower()


def language(value: object) -> str:
    if not _LANGUAGE.fullmatch(subtag := _text(value)):
        raise _refusal(value, "a language code such as en")
    return subtag


def host(value: object) -> str:
    if not (name := host_names.canonical(_text(value))):
        raise _refusal(value, "a host such as example.com, which covers its subdomains")
    return name


def category(value: object) -> str:
    """The host's id, so its case matters. The category need not be in the catalogue yet."""
    id = str(value) if type(value) is int else value
    if not (isinstance(id, str) and is_id(id)):
        raise _refusal(value, f"a category's id of 1 to {LONGEST_ID} characters")
    return id


def keyword(value: object) -> str:
    text = str(value) if type(value) is int else value
    fits = isinstance(text, str) and len(text) <= _LONGEST_PHRASE and is_storable(text)
    words = words_of(str(text)) if fits else []
    if not 0 < len(words) <= MOST_WORDS:
        expected = f"a keyword of 1 to {MOST_WORDS} words and up to {_LONGEST_PHRASE} characters"
        raise _refusal(value, expected)
    return " ".join(words)


def _text(value: object) -> str:
    return value.strip().lower() if isinstance(value, str) and len(value) <= _LONGEST else ""


def _one_of(value: object, *choices: str) -> str:
    if (choice := _text(value)) not in choices:
        raise _refusal(value, f"one of {', '.join(choices)}")
    return choice


def _number(value: object, most: int, expected: str) -> int:
    digits = str(value) if type(value) is int else _text(value)
    if not (digits.isascii() and digits.isdigit() and int(digits) <= most):
        raise _refusal(value, expected)
    return int(digits)


def _refusal(value: object, expected: str) -> ValueError:
    return ValueError(f"{str(value)[:60]!r} is not {expected}")
