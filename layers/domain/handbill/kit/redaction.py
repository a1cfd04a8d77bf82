"""What may be said in a log.

An error's own words can quote anything, a name or a row included, so they are left out unless its
kind is known to quote no data. Whatever is left is then searched for what looks private.
"""

import os
import re
import traceback
from collections.abc import Iterator, Mapping
from urllib.parse import urlsplit

from handbill.kit import stack_secrets
from handbill.kit.errors import Problem, Unavailable

_HIDDEN = "[hidden]"
_LONGEST_TEXT = 2000
_SHORTEST_SECRET = 8  # Anything shorter would be found in ordinary words.
_SECRET_SETTING = re.compile(r"(SECRET|SIGNING_KEY|ACCESS_KEY|TOKEN|PASSWORD)(_PREVIOUS|_PAIR)?$")
_PRIVATE = re.compile(
    r"""
      (?<=://) [^\s/]* (?=@)                                 # a URL's user and password
    | (?<![^\s"'(<=,/:]) [^\s"(<=,/:@]+ (?:@|%40) [^\s"')>,]+  # an e-mail address
    | (?<=\?) \w+=[^\s"']*                                   # a query string
    | \b (?:Bearer|Basic) \s [^\s"']+
    | \b whsec_ [\w.+/=-]+                                   # a webhook's secret
    | \b hbwk_ \w+                                           # a write key
    | \b (?:eyJ|[sr]k_live_|[sr]k_test_|SG\.) [\w.-]+          # a JWT, or a provider's key
    | (?P<harmless> \b [0-9a-f]{8} (?:-[0-9a-f]{4}){3} -[0-9a-f]{12} \b
                  | \b \d{4}-\d\d-\d\d \b | \b \d{1,3} (?:\.\d{1,3}){3} \b )
    | (?<![\w-]) (?=[a-zA-Z_-]*\d) [\w-]{32,}                # anything else that is random
    | (?<![\w.]) \+? \d (?:[ ()-]{0,2}\d){8,14} (?!\w)       # a phone number
    """,
    re.VERBOSE,
)
# These speak of code, settings or the network.
_QUOTE_NO_DATA = (AttributeError, ImportError, NameError, OSError, TypeError, Unavailable)
# SQLSTATE classes whose message may hold a value: data exceptions, and RAISE.
_QUOTING_STATES = ("22", "P0")


def redacted(value: object) -> object:
    """A field of a log line. Of an object that is not plain data, only its type is given."""
    if value is None or isinstance(value, bool | int | float):
        return value
    if isinstance(value, str):
        return _hide_private(value)
    if isinstance(value, BaseException):
        return summary(value)
    if isinstance(value, Mapping):
        return {_hide_private(str(key)): redacted(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [redacted(item) for item in value]
    return f"<{type(value).__name__}>"


def summary(error: BaseException) -> str:
    words = _hide_private(_safe_message(error))
    return f"{type(error).__name__}: {words}" if words else type(error).__name__


def is_safe_to_log(error: BaseException) -> bool:
    """Whether it can be printed as it is."""
    return _hide_private(_safe_message(error)) == str(error)


def trace(error: BaseException) -> str:
    """A traceback, with the first cause first."""
    return "Traceback:\n" + "\nwhich led to:\n".join(
        "".join(traceback.format_tb(each.__traceback__)) + summary(each)
        for each in reversed(list(_chain(error)))
    )


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        yield error
        error = error.__cause__ or (None if error.__suppress_context__ else error.__context__)


def _safe_message(error: BaseException) -> str:
    """The part of an error's message that cannot quote data. It may be empty.

    A library's errors are recognised by its name, since a serving function must not import it.
    """
    package = type(error).__module__.partition(".")[0]
    if isinstance(error, _QUOTE_NO_DATA) or type(error) is RuntimeError:
        return str(error)
    if isinstance(error, Problem):
        return error.message if error.code == "PROVIDER_NOT_CONFIGURED" else error.code
    if package == "sqlalchemy" and (original := getattr(error, "orig", None)):
        return _safe_message(original)
    if package == "pg8000" and error.args and isinstance(report := error.args[0], dict):
        state = report.get("C", "")
        said = "" if state.startswith(_QUOTING_STATES) else report.get("M", "")
        return f"SQLSTATE {state} {said}".strip()
    if package == "pydantic_core" and (faults := getattr(error, "errors", None)):
        return "; ".join(map(_fault, faults()[:10]))
    if package == "botocore" and (response := getattr(error, "response", None)):
        return str(response.get("Error", {}).get("Code", ""))
    if package == "redis":
        return str(error).rpartition("caused error: ")[2].partition(", with args")[0]
    return str(error) if package in ("handbill", "pg8000", "alembic") else ""


def _fault(fault: Mapping[str, object]) -> str:
    place = fault["loc"] if fault["type"] != "extra_forbidden" else ()
    return f"{fault['type']} at {place}" if place else str(fault["type"])


def _hide_private(text: str) -> str:
    for secret in _secrets():
        text = text.replace(secret, _HIDDEN)
    if len(text) > _LONGEST_TEXT:  # At a space, since half an address would not be recognised.
        text = text[:_LONGEST_TEXT].rpartition(" ")[0] + "…"
    return _PRIVATE.sub(lambda found: found["harmless"] or _HIDDEN, text)


def _secrets() -> list[str]:
    found = [value for name, value in os.environ.items() if _SECRET_SETTING.search(name)]
    found += stack_secrets.revealed
    stores = [os.environ.get(name, "") for name in ("DATABASE_URL", "REDIS_URL")]
    for url in (*stores, *stack_secrets.revealed):
        try:
            found.append(urlsplit(url).password or "")
        except ValueError:
            found.append(url)
    return [secret for secret in found if len(secret) >= _SHORTEST_SECRET]
