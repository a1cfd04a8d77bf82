"""Addresses that must get no more e-mail.

An address is known by the hash of its normal form, but may be listed under any of its `spellings`.
"""

from collections.abc import Collection, Mapping

import orjson
from sqlalchemy import ColumnElement, LargeBinary, exists, func, literal_column, select, union_all

from handbill.audience import contacts, feed_events, spellings
from handbill.audience.tables import AddressSpelling, Suppression, User
from handbill.kit.db.work import Work

UNSUBSCRIBE = "unsubscribe"
"""The one reason that can be lifted, and that any other reason replaces."""
BOUNCE = "bounce"
COMPLAINT = "complaint"
COMPLAINT_THEN_BOUNCE = "complaint_then_bounce"
"""Both are kept, whichever is reported first: a complaint follows its user to a new address, and a
bounce stops all mail."""
HARD_BOUNCES = (BOUNCE, COMPLAINT_THEN_BOUNCE)
"""The reasons that stop transactional mail too."""

USER_ADDRESS_HASH: ColumnElement[bytes] = func.user_address_hash(
    User.email, User.normal_email, type_=LargeBinary
)
"""SQL for `address_hash` of a user's address. It is indexed."""

# The first release's code looks for the spelling that it stored, so every known one is listed.
_ADD = f"""
WITH given AS (
  SELECT coalesce(address_hash, decode(key, 'hex')) AS address_hash, value AS reason
  FROM json_each_text(CAST(:reasons AS json))
  LEFT JOIN address_spellings ON spelling_hash = decode(key, 'hex')
), spelt AS (
  SELECT address_hash, reason FROM given
  UNION ALL SELECT spelling_hash, reason FROM given JOIN address_spellings USING (address_hash)
)
INSERT INTO suppressions AS listed (address_hash, reason, created_at)
SELECT DISTINCT ON (address_hash) address_hash, reason, CAST(:now AS timestamptz) FROM spelt
ORDER BY address_hash, reason <> '{BOUNCE}', reason = '{UNSUBSCRIBE}'
ON CONFLICT (address_hash) DO UPDATE SET reason =
  CASE listed.reason WHEN '{UNSUBSCRIBE}' THEN excluded.reason ELSE '{COMPLAINT_THEN_BOUNCE}' END
WHERE (listed.reason = '{UNSUBSCRIBE}' AND excluded.reason <> '{UNSUBSCRIBE}')
  OR (listed.reason NOT IN {HARD_BOUNCES} AND excluded.reason = '{BOUNCE}')
  OR (listed.reason = '{BOUNCE}' AND excluded.reason = '{COMPLAINT}')
"""
# This also answers what is news: a bounce that was not known, or a no from an address that was not
# listed in any spelling. Its subquery sees the table as it was before the insert.
_ADD_AND_FIND_NEWS = f"""
WITH written AS ({_ADD} RETURNING address_hash, reason, xmax = 0 AS is_new)
SELECT address_hash, reason FROM written
WHERE (is_new OR reason IN {HARD_BOUNCES}) AND NOT EXISTS (
  SELECT FROM address_spellings AS spelling
  JOIN suppressions AS earlier ON earlier.address_hash = spelling.spelling_hash
  WHERE spelling.address_hash = written.address_hash
    AND (written.reason NOT IN {HARD_BOUNCES} OR earlier.reason IN {HARD_BOUNCES}))
AND NOT EXISTS (
  SELECT FROM suppressions AS earlier
  WHERE earlier.address_hash = written.address_hash AND earlier.reason IN {HARD_BOUNCES})
"""


def address_hash(address: str) -> bytes:
    """Hash an address's normal form, ignoring the case of ASCII letters."""
    return spellings.hash_as_spelt(contacts.email_or_as_given(address))


def add(work: Work, reasons: Mapping[bytes, str], *, emit: bool = True) -> None:
    """Suppress addresses, given as a reason for each hash, and tell the feed of their users.

    One that is already listed keeps its reason, unless that is an unsubscribe. A bounce is added
    to a complaint.
    """
    if not reasons:
        return
    as_json = orjson.dumps({hashed.hex(): reason for hashed, reason in reasons.items()})
    news = work.run(_ADD_AND_FIND_NEWS if emit else _ADD, reasons=as_json.decode(), now=work.now)
    feed_events.emit_for_addresses(
        work,
        {
            hashed: "user.bounced" if why in HARD_BOUNCES else "user.unsubscribed"
            for hashed, why in news
        },
    )


def is_user_suppressed() -> ColumnElement[bool]:
    """SQL for whether a user's address is suppressed, for counting users.

    It misses a spelling that was never recorded, so a send asks `listed` instead.
    """
    spelt = select(AddressSpelling.address_hash).join(
        Suppression, Suppression.address_hash == AddressSpelling.spelling_hash
    )
    hashes = union_all(select(Suppression.address_hash), spelt).subquery()
    return exists(literal_column("1")).where(hashes.c.address_hash == USER_ADDRESS_HASH)


def listed(work: Work, addresses: Collection[str]) -> dict[str, list[Suppression]]:
    """Return the suppressions of each address, in any spelling. Most have none."""
    if not addresses:
        return {}
    hashes = {address: spellings.likely_hashes(address) for address in addresses}
    likely = set().union(*hashes.values())
    recorded = select(AddressSpelling.spelling_hash, AddressSpelling.address_hash).where(
        AddressSpelling.address_hash.in_(likely)
    )
    candidates = union_all(
        select(Suppression.address_hash, Suppression.address_hash.label("listed_for")).where(
            Suppression.address_hash.in_(likely)
        ),
        recorded,
    ).subquery()
    found = select(Suppression, candidates.c.listed_for).join(
        candidates, candidates.c.address_hash == Suppression.address_hash
    )
    rows = work.session.execute(found).all()
    return {
        address: [row for row, listed_for in rows if listed_for in hashes[address]]
        for address in addresses
    }
