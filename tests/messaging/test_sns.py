"""SNS: what its answers mean for a text, and its sandbox."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from urllib.parse import parse_qs

import pytest

from handbill.kit import aws
from handbill.messaging.protocol import Message, Verdict
from handbill.messaging.providers import sns
from handbill_tools.local.gateway import Response
from handbill_tools.local.http_server import HttpServer
from tests.kit.conftest import logged  # noqa: F401
from tests.kit.network import Relay

TEXT = Message("+254712345678", "Sale", "Half off")
OTHER = TEXT._replace(to="+254700000001")
STATUS, LIST = "GetSMSSandboxAccountStatus", "ListSMSSandboxPhoneNumbers"


def result(action, content=""):
    body = f"<{action}Response><{action}Result>{content}</{action}Result></{action}Response>"
    return Response(200, [], body.encode())


def error(status, code):
    body = f"<ErrorResponse><Error><Code>{code}</Code></Error></ErrorResponse>"
    return Response(status, [], body.encode())


@contextmanager
def scripted_sns(**answers):
    """Each action gives its answers in turn, where None is silence, and then a plain success."""
    asked = []

    def answer(request):
        [action] = parse_qs(request.body.decode())["Action"]
        asked.append(action)
        if not answers.get(action):
            return result(action, "<IsInSandbox>false</IsInSandbox>")
        if (response := answers[action].pop(0)) is None:
            raise ConnectionAbortedError
        return response

    with HttpServer(0) as server, server.serving(answer):
        yield server.url, asked


@pytest.fixture
def sandbox(system):
    """`sandbox("+1…")` puts the account in the sandbox, with those numbers verified."""
    client = aws.client("sns")

    def enter(numbers):
        client.set_sms_attributes(attributes={"LocalSandbox": numbers})

    yield enter
    enter("")


def test_sns_is_called_once_whatever_it_answers(configure):
    refusals = [(400, "Throttling"), (403, "InvalidClientTokenId"), (500, "InternalError")]
    with scripted_sns(Publish=[*(error(*each) for each in refusals), None]) as (url, _):
        configure(AWS_ENDPOINT_URL=url)
        verdicts = [sns.connect()(TEXT).verdict for _ in range(4)]
    assert verdicts == ["RETRY", "RETRY", "UNKNOWN", "UNKNOWN"]


def test_sns_does_not_trust_a_connection_from_an_earlier_invocation(configure):
    with scripted_sns() as (url, _), Relay(url) as relay:
        configure(AWS_ENDPOINT_URL=relay.url)
        assert sns.connect()(TEXT).verdict is Verdict.SENT
        relay.forget_connections()
        assert sns.connect()(TEXT).verdict is Verdict.SENT


def test_the_local_sandbox_answers_success_for_a_text_that_it_drops(system, sandbox):
    sandbox("none")
    assert aws.client("sns").publish(PhoneNumber=TEXT.to, Message="Hello")["MessageId"]
    assert system.providers.outbox() == []


def test_in_the_sandbox_only_a_verified_number_is_sent_to(system, sandbox):
    sandbox(TEXT.to)
    sent, dropped = map(sns.connect(), (TEXT, OTHER))
    assert (sent.verdict, dropped.verdict) == (Verdict.SENT, Verdict.FAILED)
    assert "sandbox" in dropped.detail
    assert OTHER.to not in dropped.detail

    sandbox("")
    assert sns.connect()(OTHER).verdict is Verdict.SENT
    assert [each["to"] for each in system.providers.outbox()] == [TEXT.to, OTHER.to]


def test_every_page_of_numbers_is_read_once_and_a_pending_one_is_not_verified(configure):
    def page(text, status, more=""):
        member = f"<member><PhoneNumber>{text.to}</PhoneNumber><Status>{status}</Status></member>"
        return result(LIST, f"<PhoneNumbers>{member}</PhoneNumbers>{more}")

    answers = {
        STATUS: [result(STATUS, "<IsInSandbox>true</IsInSandbox>")],
        LIST: [page(OTHER, "Pending", "<NextToken>2</NextToken>"), page(TEXT, "Verified")],
    }
    with scripted_sns(**answers) as (url, asked), ThreadPoolExecutor(4) as threads:
        configure(AWS_ENDPOINT_URL=url)
        verdicts = [each.verdict for each in threads.map(sns.connect(), [TEXT, OTHER] * 2)]
    assert verdicts == ["SENT", "FAILED"] * 2
    assert asked == [STATUS, LIST, LIST, "Publish", "Publish"]


@pytest.mark.parametrize("failure", [None, error(429, "Throttled"), error(500, "InternalError")])
def test_texts_wait_while_the_sandbox_cannot_be_asked_about(configure, failure):
    with scripted_sns(**{STATUS: [failure]}) as (url, asked):
        configure(AWS_ENDPOINT_URL=url)
        assert [each.verdict for each in map(sns.connect(), (TEXT, OTHER))] == ["RETRY"] * 2
    assert asked == [STATUS]


def test_texts_go_with_a_warning_if_a_policy_forbids_the_question(configure, logged):  # noqa: F811
    with scripted_sns(**{STATUS: [error(403, "AuthorizationError")]}) as (url, _):
        configure(AWS_ENDPOINT_URL=url)
        assert sns.connect()(TEXT).verdict is Verdict.SENT
    assert [line["message"] for line in logged()] == ["SNS refuses a question about its sandbox"]


def test_a_text_is_not_called_sent_in_a_sandbox_whose_numbers_cannot_be_listed(configure):
    answers = {
        STATUS: [result(STATUS, "<IsInSandbox>true</IsInSandbox>")],
        LIST: [error(403, "AuthorizationError")],
    }
    with scripted_sns(**answers) as (url, asked):
        configure(AWS_ENDPOINT_URL=url)
        sent = sns.connect()(TEXT)
    assert (sent.verdict, asked) == (Verdict.UNKNOWN, [STATUS, LIST, "Publish"])
    assert "sandbox" in sent.detail
