"""Adds CloudFront in an update of its own.

AWS may refuse CloudFront to a new account, and a refusal in the first deploy would roll the
database back too. So a stack starts with UseCloudFront=pending. The stack itself then remembers
that CloudFront is wanted, which `false` could not say.
"""

from collections.abc import Mapping

import click

from handbill_tools.cloud.stack import DeployedStack
from handbill_tools.cloud.updates import RolledBackError, set_parameters

PENDING = "pending"
_UNVERIFIED = "account must be verified"


def override(stack: DeployedStack | None, given: Mapping[str, str]) -> str | None:
    """The UseCloudFront that `sam deploy` must get in place of the given one, if any."""
    wanted = given.get("UseCloudFront", "true")
    if stack is None or is_pending(stack):
        return PENDING if wanted == "true" else None
    # sam's --save-params can save "pending", which would remove a distribution that exists.
    return "true" if wanted == PENDING else None


def is_pending(stack: DeployedStack) -> bool:
    return stack.parameters.get("UseCloudFront") == PENDING


def add(stack: DeployedStack) -> str | None:
    """Adds CloudFront to the stack. Returns None, or an explanation if AWS refused."""
    click.echo("Adding CloudFront. This takes several minutes.")
    changes = {"UseCloudFront": "true"}
    if stack.parameters.get("PublicUrl") == stack.output("ApiUrl"):
        changes["PublicUrl"] = ""  # The gateway's address only stood in after a refusal.
    try:
        set_parameters(stack, changes)
    except RolledBackError as error:
        remedy = (
            "Ask AWS Support to verify the account, and quote that message"
            if _UNVERIFIED in error.message
            else "Mend that"
        )
        meanwhile = (
            "answers 403, since WebAclArn is set"
            if stack.parameters.get("WebAclArn")
            else f"answers at {stack.output('ApiUrl')}"
        )
        return (
            f"CloudFront was not added. {error.message}\n"
            f"{remedy}, then run `make deploy` again.\n"
            f"The database and the rest of the stack are kept. Until then the API {meanwhile}."
        )
    return None
