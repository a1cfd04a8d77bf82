"""What S3 checks on a presigned POST, and moto does not.

Expiry is left out: a form is dated by the functions' clock, which may be anywhere.
"""

import base64
import hmac
import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from handbill_tools.local.account import SECRET_KEY

NEED_NO_CONDITION = ("bucket", "file", "policy", "x-amz-signature", "x-ignore-")


class Refusal(NamedTuple):
    status: int
    code: str
    message: str


def why_refused(bucket: str, form: Mapping[str, str], size: int | None) -> Refusal | None:
    """`form` has the fields that come before the file, and `size` is None if no file does."""
    fields = {name.lower(): value for name, value in form.items()} | {"bucket": bucket}
    if size is None or "key" not in fields:
        return Refusal(400, "InvalidArgument", "The form needs a key, and then one file.")
    if "policy" not in fields:
        return Refusal(403, "AccessDenied", "The form has no policy.")
    if fields.get("x-amz-signature") != _signature(fields):
        return Refusal(403, "SignatureDoesNotMatch", "The signature is not that of the policy.")
    unchecked = {name for name in fields if not name.startswith(NEED_NO_CONDITION)}
    for operator, first, second in _conditions(fields["policy"]):
        if operator == "content-length-range":
            if size < int(first):
                return Refusal(400, "EntityTooSmall", f"The file is under {first} bytes.")
            if size > int(second):
                return Refusal(400, "EntityTooLarge", f"The file is over {second} bytes.")
            continue
        name = first.removeprefix("$").lower()
        value = fields.get(name, "")
        if not (value.startswith(second) if operator == "starts-with" else value == second):
            return Refusal(403, "AccessDenied", f"The policy does not allow this {name}.")
        unchecked.discard(name)
    if unchecked:
        return Refusal(403, "AccessDenied", f"The policy does not name {min(unchecked)}.")
    return None


def _conditions(policy: str) -> list[Any]:
    """The policy's conditions as triples. {"key": "a"} is short for ["eq", "$key", "a"]."""
    return [
        ["eq", *next(iter(condition.items()))] if isinstance(condition, dict) else condition
        for condition in json.loads(base64.b64decode(policy))["conditions"]
    ]


def _signature(fields: Mapping[str, str]) -> str:
    """Signature Version 4: a chain of HMACs over the credential's scope, and then the policy."""
    _, *scope = fields.get("x-amz-credential", "").split("/")
    digest = f"AWS4{SECRET_KEY}".encode()
    for part in (*scope, fields["policy"]):
        digest = hmac.digest(digest, part.encode(), "sha256")
    return digest.hex()
