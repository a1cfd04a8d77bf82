"""The stack's own secrets: its stores' credentials, and the keys that sign and verify.

CloudFormation fills in at most 60 secrets at a deploy, and those go to the serving functions, which
must start without boto3. In every other function a setting holds a pointer, `<secret:ARN>` or
`<secret:ARN#field>`. It is fetched on first use, if the function's role allows that.
"""

import json
import re

from handbill.kit import aws, process

POINTER = re.compile(r"<secret:([^#>]+)(?:#(\w+))?>")

revealed: set[str] = set()
"""The secrets that this process has read, so that the logs can hide them."""


@process.once
def reveal(setting: str) -> str:
    """The setting, with each pointer replaced. Raises `Unavailable` if one cannot be fetched."""
    return POINTER.sub(lambda pointer: _fetch(*pointer.groups()), setting)


@process.once
def rotating_keys(current: str, previous: str, pair: str) -> list[str]:
    """The current key, and then the previous one if there is one.

    `pair` is the secret as the stack keeps it, in JSON. A key that is set by itself wins.
    """
    stored = json.loads(reveal(pair)) if pair else {}
    keys = (current or stored.get("current", ""), previous or stored.get("previous", ""))
    found = [key.strip() for key in keys if key.strip()]
    revealed.update(found)
    return found


def _fetch(arn: str, field: str | None) -> str:
    with aws.errors_as_unavailable("secret store"):
        text: str = aws.client("secretsmanager").get_secret_value(SecretId=arn)["SecretString"]
    value = str(json.loads(text)[field]) if field else text.strip()
    revealed.add(value)
    return value
