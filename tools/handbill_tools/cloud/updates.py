"""Changes a deployed stack's parameters, and says why when AWS refuses."""

from collections.abc import Iterator, Mapping
from typing import Any
from uuid import uuid4

from botocore.exceptions import WaiterError
from click import ClickException

from handbill_tools.cloud.stack import DeployedStack


class RolledBackError(ClickException):
    """The update failed, and the stack is as it was. The message is AWS's reason."""


def set_parameters(stack: DeployedStack, changes: Mapping[str, str]) -> None:
    """Updates only these parameters. It keeps the template, so no declined change slips in."""
    cloudformation, token = stack.session.client("cloudformation"), f"handbill-{uuid4()}"
    cloudformation.update_stack(
        StackName=stack.name,
        UsePreviousTemplate=True,
        Parameters=[
            {"ParameterKey": name, "ParameterValue": changes[name]}
            if name in changes
            else {"ParameterKey": name, "UsePreviousValue": True}
            for name in {**stack.parameters, **changes}
        ],
        Capabilities=["CAPABILITY_IAM", "CAPABILITY_AUTO_EXPAND"],
        ClientRequestToken=token,
    )
    try:
        cloudformation.get_waiter("stack_update_complete").wait(
            StackName=stack.name, WaiterConfig={"Delay": 10, "MaxAttempts": 360}
        )
    except WaiterError as error:
        described = error.last_response.get("Stacks", [{}])[0]
        if described.get("StackStatus") != "UPDATE_ROLLBACK_COMPLETE":
            raise
        reasons = "\n".join(_failures(cloudformation, stack.name, token))
        raise RolledBackError(f"The update was rolled back.\n{reasons}") from None


def _failures(cloudformation: Any, stack: str, token: str | None = None) -> Iterator[str]:
    """A stack says only that a new nested stack failed, so the cause is read from that one."""
    for page in cloudformation.get_paginator("describe_stack_events").paginate(StackName=stack):
        for event in page["StackEvents"]:
            if token and event.get("ClientRequestToken") != token:
                return  # The newest come first, so the rest are from earlier updates.
            resource, status = event.get("PhysicalResourceId"), event["ResourceStatus"]
            if not status.endswith("_FAILED") or resource == event["StackId"]:
                continue
            yield f"{event['LogicalResourceId']}: {event.get('ResourceStatusReason', status)}"
            is_nested = event["ResourceType"] == "AWS::CloudFormation::Stack"
            if is_nested and resource and status == "CREATE_FAILED":
                yield from _failures(cloudformation, resource)
