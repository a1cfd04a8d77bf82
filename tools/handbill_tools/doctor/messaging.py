"""SendGrid, FCM and SNS. Nothing here sends a message."""

import re
from base64 import b64decode

from botocore.exceptions import ClientError
from cryptography.hazmat.primitives.serialization import load_der_public_key

from handbill.messaging.providers.google_sign_in import SignInError, service_account
from handbill_tools.doctor.findings import CheckEnded, Finding, Verdict
from handbill_tools.doctor.provider import STAND_IN_WORKS, Provider
from handbill_tools.doctor.target import Target

# SNS answers with these where the account or the region has no text messaging at all.
_NO_SMS = ("UserError", "OptInRequired", "InvalidAction")
_FIRST_SPEND_LIMIT_DOLLARS = 1


def check_sendgrid(target: Target) -> Finding:
    sendgrid = Provider(target, "Sendgrid", "apiKey", "fromAddress")
    bearer = {"authorization": f"Bearer {sendgrid.keys['apiKey']}"}
    status, answer = sendgrid.call("GET", "/v3/scopes", headers=bearer)
    advice = f"Put an API key with the permission Mail Send in {sendgrid.secret}."
    sendgrid.require_success(status, "apiKey", advice)
    if "mail.send" not in answer.get("scopes", ()):
        return Finding(Verdict.FAILED, "apiKey may not send mail.", advice)
    try:
        load_der_public_key(b64decode(sendgrid.keys.get("webhookKey", "")))
    except ValueError:
        return Finding(
            Verdict.WARNING,
            "webhookKey is missing or is no verification key, so bounces and complaints are lost.",
            f"Point a signed event webhook at {target.public_address}/webhooks/sendgrid, and put "
            f"its verification key in {sendgrid.secret}.",
        )
    if sendgrid.is_stand_in:
        return STAND_IN_WORKS
    return Finding(Verdict.OK, f"{sendgrid.url} accepts the key, which may send mail.")


def check_fcm(target: Target) -> Finding:
    fcm = Provider(target, "Fcm", "project_id", "client_email", "private_key", "token_uri")
    bearer = {"authorization": f"Bearer {_sign_in_to_google(fcm)}"}
    path = f"/v1/projects/{fcm.keys['project_id']}/messages:send"
    dry_run = {"validate_only": True, "message": {"topic": "handbill-doctor"}}
    status, _ = fcm.call("POST", path, json=dry_run, headers=bearer)
    advice = (
        "Enable the Firebase Cloud Messaging API in its project, and give the account the "
        "permission cloudmessaging.messages.create."
    )
    fcm.require_success(status, "the service account", advice)
    if fcm.is_stand_in:
        return STAND_IN_WORKS
    return Finding(Verdict.OK, f"{fcm.url} lets the service account send pushes.")


def _sign_in_to_google(fcm: Provider) -> str:
    keys = fcm.keys
    advice = f"Make a new key for the service account, and put its whole file in {fcm.secret}."
    try:
        account = service_account(keys["client_email"], keys["private_key"], keys["token_uri"])
    except (ValueError, TypeError):
        raise CheckEnded(Verdict.FAILED, "private_key is not a private key.", advice) from None
    try:
        return account.access_token()
    except SignInError as error:
        if re.search("_grant|_client", str(error)):  # Such as OAuth's invalid_grant.
            raise CheckEnded(Verdict.FAILED, "Google refuses the account's key.", advice) from None
        advice = "Check token_uri and Google's status page, and try again."
        raise CheckEnded(Verdict.FAILED, "Google did not answer the sign-in.", advice) from None


def check_sns(target: Target) -> Finding:
    sns = target.aws("sns")
    try:
        is_in_sandbox = sns.get_sms_sandbox_account_status()["IsInSandbox"]
    except ClientError as error:
        if error.response["Error"]["Code"] not in _NO_SMS:
            raise
        advice = "To send texts, set up SMS in SNS's console."
        return Finding(Verdict.NOT_SET_UP, "The account has no SMS in this region.", advice)
    if is_in_sandbox:
        return Finding(
            Verdict.WARNING,
            "The account is in the SMS sandbox, so texts reach only verified numbers.",
            "Empty the SMS attribute LocalSandbox to take it out of the sandbox."
            if target.is_local
            else "If you send texts, ask AWS to take it out of the sandbox in this region.",
        )
    if target.is_local:
        return STAND_IN_WORKS
    limit = sns.get_sms_attributes().get("attributes", {}).get("MonthlySpendLimit")
    if limit and float(limit) <= _FIRST_SPEND_LIMIT_DOLLARS:
        return Finding(
            Verdict.WARNING,
            f"Texts are dropped once ${limit} is spent in a month.",
            "Ask AWS for a higher spending quota, and then raise the limit in SNS's console.",
        )
    spent = f"${limit}" if limit else "AWS's spending quota, which starts at $1,"
    found = f"The account is out of the SMS sandbox. Texts stop once {spent} is spent in a month."
    return Finding(Verdict.OK, found)
