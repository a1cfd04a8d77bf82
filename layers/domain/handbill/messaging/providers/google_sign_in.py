"""Access tokens for a Google service account. google-auth is imported when it is first needed.

Only the key file is used. Default credentials would look for a metadata server, which is not there.
"""

import json
from collections.abc import Mapping
from datetime import datetime, timedelta
from threading import Lock
from types import SimpleNamespace
from typing import Any

from handbill.kit import clock, outbound, process

_SCOPE = "https://www.googleapis.com/auth/firebase.messaging"
_PAUSE_AFTER_FAILURE = timedelta(seconds=30)


class SignInError(Exception):
    pass


class ServiceAccount:
    def __init__(self, credentials: Any) -> None:
        self._credentials = credentials
        self._lock = Lock()
        self._last_failure: tuple[datetime, str] | None = None

    def access_token(self) -> str:
        """Return the cached token, or sign in for a new one.

        Threads sign in one at a time. If each waited for its own timeout, a batch would outlast the
        function, and messages that were never sent would be marked as unknown. So a failure is
        remembered for a while, and the other threads fail at once.
        """
        from google.auth.credentials import TokenState

        with self._lock:
            if self._credentials.token_state is not TokenState.FRESH:
                self._sign_in()
            return str(self._credentials.token)

    def forget_token(self) -> None:
        with self._lock:
            self._credentials.token = None

    def _sign_in(self) -> None:
        if self._last_failure:
            failed_at, why = self._last_failure
            if abs(clock.now() - failed_at) < _PAUSE_AFTER_FAILURE:
                raise SignInError(why)
        try:
            self._credentials.refresh(_transport)
            return
        except (SignInError, outbound.NoAnswer) as error:
            why = str(error)
        except (ValueError, TypeError, OverflowError):  # google-auth does not check `expires_in`.
            why = "an answer that cannot be read"
        self._last_failure = clock.now(), why
        raise SignInError(why)


@process.once
def service_account(client_email: str, private_key: str, token_uri: str) -> ServiceAccount:
    """Raises `ValueError` or `TypeError` if the private key cannot be read."""
    from google.oauth2.service_account import Credentials

    info = {"client_email": client_email, "private_key": private_key, "token_uri": token_uri}
    read: Any = Credentials.from_service_account_info  # google-auth gives it no types.
    return ServiceAccount(read(info, scopes=[_SCOPE]))


def _transport(
    url: str, method: str, body: bytes, headers: Mapping[str, str], **_options: object
) -> SimpleNamespace:
    """Carry google-auth's request, under our timeouts.

    Given a refusal, google-auth would sleep and try twice more. So a refusal is raised from here.
    """
    answer = outbound.call(method, url, body=body, headers=headers)
    if answer.status != 200 or not answer.document.get("access_token"):
        raise SignInError(answer.document.get("error") or answer.status)
    data = json.dumps(answer.document).encode()
    return SimpleNamespace(status=answer.status, headers=answer.headers, data=data)
