"""The inline system behind a socket, as `handbill dev` or as a deployed stack."""

import json
import os
from contextlib import ExitStack
from dataclasses import replace
from types import SimpleNamespace
from urllib.parse import parse_qsl

import pytest
from click.testing import CliRunner

from handbill.kit import aws
from handbill_tools import cli
from handbill_tools.local import control, control_calls
from handbill_tools.local.account import queue_url
from handbill_tools.local.data_folder import claimed
from handbill_tools.local.gateway import Response, json_response
from handbill_tools.local.http_server import HttpServer
from handbill_tools.local.parameters import secret_arn
from handbill_tools.running import record_address
from tests.cloud.conftest import stack  # noqa: F401

PROVIDERS = ("Stripe", "Mpesa", "Sendgrid", "Fcm")


class Front:
    """Stands before the gateway. `intercept` may answer a request in its place."""

    def __init__(self, system):
        self.system = system
        self.added_headers, self.settings = {}, {}
        self.delivers_events = True
        self.intercept = lambda request: None

    def answer(self, request):
        if request.path.startswith(control_calls.PREFIX):
            runner = SimpleNamespace(
                stack=self.system.stack,
                token=self.system.token,
                environment=lambda name: self.system.environment(name) | self.settings,
            )
            return control.answer_control(runner, request)
        response = self.intercept(request) or self.system.forward(
            replace(request, headers=[*request.headers, *self.added_headers.items()])
        )
        if request.path.startswith("/banners/events/") and self.delivers_events:
            self.system.drain()
        return response


class Account:
    """Lambda's quota and SNS's settings, which a test can change."""

    quota = unreserved = 1000
    is_in_sandbox = False
    spend_limit = 100
    refusal = None

    def answer(self, request):
        if "account-settings" in request.path:
            limits = {"ConcurrentExecutions": self.quota}
            limits["UnreservedConcurrentExecutions"] = self.unreserved
            return json_response({"AccountLimit": limits})
        if self.refusal:
            error = f"<ErrorResponse><Error><Code>{self.refusal}</Code></Error></ErrorResponse>"
            return Response(403, [], error.encode())
        action = dict(parse_qsl(request.body.decode()))["Action"]
        limit = f"<entry><key>MonthlySpendLimit</key><value>{self.spend_limit}</value></entry>"
        result = {
            "GetSMSSandboxAccountStatus": f"<IsInSandbox>{self.is_in_sandbox}</IsInSandbox>",
            "GetSMSAttributes": f"<attributes>{limit}</attributes>",
        }[action].replace("True", "true")
        body = f"<{action}Response><{action}Result>{result}</{action}Result></{action}Response>"
        return Response(200, [], body.encode())


class Run:
    def __init__(self, *arguments):
        result = CliRunner().invoke(cli.doctor, ["--json", *arguments], catch_exceptions=False)
        self.status, self.output = result.exit_code, result.output
        # The inline functions' log lines share this process's output.
        lines = [line for line in result.stdout.splitlines() if line.startswith('{"check"')]
        self.findings = {each["check"]: each for each in map(json.loads, lines)}

    def having(self, verdict):
        return {name for name, each in self.findings.items() if each["verdict"] == verdict}

    def says(self, check, verdict, found, advice=""):
        finding = self.findings[check]
        assert finding["verdict"] == verdict, finding
        assert found in finding["found"], finding
        assert advice in finding["advice"], finding


@pytest.fixture
def serve():
    """`serve(answer)` gives the address of a server that lasts for the test."""

    def start(answer):
        server = servers.enter_context(HttpServer(0))
        servers.enter_context(server.serving(answer))
        return server.url

    with ExitStack() as servers:
        yield start


@pytest.fixture
def front(system, serve):
    front = Front(system)
    front.url = front.settings["PUBLIC_URL"] = serve(front.answer)
    return front


@pytest.fixture
def doctor(front, tmp_path):
    """Runs the command without --stack."""
    with claimed(tmp_path):
        record_address(tmp_path, front.url)
        yield lambda: Run("--data", str(tmp_path), "--wait", "0")


@pytest.fixture
def account(system, serve):
    account = Account()
    url = serve(account.answer)
    os.environ.update(AWS_ENDPOINT_URL_LAMBDA=url, AWS_ENDPOINT_URL_SNS=url)
    return account


@pytest.fixture
def stack_doctor(system, stack, front, account, serve):  # noqa: F811
    """Runs the command with --stack. `front` acts as CloudFront."""
    origin_secret = json.loads(system.stack.secrets["OriginSecret"])["current"]
    front.added_headers = {"cloudfront-viewer-country": "KE", "x-origin-secret": origin_secret}
    stack.outputs = {
        f"{name}SecretArn": secret_arn(f"{name}Secret") for name in ("Jwt", *PROVIDERS)
    }
    stack.outputs |= {"Url": front.url, "ApiUrl": serve(Front(system).answer)}
    stack.parameters = system.providers.parameters | {
        "PublicUrl": front.url,
        "AppBaseUrl": "https://example.com",
        "Currency": "KES",
        "UseCloudFront": "true",
    }
    stack.queues = {name: queue_url(system.aws.url, name) for name in system.stack.queues}
    return lambda: Run("--stack", "shop", "--region", "us-east-1", "--wait", "0")


@pytest.fixture
def put_keys(system):
    """`put_keys("Fcm", token_uri="")` changes those fields for the test. `text` replaces all."""
    changed = set()

    def write(secret, text):
        aws.client("secretsmanager").put_secret_value(SecretId=secret, SecretString=text)

    def put(provider, text=None, **fields):
        changed.add(secret := f"{provider}Secret")
        write(secret, text or json.dumps(json.loads(system.stack.secrets[secret]) | fields))

    yield put
    for secret in changed:
        write(secret, system.stack.secrets[secret])
