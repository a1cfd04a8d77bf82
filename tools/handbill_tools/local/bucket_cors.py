"""A bucket's CORS rules. moto's own reading of them ignores methods and headers."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any


def cors_headers(
    rules: Sequence[Mapping[str, Any]], origin: str, method: str, headers: Sequence[str] = ()
) -> dict[str, str]:
    """The CORS headers of the first rule that allows the request, or none if no rule does."""
    for rule in rules:
        allowed_headers = [name.lower() for name in rule.get("AllowedHeaders", [])]
        if (
            _matches(origin, rule["AllowedOrigins"])
            and method in rule["AllowedMethods"]
            and all(_matches(name.lower(), allowed_headers) for name in headers)
        ):
            answer = {
                "Access-Control-Allow-Origin": "*" if "*" in rule["AllowedOrigins"] else origin,
                "Access-Control-Allow-Methods": ", ".join(rule["AllowedMethods"]),
                "Access-Control-Allow-Headers": ", ".join(headers),
                "Access-Control-Expose-Headers": ", ".join(rule.get("ExposedHeaders", [])),
                "Access-Control-Max-Age": str(rule.get("MaxAge", "")),
                "Vary": "Origin",
            }
            return {name: value for name, value in answer.items() if value}
    return {}


def _matches(text: str, patterns: Iterable[str]) -> bool:
    return any(re.fullmatch(re.escape(each).replace(r"\*", ".*"), text) for each in patterns)
