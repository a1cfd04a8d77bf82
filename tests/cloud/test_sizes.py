"""What each Size makes of the nested stacks."""

import json
import re
import subprocess
from pathlib import Path

import pytest

from handbill.kit.db import driver
from tests.templates import read, resources

# What `made` gives for the templates of the release, commit 544142e. It must never be regenerated.
RELEASED = Path(__file__).with_name("released_resources.json")
NO_VALUE = {"Ref": "AWS::NoValue"}


def made(template, size, snapshot="", ses_queue=""):
    """The template with its conditions decided, and without the resources that they leave out."""
    parameters = {"Size": size, "Snapshot": snapshot, "SesEventsQueue": ses_queue}

    def holds(name):
        return decided(template["Conditions"][name])

    def decided(node):
        match node:
            case {"Ref": name} if name in parameters:
                return parameters[name]
            case {"Condition": name} if len(node) == 1:
                return holds(name)
            case {"Fn::Equals": [left, right]}:
                return decided(left) == decided(right)
            case {"Fn::Not": [inner]}:
                return not decided(inner)
            case {"Fn::And": parts}:
                return all(map(decided, parts))
            case {"Fn::If": [name, yes, no]}:
                return decided(yes if holds(name) else no)
            case dict():
                pairs = ((key, decided(each)) for key, each in node.items() if key != "Condition")
                return {key: each for key, each in pairs if each != NO_VALUE}
            case list():
                return [decided(each) for each in node]
        return node

    kept = {
        name: each
        for name, each in template["Resources"].items()
        if "Condition" not in each or holds(each["Condition"])
    }
    return decided({"Resources": kept, "Outputs": template["Outputs"]})


def tiny(name):
    return made(read(f"infra/{name}.yaml"), "tiny")


@pytest.mark.parametrize("snapshot", ["", "restored"])
@pytest.mark.parametrize("size", ["small", "large"])
def test_a_released_stack_keeps_every_resource_as_it_is(size, snapshot):
    """Any property may be one that replaces a store or a secret's value, so all are compared."""
    case = f"{size} {snapshot}".strip()
    released = [each for each in json.loads(RELEASED.read_text()) if case in each["in"]]
    for stack in ("network", "database", "cache"):
        expected = {each["id"]: each["resource"] for each in released if each["stack"] == stack}
        assert made(read(f"infra/{stack}.yaml"), size, snapshot)["Resources"] == expected


@pytest.mark.parametrize("name", ["network", "database"])
def test_a_tiny_stack_has_no_gateway_or_proxy_and_refers_to_none(name):
    template, stack = read(f"infra/{name}.yaml"), tiny(name)
    assert not resources(stack, "AWS::EC2::NatGateway") | resources(stack, "AWS::RDS::DBProxy")
    for absent in template["Resources"].keys() - stack["Resources"].keys():
        assert not re.search(rf'("|\$\{{){absent}["}}.]', json.dumps(stack)), absent


def test_the_routes_lead_to_the_interface_that_every_nat_instance_starts_with():
    parts = {name: each.get("Properties") for name, each in tiny("network")["Resources"].items()}
    [attached] = parts["NatLaunchTemplate"]["LaunchTemplateData"]["NetworkInterfaces"]
    for user in ("PrivateDefaultRouteA", "PrivateDefaultRouteB", "NatInterfaceAddress"):
        assert parts[user]["NetworkInterfaceId"] == attached["NetworkInterfaceId"]
    assert parts[attached["NetworkInterfaceId"]["Ref"]]["SourceDestCheck"] is False
    assert attached["DeleteOnTermination"] is False


def test_the_nat_instance_serves_both_private_subnets_and_then_signals():
    parts = tiny("network")["Resources"]
    launch = parts["NatLaunchTemplate"]["Properties"]["LaunchTemplateData"]
    script = launch["UserData"]["Fn::Base64"]["Fn::Sub"]
    subprocess.run(["bash", "-n"], input=script, text=True, check=True)
    private = [parts[f"PrivateSubnet{zone}"]["Properties"]["CidrBlock"] for zone in "AB"]
    admitted = parts["NatSecurityGroup"]["Properties"]["SecurityGroupIngress"]
    assert [rule["CidrIp"] for rule in admitted] == re.findall(r"[\d.]+/\d+", script) == private
    signal = re.search(r"cfn-signal .* --resource (\w+)", script)
    assert parts[signal[1]]["CreationPolicy"]["ResourceSignal"]["Count"] == 1
    assert script.index("swapon") < script.index("dnf install") < signal.start()


def test_the_driver_gives_up_an_idle_connection_before_a_tiny_database_does():
    parts = tiny("database")["Resources"]
    group = parts[parts["Instance"]["Properties"]["DBParameterGroupName"]["Ref"]]["Properties"]
    assert driver._IDLE_SECONDS < int(group["Parameters"]["idle_session_timeout"]) / 1000 <= 180
    version = parts["Instance"]["Properties"]["EngineVersion"]
    assert group["Family"] == f"postgres{version.partition('.')[0]}"
