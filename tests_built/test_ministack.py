"""A real `sam deploy` of the build, to MiniStack on loopback, with the local stores as its own."""

import json
import subprocess
import time
from datetime import UTC, datetime
from functools import partial

import boto3
import pytest

from handbill_tools.local.account import aws_variables
from handbill_tools.local.child import base_environment
from handbill_tools.local.server import LOOPBACK, free_port
from handbill_tools.local.tokens import sign
from handbill_tools.tour import banners
from handbill_tools.tour.guide import ADMIN, Guide
from tests_built.programs import ROOT, sample_event, serving

STACK = "handbill"


@pytest.fixture(scope="module")
def endpoint(tmp_path_factory):
    port, folder = free_port(), tmp_path_factory.mktemp("ministack")
    settings = aws_variables(f"http://{LOOPBACK}:{port}") | {
        "BIND_HOST": LOOPBACK,
        "MINISTACK_HOST": LOOPBACK,
        "GATEWAY_PORT": str(port),
        # These two would listen on every interface.
        "IOT_MTLS_ENABLED": "0",
        "SFTP_ENABLED": "0",
        # It clears away containers when it starts, so it is given no Docker to find.
        "DOCKER_HOST": f"unix://{folder}/no-docker",
        "TMPDIR": str(folder),
    }
    program = ROOT / ".venv-ministack/bin/ministack"
    with serving([program], port, settings, folder / "ministack.log") as url:
        yield url


@pytest.fixture(scope="module")
def aws(system, endpoint):
    """The running system has given this process its dummy keys."""
    return partial(boto3.client, endpoint_url=endpoint)


def own_resources(aws, system):
    """The parameters of a host that brings its own network and stores."""
    ec2, secrets = aws("ec2"), aws("secretsmanager")
    vpc = ec2.create_vpc(CidrBlock="10.0.0.0/16")["Vpc"]["VpcId"]
    subnets = [ec2.create_subnet(VpcId=vpc, CidrBlock=f"10.0.{n}.0/24") for n in (1, 2)]
    stores = {"DatabaseUrlSecret": system.postgres.url, "RedisUrlSecret": system.valkey.url}
    return {
        "VpcId": vpc,
        "SubnetIds": ",".join(subnet["Subnet"]["SubnetId"] for subnet in subnets),
        "UseCloudFront": "false",
    } | {
        name: secrets.create_secret(Name=name, SecretString=url)["ARN"]
        for name, url in stores.items()
    }


@pytest.fixture(scope="module")
def deployment(system, aws, endpoint, tmp_path_factory):
    """Starts from an empty database. If it fails, what it had made by then is kept."""
    with system.postgres.connect() as database:
        database.run("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
    # Without this, the SAM CLI asks the internet for its latest version.
    home = tmp_path_factory.mktemp("home")
    (home / ".aws-sam").mkdir()
    (home / ".aws-sam/metadata.json").write_text(json.dumps({"lastVersionCheck": time.time()}))
    quiet = {"SAM_CLI_TELEMETRY": "0", "SAM_CLI_POLL_DELAY": "1", "HOME": str(home)}
    parameters = {"TimeZone": "Asia/Singapore", "Currency": "SGD", **own_resources(aws, system)}
    command = [
        *(ROOT / ".venv-sam/bin/sam", "deploy", "--stack-name", STACK),
        *("--no-confirm-changeset", "--no-progressbar", "--disable-rollback"),
        *("--parameter-overrides", *(f"{name}={value}" for name, value in parameters.items())),
    ]
    variables = base_environment() | aws_variables(endpoint) | quiet
    return subprocess.run(
        command, cwd=ROOT, env=variables, capture_output=True, text=True, timeout=300
    )


def test_the_whole_stack_is_created(deployment, aws):
    cloudformation = aws("cloudformation")
    failures = [
        f"{event['LogicalResourceId']}: {event.get('ResourceStatusReason')}"
        for event in cloudformation.describe_stack_events(StackName=STACK)["StackEvents"]
        if event["ResourceStatus"].endswith("FAILED")
    ]
    assert failures == []
    assert deployment.returncode == 0, deployment.stderr
    [stack] = cloudformation.describe_stacks(StackName=STACK)["Stacks"]
    assert stack["StackStatus"] == "CREATE_COMPLETE"


@pytest.mark.usefixtures("deployment")
def test_the_deployed_functions_make_and_serve_a_banner(system, aws, monkeypatch):
    resources = aws("cloudformation").describe_stack_resources(StackName=STACK)["StackResources"]
    made = {each["LogicalResourceId"]: each.get("PhysicalResourceId") for each in resources}
    functions = {name: made.get(each.logical_id) for name, each in system.stack.functions.items()}
    # This stack sends through SendGrid.
    assert [name for name, deployed in functions.items() if not deployed] == ["ses_event_writer"]

    def invoke(name, event):
        answer = aws("lambda").invoke(FunctionName=functions[name], Payload=json.dumps(event))
        result = json.load(answer["Payload"])
        assert "FunctionError" not in answer, result
        return result

    # MiniStack drops an HTTP API's routes, so the local gateway stands in for them.
    monkeypatch.setattr(system, "invoke", invoke)
    secret = aws("secretsmanager").get_secret_value(SecretId=made["JwtSecret"])
    settings = {"JWT_SECRET": json.loads(secret["SecretString"])["current"]}
    token = sign(ADMIN, system.environment("banner_admin") | settings, datetime.now(UTC))
    banners.set_up(Guide(system.client, token))

    answer = invoke("banner_serve", sample_event("banner_serve"))
    [banner] = json.loads(answer["body"])["banners"]
    assert banner["title"] == banners.LOCAL_OFFER
