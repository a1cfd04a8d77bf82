"""The system to check. `handbill dev` is described as a stack too, so the checks are the same."""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import boto3
import httpx
from botocore.config import Config
from click import ClickException

from handbill.kit.user_agent import USER_AGENT
from handbill_tools.cloud.stack import DeployedStack, deployed_stack
from handbill_tools.cloud.tokens import sign_for_stack
from handbill_tools.local import account
from handbill_tools.running import address_of_running

# The gateway gives up on a function after 30 seconds, and its answer says more than a timeout.
_REQUEST_SECONDS = 35
_TOKEN_SECONDS = 3600
USER_ID = "handbill-doctor"
_ADMIN = {"sub": USER_ID, "role": "SUPER_ADMIN"}
_PARAMETER_SETTINGS = (
    "PUBLIC_URL",
    "APP_BASE_URL",
    "CURRENCY",
    "EMAIL_PROVIDER",
    "SES_FROM_ADDRESS",
)


@dataclass(frozen=True)
class Target:
    stack: DeployedStack
    http: httpx.Client
    admin_token: Callable[[], str]
    queue_urls: Callable[[], dict[str, str]]
    """By each queue's name in the template."""
    logs: str
    """Where the functions' logs are, in words that fit into a sentence."""
    local_aws_url: str | None = None

    @property
    def is_local(self) -> bool:
        return self.local_aws_url is not None

    @property
    def has_own_cdn(self) -> bool:
        return self.parameter("UseCloudFront") == "false"

    @property
    def public_address(self) -> str:
        """The stack's Url output, or PublicUrl if the operator has put their own CDN in front."""
        own = self.parameter("PublicUrl") if self.has_own_cdn else ""
        return (own or self.stack.output("Url")).rstrip("/")

    def parameter(self, name: str) -> str:
        return self.stack.parameters.get(name, "").strip()

    def name_of(self, parameter: str) -> str:
        """What the operator knows it as: under `handbill dev`, PublicUrl is PUBLIC_URL."""
        return re.sub(r"\B(?=[A-Z])", "_", parameter).upper() if self.is_local else parameter

    def how_to_set(self, parameter: str) -> str:
        """The start of a sentence, such as "Deploy with PublicUrl"."""
        return f"{'Start' if self.is_local else 'Deploy'} with {self.name_of(parameter)}"

    def aws(self, service: str) -> Any:
        config = Config(
            connect_timeout=5,
            read_timeout=15,
            retries={"mode": "standard", "total_max_attempts": 2},
            proxies={} if self.is_local else None,
        )
        return self.stack.session.client(service, endpoint_url=self.local_aws_url, config=config)


@contextmanager
def deployed(name: str, region: str | None, profile: str | None) -> Iterator[Target]:
    with deployed_stack(name, region, profile) as stack, _http_client(use_proxies=True) as http:
        stack.output("Url")  # Every check would only repeat that this is no finished Handbill.
        yield Target(
            stack,
            http,
            lambda: sign_for_stack(stack, _ADMIN | {"exp": int(time.time()) + _TOKEN_SECONDS}),
            stack.queue_urls,
            logs="the stack's log group",
        )


@contextmanager
def local(data: Path) -> Iterator[Target]:
    url = address_of_running(data)
    with _http_client(use_proxies=False) as http:
        try:
            functions = http.get(f"{url}/_local/env").raise_for_status().json()
            token = http.post(f"{url}/_local/token", json=_ADMIN).raise_for_status().json()["token"]
        except httpx.HTTPError:
            message = f"Handbill is using {data}, but does not answer at {url}. Is it starting?"
            raise ClickException(message) from None
        settings = {name: value for each in functions.values() for name, value in each.items()}

        def queue_urls() -> dict[str, str]:
            urls = target.aws("sqs").list_queues()["QueueUrls"]
            return {each.rpartition("/")[2]: each for each in urls}

        target = Target(
            _as_stack(url, settings),
            http,
            lambda: token,
            queue_urls,
            logs=str(data / "logs"),
            local_aws_url=settings["AWS_ENDPOINT_URL"],
        )
        yield target


def _as_stack(url: str, settings: dict[str, str]) -> DeployedStack:
    """A setting such as STRIPE_API_URL has the name of its parameter or output, StripeApiUrl."""
    parameters, outputs = {}, {"Url": url}
    for setting, value in settings.items():
        name = setting.title().replace("_", "")
        if setting in _PARAMETER_SETTINGS or setting.endswith("_API_URL"):
            parameters[name] = value
        elif setting.endswith("_SECRET_ARN"):
            outputs[name] = value
    session = boto3.Session("local", account.SECRET_KEY, region_name=account.REGION)
    return DeployedStack("local", "running", parameters, outputs, session)


def _http_client(*, use_proxies: bool) -> httpx.Client:
    return httpx.Client(
        headers={"user-agent": f"{USER_AGENT}-doctor/1"},
        timeout=httpx.Timeout(_REQUEST_SECONDS, connect=5),
        trust_env=use_proxies,
    )
