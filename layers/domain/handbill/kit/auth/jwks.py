"""The identity provider's public keys."""

from dataclasses import dataclass
from typing import Any

from handbill.kit import clock, logs, process
from handbill.kit.errors import Unavailable
from handbill.kit.outage import PAUSE_SECONDS
from handbill.kit.user_agent import USER_AGENT

REFETCH_SECONDS = 60
_KEEP_SECONDS = 600
_TIMEOUT_SECONDS = 3


@dataclass
class _KeySet:
    keys: list[Any] | None = None
    asked: float = 0.0

    def matching(self, kid: str | None, algorithm: str) -> list[Any]:
        return [
            key
            for key in self.keys or ()
            if key.algorithm_name == algorithm and kid in (None, key.key_id)
        ]


def find(url: str, kid: str | None, algorithm: str) -> list[Any]:
    """The keys that may have signed a token with this `kid` and algorithm.

    Anyone can send an unknown `kid`, so that causes a fetch at most once a minute.
    """
    known = _key_set(url)
    now = clock.now().timestamp()
    keep_seconds = _KEEP_SECONDS if known.matching(kid, algorithm) else REFETCH_SECONDS
    if abs(now - known.asked) >= (keep_seconds if known.keys else PAUSE_SECONDS):
        known.asked = now
        known.keys = _fetch(url) or known.keys
    if known.keys is None:
        raise Unavailable("identity provider")
    return known.matching(kid, algorithm)


def _fetch(url: str) -> list[Any] | None:
    import jwt

    try:
        client = jwt.PyJWKClient(
            url, cache_jwk_set=False, headers={"user-agent": USER_AGENT}, timeout=_TIMEOUT_SECONDS
        )
        return [key for key in client.get_jwk_set().keys if key.public_key_use in (None, "sig")]
    except (jwt.PyJWTError, ValueError, OSError) as error:
        logs.warning("JWKS fetch failed", error=error)
        return None


@process.once
def _key_set(_url: str) -> _KeySet:
    return _KeySet()
