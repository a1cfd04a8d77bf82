"""The stack leaves room under each of AWS's quotas, and docs/quotas.md says how much."""

import json
import re
from collections import defaultdict
from functools import cache
from itertools import product
from pathlib import Path

import pytest

from tests.cloud.as_deployed import GIVEN, OWN_STORES, Deployed
from tests.templates import ROOT, read, resources, transformed

FUNCTION, ROLE = "AWS::Lambda::Function", "AWS::IAM::Role"
STACKS = [
    {"Size": size, "EmailProvider": provider, **stores}
    for size, provider, stores in product(
        ("tiny", "small", "large"), ("sendgrid", "ses"), ({}, OWN_STORES)
    )
]
OWNERS_TEXTS = GIVEN.keys() & read("template.yaml")["Parameters"].keys()
QUOTAS = {
    "Resources in a template": 500,
    "Parameters of a template": 200,
    "Outputs of a template": 200,
    "Bytes of a template": 1_000_000,
    "Dynamic references in a template": 60,
    "Resources in all the nested stacks and their parent": 2500,
    "Bytes of a function's environment": 4096,
    "Bytes of a function's resource policy": 20_480,
    "Routes of an API": 300,
    "Integrations of an API": 300,
    "Managed policies on a role": 10,
    "Characters of a role's inline policies": 10_240,
    "Characters of a managed policy": 6144,
    "Roles in an account": 1000,
    "Rules on an event bus": 100,
    "Origins of a distribution": 25,
    "Cache behaviours of a distribution": 25,
}
# A fifth is kept free for a later release, and for longer values than the ones tried here.
MOST = {name: 0.8 * quota for name, quota in QUOTAS.items()}
# The console needs nearly every setting. The owner's values are long here, and 256 bytes stay free.
MOST["Bytes of a function's environment"] = 4096 - 256


@cache
def nested():
    return {path.stem: read(path) for path in ROOT.glob("infra/*.yaml")}


def resource_policies(stack):
    """Lambda keeps a statement for each permission, in one policy for each function."""
    statements = defaultdict(list)
    for each in stack.made("AWS::Lambda::Permission").values():
        function = each["FunctionName"]["Ref"]
        statements[function].append(
            {
                "Sid": "x" * 100,
                "Effect": "Allow",
                "Principal": {"Service": each["Principal"]},
                "Action": each["Action"],
                "Resource": {"Fn::GetAtt": [function, "Arn"]},
                "Condition": {"ArnLike": {"AWS:SourceArn": each["SourceArn"]}},
            }
        )
    head = {"Version": "2012-10-17", "Id": "default"}
    return [head | {"Statement": each} for each in statements.values()]


def used_by_templates():
    """A resource counts here whether or not its condition lets it be made."""
    templates = [transformed(), *nested().values()]
    [api] = resources(transformed(), "AWS::ApiGatewayV2::Api").values()
    routes = [
        each for path in api["Properties"]["Body"]["paths"].values() for each in path.values()
    ]
    edge = nested()["edge"]["Resources"]["Distribution"]["Properties"]["DistributionConfig"]
    return {
        "Resources in a template": max(len(each["Resources"]) for each in templates),
        "Parameters of a template": max(len(each["Parameters"]) for each in templates),
        "Outputs of a template": max(len(each["Outputs"]) for each in templates),
        "Bytes of a template": max(len(json.dumps(each)) for each in templates),
        "Dynamic references in a template": max(
            json.dumps(each).count("{{resolve:") for each in templates
        ),
        "Resources in all the nested stacks and their parent": sum(
            len(each["Resources"]) for each in templates
        ),
        "Routes of an API": len(routes),
        "Integrations of an API": sum("x-amazon-apigateway-integration" in each for each in routes),
        "Roles in an account": sum(len(resources(each, ROLE)) for each in templates),
        "Origins of a distribution": len(edge["Origins"]),
        "Cache behaviours of a distribution": 1 + len(edge["CacheBehaviors"]),
    }


def used_by(stack):
    roles = stack.made(ROLE).values()
    return {
        "Bytes of a function's environment": max(
            stack.size(each["Environment"]["Variables"]) for each in stack.made(FUNCTION).values()
        ),
        "Bytes of a function's resource policy": max(map(stack.size, resource_policies(stack))),
        "Managed policies on a role": max(
            len(stack.filled(each.get("ManagedPolicyArns", []))) for each in roles
        ),
        "Characters of a role's inline policies": max(
            stack.size(each.get("Policies", [])) for each in roles
        ),
        "Characters of a managed policy": max(
            stack.size(each["PolicyDocument"])
            for each in stack.made("AWS::IAM::ManagedPolicy").values()
        ),
        "Rules on an event bus": len(stack.made("AWS::Events::Rule")),
    }


@cache
def used():
    """The most that any size, provider and choice of stores takes."""
    stacks = [used_by(Deployed(**parameters)) for parameters in STACKS]
    return used_by_templates() | {name: max(each[name] for each in stacks) for name in stacks[0]}


def test_every_nested_stack_is_measured():
    assert len(nested()) == len(resources(transformed(), "AWS::CloudFormation::Stack"))
    assert used().keys() == QUOTAS.keys()


def test_each_stack_has_under_400_resources():
    assert used()["Resources in a template"] < 400


@pytest.mark.parametrize("name", QUOTAS)
def test_each_quota_has_room_left(name):
    assert used()[name] <= MOST[name]


def test_the_docs_give_each_quota_and_what_is_used_to_within_a_twentieth():
    section = Path("docs/quotas.md").read_text().split("## The stack")[1].split("\n## ")[0]
    rows = re.findall(r"\| ([^|]+) \| ([\d,]+) \| ([\d,]+) \|$", section.replace(",", ""), re.M)
    assert {name: int(quota) for name, _, quota in rows} == QUOTAS
    assert {name: int(taken) for name, taken, _ in rows} == pytest.approx(used(), rel=0.05)


def test_the_owners_values_may_come_to_as_many_bytes_as_the_docs_say():
    assert "1,700 bytes together" in Path("docs/quotas.md").read_text()
    for parameters in STACKS:
        stack = Deployed(
            **dict.fromkeys(OWNERS_TEXTS, "") | {"EmailFooter": "x" * 1700} | parameters
        )
        assert used_by(stack)["Bytes of a function's environment"] <= 4096


def test_names_fit_with_the_longest_name_of_a_stack():
    """CloudFormation shortens the names that it makes up, so only given ones can be too long."""
    stack = Deployed(Size="small", EmailProvider="ses")
    for kind in ("AWS::Scheduler::Schedule", "AWS::SES::ConfigurationSet"):
        for name, each in stack.made(kind).items():
            assert re.fullmatch(r"[\w-]{1,64}", stack.filled(each["Name"])), name
    for name, rule in stack.made("AWS::Events::Rule").items():
        assert all(len(target["Id"]) <= 64 for target in rule["Targets"]), name
    for kind, key in (
        (FUNCTION, "FunctionName"),
        (ROLE, "RoleName"),
        ("AWS::SQS::Queue", "QueueName"),
    ):
        assert [name for name, each in stack.made(kind).items() if key in each] == []


def test_a_new_account_can_make_every_function():
    """It may have a concurrency of 10, of which none can be reserved, and 3,008 MB at most."""
    for name, function in resources(transformed(), FUNCTION).items():
        properties = function["Properties"]
        assert "ReservedConcurrentExecutions" not in properties, name
        assert properties["MemorySize"] <= 3008, name
        assert properties["Timeout"] <= 900, name
    assert "ProvisionedConcurrencyConfig" not in json.dumps(transformed())


def test_each_function_has_twice_the_peak_memory_that_the_docs_give_it():
    section = Path("docs/performance.md").read_text().split("## Memory")[1].split("\n## ")[0]
    sizes = {
        each["Properties"]["Code"]["S3Key"].removeprefix("functions/"): each["Properties"][
            "MemorySize"
        ]
        for each in resources(transformed(), FUNCTION).values()
    }
    for size, row in re.findall(r"^\| (\d+) \|(.*)", section.replace(",", ""), re.M):
        for name, peak in re.findall(r"`(\w+)` (\d+)", row):
            assert sizes.pop(name) == int(size) >= 2 * int(peak), name
    assert set(sizes.values()) == {512}
