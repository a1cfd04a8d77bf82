"""The token that comes with each served banner, and says what an event is about."""

from datetime import datetime, timedelta
from os import urandom
from typing import NamedTuple
from uuid import UUID

from handbill.kit import signing

SPENDS_FOR = timedelta(hours=48)

_PURPOSE = "banner-tracking"
# The payload is three ids, a nonce, and the second at which it was issued. Earlier releases'
# tokens end after the nonce, which reads as the year 1970: they count, and never spend.
_NONCE_BYTES = 12
_NONCE = slice(48, 48 + _NONCE_BYTES)
_TIME_BYTES = 5


class Tracked(NamedTuple):
    banner: UUID
    placement: UUID
    campaign: UUID


class Token(NamedTuple):
    tracked: Tracked
    id: str
    issued_at: int

    def may_spend(self, now: datetime) -> bool:
        return now.timestamp() - self.issued_at <= SPENDS_FOR.total_seconds()


def issue(banner_id: str, placement_id: str, campaign_id: str, now: datetime) -> str:
    """The nonce makes each token unique, so that it can identify one serve."""
    ids = bytes.fromhex(f"{banner_id}{placement_id}{campaign_id}".replace("-", ""))
    issued_at = int(now.timestamp()).to_bytes(_TIME_BYTES)
    return signing.sign(_PURPOSE, ids + urandom(_NONCE_BYTES) + issued_at)


def read(token: str) -> Token | None:
    if not (payload := signing.verify(_PURPOSE, token)):
        return None
    tracked = Tracked(*(UUID(bytes=payload[at : at + 16]) for at in (0, 16, 32)))
    return Token(tracked, payload[_NONCE].hex(), int.from_bytes(payload[_NONCE.stop :]))
