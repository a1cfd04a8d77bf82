"""A deployed stack, reached with the operator's own credentials."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import boto3
import botocore.session
from botocore import exceptions
from click import ClickException

from handbill.kit.user_agent import USER_AGENT


class NoStackError(ClickException):
    pass


@dataclass(frozen=True)
class DeployedStack:
    name: str
    status: str
    parameters: dict[str, str]
    outputs: dict[str, str]
    session: Any

    def output(self, name: str) -> str:
        if name not in self.outputs:
            raise ClickException(
                f"The stack {self.name} ({self.status}) has no output {name}. "
                "Is it Handbill's, and has its deploy finished?"
            )
        return self.outputs[name]

    def queue_urls(self) -> dict[str, str]:
        """Each queue's URL, by the queue's name in the template."""
        listing = self.session.client("cloudformation").get_paginator("list_stack_resources")
        return {
            each["LogicalResourceId"]: each["PhysicalResourceId"]
            for each in listing.paginate(StackName=self.name).search("StackResourceSummaries")
            if each["ResourceType"] == "AWS::SQS::Queue" and each.get("PhysicalResourceId")
        }


@contextmanager
def deployed_stack(name: str, region: str | None, profile: str | None) -> Iterator[DeployedStack]:
    """Within the block, AWS's failures become messages for the operator."""
    try:
        core = botocore.session.get_session()
        session = boto3.Session(botocore_session=core, region_name=region, profile_name=profile)
        core.user_agent_extra += f" {USER_AGENT}"
        yield _described(name, session)
    except exceptions.NoCredentialsError:
        raise ClickException(
            "No AWS credentials were found. Sign in with the AWS CLI, or give --profile."
        ) from None
    except exceptions.NoRegionError:
        raise NoStackError("No AWS region is set. Give --region.") from None
    except (exceptions.BotoCoreError, exceptions.ClientError) as error:
        raise ClickException(str(error)) from error


def _described(name: str, session: Any) -> DeployedStack:
    try:
        [found] = session.client("cloudformation").describe_stacks(StackName=name)["Stacks"]
    except exceptions.ClientError as error:
        if "does not exist" in str(error):
            raise NoStackError(f"There is no stack {name} in {session.region_name}.") from None
        raise
    parameters = {
        each["ParameterKey"]: each.get("ParameterValue", "") for each in found.get("Parameters", [])
    }
    outputs = {each["OutputKey"]: each["OutputValue"] for each in found.get("Outputs", [])}
    return DeployedStack(name, found["StackStatus"], parameters, outputs, session)
