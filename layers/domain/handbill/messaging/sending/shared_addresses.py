"""Keeps a campaign to one message for each address or number, however many users have it.

This is decided as a message is sent, like consent, since an address can change until then.
"""

from collections.abc import Mapping
from typing import NamedTuple
from uuid import UUID

import orjson

from handbill.audience import spellings
from handbill.kit.db.work import Work
from handbill.messaging.tables import Delivery

# Selects the deliveries whose address may have had the message through another user. A round that
# repeats some people passes over their earlier deliveries. Only the latest round's choice is
# known, so an earlier round repeats nobody.
#
# Under an experiment, a delivery keeps the address that it was given whatever became of it. Or else
# whether a second user enters would depend on the arm of the first.
#
# The first release recorded no address, so its deliveries are found through their users. OFFSET 0
# keeps each subquery a look-up in its own index, whatever the statistics say.
_TAKEN = """
SELECT wanted.user_id, wanted.round
FROM json_to_recordset(CAST(:wanted AS json)) AS wanted (
  user_id text, round int, address text, hash text)
WHERE EXISTS (
  SELECT FROM (
    (SELECT user_id, round, status, delivered_at, address_hash FROM deliveries
     WHERE source_id = :campaign AND address_hash = decode(hash, 'hex') OFFSET 0)
    UNION ALL
    (SELECT unrecorded.* FROM (
      (SELECT id FROM users
       WHERE user_address_hash(email, normal_email) = decode(hash, 'hex') OFFSET 0)
      UNION ALL (SELECT id FROM users WHERE phone = address OFFSET 0)
    ) AS sharer, LATERAL (
      SELECT user_id, round, status, delivered_at, address_hash FROM deliveries
      WHERE user_id = sharer.id COLLATE "C" AND source_id = :campaign AND address_hash IS NULL
        AND sharer.id <> wanted.user_id OFFSET 0
    ) AS unrecorded OFFSET 0)
  ) AS other
  WHERE other.user_id <> wanted.user_id
    AND (other.status IN ('SENDING', 'SENT', 'UNKNOWN')
      OR (CAST(:is_under_test AS boolean) AND other.address_hash IS NOT NULL))
    AND NOT (wanted.round = :round AND other.round < :round AND CASE CAST(:repeats AS text)
      WHEN 'EVERYONE' THEN other.status <> 'SENDING'
      WHEN 'UNKNOWN' THEN other.status = 'UNKNOWN' AND other.delivered_at IS NULL
      ELSE false END))
"""


class LatestRound(NamedTuple):
    campaign_id: UUID
    number: int
    repeats: str
    """Who is sent to again in this round: NOBODY, UNKNOWN or EVERYONE."""


def claim(
    work: Work,
    latest: LatestRound,
    addresses: Mapping[Delivery, str],
    *,
    is_under_test: bool = False,
) -> set[Delivery]:
    """Give each address to one of these deliveries, unless it is taken. Return those left without.

    Mark the others as sending in the same transaction, which is what takes their addresses.
    """
    if not addresses:
        return set()
    # Two senders could each find an address free, so they take turns from here until they commit.
    work.advisory_lock(f"outreach_addresses:{latest.campaign_id}")
    taken = _taken(work, latest, addresses, is_under_test)
    given, left_without = set(), set()
    for row, address in addresses.items():
        hashed = spellings.hash_as_spelt(address)
        if hashed in given or (row.user_id, row.round) in taken:
            left_without.add(row)
        else:
            given.add(hashed)
            row.address_hash = hashed
    return left_without


def _taken(
    work: Work, latest: LatestRound, addresses: Mapping[Delivery, str], is_under_test: bool
) -> set[tuple[str, int]]:
    """Return the user id and round of each delivery whose address another user's has reached."""
    wanted = [
        {
            "user_id": row.user_id,
            "round": row.round,
            "address": address,
            "hash": spellings.hash_as_spelt(address).hex(),
        }
        for row, address in addresses.items()
    ]
    found = work.run(
        _TAKEN,
        wanted=orjson.dumps(wanted).decode(),
        campaign=latest.campaign_id,
        round=latest.number,
        repeats=latest.repeats,
        is_under_test=is_under_test,
    )
    return {(user_id, round) for user_id, round in found}
