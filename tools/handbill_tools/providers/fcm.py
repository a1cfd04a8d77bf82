"""FCM's HTTP v1 API, and Google's sign-in for a service account."""

import json
import re
from collections.abc import Iterator
from secrets import token_hex
from typing import ClassVar
from urllib.parse import parse_qsl

import jwt
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from handbill_tools.local.data_folder import subfolder, write_atomically
from handbill_tools.local.gateway import Request
from handbill_tools.local.routing import Route
from handbill_tools.providers.outbox import Outbox
from handbill_tools.providers.stand_in import Document, StandIn, Surroundings, WireError

_PROJECT = "handbill-local"
_SCOPE = "https://www.googleapis.com/auth/firebase.messaging"
_AUDIENCE = "https://oauth2.googleapis.com/token"
_GRANT = "urn:ietf:params:oauth:grant-type:jwt-bearer"
_TOKEN_SECONDS, _SKEW_SECONDS = 3599, 300
_LARGEST_PAYLOAD = 4096
_DEVICE_TOKEN = re.compile(r"[\w:.-]+", re.ASCII)
_RESERVED_KEY = re.compile(r"from|message_type|gcm(\..*)?|google.*")
_PARTS = {"token", "topic", "notification", "data", "android", "apns", "webpush", "fcm_options"}


def _error(status: int, name: str, message: str, code: str = "", field: str = "") -> WireError:
    kind = "type.googleapis.com/google."
    details: list[Document] = []
    if code:
        details.append({"@type": kind + "firebase.fcm.v1.FcmError", "errorCode": code})
    if field:
        violation = {"field": field, "description": message}
        details.append({"@type": kind + "rpc.BadRequest", "fieldViolations": [violation]})
    error = {"code": status, "message": message, "status": name, "details": details}
    return WireError(status, {"error": error})


def _invalid(message: str, field: str = "") -> WireError:
    return _error(400, "INVALID_ARGUMENT", message, "INVALID_ARGUMENT", field)


class Fcm(StandIn):
    name = "fcm"
    routes: ClassVar = [
        Route("POST", "/token", "sign_in"),
        Route("POST", "/v1/projects/{project}/messages:send", "accept"),
    ]
    busy = _error(429, "RESOURCE_EXHAUSTED", "Quota exceeded.", "QUOTA_EXCEEDED").response
    broken = _error(500, "INTERNAL", "Internal error encountered.", "INTERNAL").response

    def __init__(self, around: Surroundings, outbox: Outbox, url: str) -> None:
        self._outbox, self._token_uri = outbox, f"{url}/{self.name}/token"
        self._token_ends: dict[str, float] = {}
        super().__init__(around)

    def make_keys(self, secret: str) -> dict[str, str]:
        file = subfolder(self.around.data, "secrets") / "fcm-service-account.pem"
        if not file.exists():
            made = rsa.generate_private_key(65537, 2048).private_bytes(
                serialization.Encoding.PEM,
                serialization.PrivateFormat.PKCS8,
                serialization.NoEncryption(),
            )
            write_atomically(file, made)
        return {
            "type": "service_account",
            "project_id": _PROJECT,
            "client_email": f"sender@{_PROJECT}.example.com",
            "private_key": file.read_text(),
            "token_uri": self._token_uri,
        }

    def sign_in(self, request: Request) -> Document:
        form = dict(parse_qsl(request.body.decode(errors="replace")))
        if form.get("grant_type") != _GRANT:
            raise WireError(400, {"error": "unsupported_grant_type"})
        claims, now = self._claims(form.get("assertion", "")), self.around.now().timestamp()
        issued, ends = claims["iat"], claims["exp"]
        if not (issued - _SKEW_SECONDS <= now < ends <= issued + 3600):
            raise WireError(400, {"error": "invalid_grant"})
        if _SCOPE not in claims["scope"].split():
            raise WireError(400, {"error": "invalid_scope"})
        token = f"ya29.{token_hex(16)}"
        self._token_ends[f"Bearer {token}"] = now + _TOKEN_SECONDS
        return {"access_token": token, "expires_in": _TOKEN_SECONDS, "token_type": "Bearer"}

    def accept(self, request: Request, project: str) -> Document:
        ends = self._token_ends.get(request.header("authorization"), 0)
        if ends <= self.around.now().timestamp():
            raise _error(401, "UNAUTHENTICATED", "The access token is not valid.")
        if project != _PROJECT:
            raise _error(403, "PERMISSION_DENIED", "The account may not send for this project.")
        try:
            asked = json.loads(request.body)
            message = asked["message"]
            for refusal in _refusals(message):
                raise refusal
        except (ValueError, TypeError, AttributeError, KeyError):
            raise _invalid("Invalid JSON payload received.") from None
        if asked.get("validate_only"):
            return {"name": f"projects/{project}/messages/fake_message_id"}
        shown = message.get("notification", {})
        self._outbox.add(
            "PUSH",
            message.get("token") or f"/topics/{message['topic']}",
            subject=shown.get("title"),
            text=shown.get("body"),
            headers=message.get("data"),
        )
        return {"name": f"projects/{project}/messages/{token_hex(8)}"}

    def _claims(self, assertion: str) -> Document:
        key = serialization.load_pem_private_key(
            self.keys["private_key"].encode(), None, unsafe_skip_rsa_key_validation=True
        )
        assert isinstance(key, rsa.RSAPrivateKey)
        try:
            return jwt.decode(
                assertion,
                key.public_key(),
                ["RS256"],
                # The times are judged by the functions' clock.
                {"verify_exp": False, "verify_iat": False, "require": ["iat", "exp", "scope"]},
                audience=_AUDIENCE,
                issuer=self.keys["client_email"],
            )
        except jwt.InvalidTokenError:
            raise WireError(400, {"error": "invalid_grant"}) from None


def _refusals(message: Document) -> Iterator[WireError]:
    shown, data = message.get("notification", {}), message.get("data", {})
    for name in (message.keys() - _PARTS) | (shown.keys() - {"title", "body", "image"}):
        yield _invalid(f'Unknown name "{name}".', "message")
    for key, value in data.items():
        if not isinstance(value, str) or _RESERVED_KEY.fullmatch(key):
            yield _invalid(f"Invalid data payload key: {key}", "message.data")
    if "topic" not in message and not _DEVICE_TOKEN.fullmatch(message.get("token", "")):
        yield _invalid("The registration token is not valid.", "message.token")
    pairs = [*shown.items(), *data.items()]
    if sum(len((key + value).encode()) for key, value in pairs) > _LARGEST_PAYLOAD:
        yield _invalid("Message is too big.")
    if message.get("token", "").startswith("gone-"):
        yield _error(404, "NOT_FOUND", "Requested entity was not found.", "UNREGISTERED")
    if message.get("token", "").startswith("no-apns-"):
        yield _error(401, "UNAUTHENTICATED", "Apple refused the project's key.", "APNS_AUTH_ERROR")
