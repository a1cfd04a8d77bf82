"""The values that the host sends with a message, for its template."""

import json
from typing import Annotated, Any

from pydantic import AfterValidator

from handbill.kit.api.fields import as_number

LARGEST_BYTES = 32 * 1024
DEEPEST = 8


def _depth(value: object) -> int:
    if not isinstance(value, dict | list):
        return 0
    return 1 + max(map(_depth, value.values() if isinstance(value, dict) else value), default=0)


def _checked(data: dict[str, Any]) -> dict[str, Any]:
    """Keys are sorted, so that a repeat in another order is the same request."""
    text = json.dumps(
        data, default=as_number, ensure_ascii=False, separators=(",", ":"), sort_keys=True
    )
    if len(text.encode()) > LARGEST_BYTES:
        raise ValueError(f"must be at most {LARGEST_BYTES // 1024} KiB as JSON")
    if _depth(data) > DEEPEST:
        raise ValueError(f"must be nested at most {DEEPEST} deep")
    plain: dict[str, Any] = json.loads(text)
    return plain


MessageData = Annotated[dict[str, Any], AfterValidator(_checked)]
