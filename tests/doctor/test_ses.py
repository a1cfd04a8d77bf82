"""The doctor's check of Amazon SES."""

import os

import pytest

from handbill_tools.local.gateway import Response, json_response

pytestmark = pytest.mark.slow


def test_locally_it_takes_the_place_of_sendgrids(doctor, front):
    front.settings["EMAIL_PROVIDER"] = "ses"
    run = doctor()
    run.says("ses", "ok", "stand-in")
    assert "sendgrid" not in run.findings


def test_each_thing_that_keeps_mail_from_arriving_is_named(stack_doctor, stack, serve):
    quota = {"MaxSendRate": 14, "Max24HourSend": 50_000, "SentLast24Hours": 0}
    account = {"ProductionAccessEnabled": True, "SendingEnabled": True, "SendQuota": quota}
    dkim = {"SigningEnabled": True, "Status": "SUCCESS"}
    domain = {"VerifiedForSendingStatus": True, "DkimAttributes": dkim}
    events = ["DELIVERY", "BOUNCE", "COMPLAINT"]
    destination = {"Enabled": True, "MatchingEventTypes": events, "SnsDestination": {}}
    mail_from = {"MailFromDomain": "m.example.com", "BehaviorOnMxFailure": "REJECT_MESSAGE"}
    answers = {
        "account": account,
        "example.com": domain,
        "event-destinations": {"EventDestinations": [destination]},
    }

    def answer(request):
        found = answers.get(request.path.rpartition("/")[2])
        missing = Response(404, [("x-amzn-errortype", "NotFoundException")], b"{}")
        return json_response(found) if found else missing

    os.environ["AWS_ENDPOINT_URL_SESV2"] = serve(answer)
    stack.parameters |= {"EmailProvider": "ses", "SesFromAddress": "shop@news.example.com"}
    stack.outputs["SesConfigurationSetName"] = "shop-mail"
    stack_doctor().says("ses", "ok", "14 a second")
    for document, change, verdict, found in [
        (dkim, {"Status": "PENDING"}, "warning", "DKIM"),
        (quota, {"SentLast24Hours": 45_000}, "warning", "marketing e-mail waits"),
        (quota, {"SentLast24Hours": 50_000}, "warning", "50,000"),
        (account, {"EnforcementStatus": "PROBATION"}, "warning", "reviewing"),
        (account, {"ProductionAccessEnabled": False}, "warning", "sandbox"),
        (domain, {"MailFromAttributes": mail_from}, "failed", "MAIL FROM"),
        (destination, {"Enabled": False}, "failed", "bounces"),
        (domain, {"VerifiedForSendingStatus": False}, "failed", "not verified shop@"),
        (account, {"SendingEnabled": False}, "failed", "stopped"),
    ]:
        document |= change
        stack_doctor().says("ses", verdict, found)
