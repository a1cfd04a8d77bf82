"""Each function's role allows what the function asks of AWS, and no more.

A new grant needs an errand that uses it, in aws_errands.py.
"""

import json
import os
from collections import defaultdict
from contextlib import contextmanager
from functools import cache
from unittest.mock import patch

import pytest

from handbill.kit import aws
from handbill_tools.local.account import arn
from handbill_tools.local.parameters import secret_arn
from tests.conftest import bearer
from tests.tools.aws_errands import ERRANDS, OWNER_SECRET
from tests.tools.policies import failure_reports, policies, refused, unused

pytestmark = pytest.mark.slow

PARAMETERS = {OWNER_SECRET: secret_arn(OWNER_SECRET)}
PASSED_ON = "SNS makes this call in the function's name, which moto does not."
NEVER_CALLED = {
    "s3:ListBucket": "It makes S3 answer 404 for a missing file, rather than 403.",
    "sms-voice:SendTextMessage": PASSED_ON,
    "sms-voice:DescribeAccountAttributes": PASSED_ON,
    "sms-voice:DescribeVerifiedDestinationNumbers": PASSED_ON,
}


@contextmanager
def functions_told_apart(system):
    """Gives each function clients of its own, with its name as the access key, as a worker has.

    Each invocation is a cold start, or one function would use a secret that another fetched.
    """
    invoke, make_client = system.invoke, aws._client.__wrapped__
    clients = defaultdict(lambda: cache(make_client))

    def own_client(*options):
        return clients[os.environ["AWS_ACCESS_KEY_ID"]](*options)

    def invoke_as_itself(name, event):
        caller = os.environ["AWS_ACCESS_KEY_ID"]
        system.configure(AWS_ACCESS_KEY_ID=name)
        try:
            return invoke(name, event)
        finally:
            system.configure(AWS_ACCESS_KEY_ID=caller)

    with patch.object(aws, "_client", own_client), patch.object(system, "invoke", invoke_as_itself):
        yield


@pytest.fixture(scope="module")
def calls(started_system):
    """What moto was asked during the errands, and what Lambda asks on the functions' behalf."""
    system = started_system

    def signed_in(role, **claims):
        return system.new_client(bearer(system, role, claims))

    with functions_told_apart(system):
        for errand in ERRANDS:
            with system.activated():
                system.reset()
                errand(system, signed_in)
    return [*map(json.loads, system.aws.calls.read_text().splitlines()), *failure_reports()]


def test_each_call_is_allowed(calls):
    assert refused(calls, policies(**PARAMETERS)) == []


def test_each_grant_is_used(calls):
    spare = unused(calls, policies(managed=False, **PARAMETERS))
    assert [grant for grant in spare if grant[1] not in NEVER_CALLED] == []
    assert {action for _, action, _ in spare} == NEVER_CALLED.keys()


def test_each_action_and_resource_of_a_statement_is_a_grant_to_one_function():
    send, purge = "sqs:SendMessage", "sqs:PurgeQueue"
    near, far = arn("sqs", "Near"), arn("sqs", "Far")
    statement = {"Effect": "Allow", "Action": [send, purge], "Resource": [near, far]}
    made = [
        {"function": "one", "action": send, "resource": near},
        {"function": "other", "action": send, "resource": far},
    ]
    assert unused(made, {"one": [[statement]]}) == [
        ("one", send, far),
        ("one", purge, near),
        ("one", purge, far),
    ]
