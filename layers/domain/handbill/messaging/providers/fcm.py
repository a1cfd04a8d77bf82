"""Push through FCM's HTTP v1 API, signed in as a service account."""

import json
from dataclasses import dataclass
from functools import partial
from typing import Any

from handbill.kit import outbound, settings
from handbill.kit.secrets import NotConfigured, provider_keys
from handbill.messaging.protocol import Message, Result, Send, Verdict
from handbill.messaging.providers import verdicts
from handbill.messaging.providers.google_sign_in import ServiceAccount, SignInError, service_account

_LARGEST_PAYLOAD = 4096
_MIN_WAIT_SECONDS = 60
# FCM answers these with a 401 or a 403, but our sign-in is not at fault and a retry cannot help.
_SET_UP_ERRORS = ("SENDER_ID_MISMATCH", "THIRD_PARTY_AUTH_ERROR", "APNS_AUTH_ERROR")


@dataclass(frozen=True)
class FcmSettings:
    fcm_secret_arn: str
    fcm_api_url: str = "https://fcm.googleapis.com"


def connect() -> Send:
    config = settings.load(FcmSettings)
    fields = ("project_id", "client_email", "private_key", "token_uri")
    keys = provider_keys("FCM", config.fcm_secret_arn, *fields)
    try:
        account = service_account(keys["client_email"], keys["private_key"], keys["token_uri"])
    except (ValueError, TypeError):
        raise NotConfigured("FCM", "its secret is not a service account's key file") from None
    url = f"{config.fcm_api_url.rstrip('/')}/v1/projects/{keys['project_id']}/messages:send"
    return partial(_send, url, account)


def _send(url: str, account: ServiceAccount, message: Message) -> Result:
    try:
        headers = {"authorization": f"Bearer {account.access_token()}"}
        push = {"message": {"token": message.to, **_payload(message)}}
        # FCM allows its own inner calls ten seconds, and asks senders to wait as long.
        answer = outbound.call("POST", url, slow=True, json=push, headers=headers)
    except SignInError as error:
        return Result(Verdict.RETRY, f"FCM's sign-in: {error}")
    except outbound.NoAnswer as error:
        return verdicts.for_no_answer("FCM", error)
    if answer.status == 200:
        return Result(Verdict.SENT)
    error_ = answer.document.get("error") or {}
    details = error_.get("details") or ()
    code = next((each["errorCode"] for each in details if "errorCode" in each), "")
    invalid_fields = {
        fault.get("field") for each in details for fault in each.get("fieldViolations", ())
    }
    names_token = "message.token" in invalid_fields or "registration token" in error_.get(
        "message", ""
    )
    if code == "UNREGISTERED" or (answer.status == 400 and names_token):
        return Result(Verdict.GONE, "FCM: the device is no longer registered")
    if code in _SET_UP_ERRORS:
        return Result(Verdict.FAILED, f"FCM: {code}")
    if answer.status == 401:
        account.forget_token()
    wait = max(_MIN_WAIT_SECONDS, verdicts.integer_header(answer, "retry-after"))
    return verdicts.for_error_status("FCM", answer, code, wait)


def _payload(message: Message) -> dict[str, Any]:
    """Build the push. If it is over FCM's size limit, the longer of text and title is cut first."""
    shown = {"title": message.title, "body": message.text, "image": message.image_url}
    notification = {name: value for name, value in shown.items() if value}
    payload: dict[str, Any] = {"notification": notification, "data": dict(message.data)}
    if message.image_url:  # Without this, iOS does not let the app fetch the image.
        payload["apns"] = {"payload": {"aps": {"mutable-content": 1}}}
    for name in sorted(("body", "title"), key=lambda name: -len(shown[name].encode())):
        excess = len(json.dumps(payload, ensure_ascii=False).encode()) - _LARGEST_PAYLOAD
        if excess > 0 and shown[name]:
            kept = shown[name].encode()[: -excess - len("…".encode())]
            notification[name] = kept.decode(errors="ignore") + "…"
    return payload
