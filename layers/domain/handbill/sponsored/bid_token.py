"""The `resolvedBidId` of a winner. It is signed, so that a click is billed with no record of it."""

from datetime import UTC, datetime, timedelta
from secrets import token_hex
from typing import NamedTuple
from uuid import UUID

import orjson

from handbill.kit import signing

_PURPOSE = "resolved-bid"
_VERSION = 1
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)


class ResolvedBid(NamedTuple):
    campaign_id: UUID
    product_id: str
    price: int
    """What a click costs, in thousandths of a credit."""
    auctioned_at: datetime
    nonce: str
    """32 hexadecimal digits that no other winner has."""


def issue(campaign_id: UUID | str, product_id: str, price: int, now: datetime) -> str:
    milliseconds = (now - _EPOCH) // _MILLISECOND
    fields = [_VERSION, str(campaign_id), product_id, price, milliseconds, token_hex(16)]
    return signing.sign(_PURPOSE, orjson.dumps(fields))


def read(token: str) -> ResolvedBid | None:
    """Return what the token says, however old it is, or None if Handbill did not sign it."""
    payload = signing.verify(_PURPOSE, token)
    if payload is None:
        return None
    version, *fields = orjson.loads(payload)
    if version != _VERSION:
        return None
    campaign_id, product_id, price, milliseconds, nonce = fields
    auctioned_at = _EPOCH + milliseconds * _MILLISECOND
    return ResolvedBid(UUID(campaign_id), product_id, price, auctioned_at, nonce)
