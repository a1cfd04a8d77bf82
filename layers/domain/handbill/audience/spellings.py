"""Other spellings of an address, under which it may have been suppressed.

The first release stored an address as it was typed, and hashed that spelling for suppressions and
unsubscribe links. A hash cannot be put in normal form, so each spelling that is seen is recorded
beside its address, and the likeliest ones are tried even if they were never seen. Stored users keep
their spelling, since that release's code needs it during a deploy and after a rollback.
"""

from collections import Counter
from collections.abc import Collection, Iterable
from contextlib import suppress
from hashlib import sha256

import orjson
from sqlalchemy import ColumnElement, select, text

from handbill.audience import contacts
from handbill.audience.tables import MAY_BE_ANOTHER_SPELLING, User
from handbill.kit.db.lists import is_among
from handbill.kit.db.work import Work

_USERS_AT_A_TIME = 1000
_REMEMBER = """
INSERT INTO address_spellings (spelling_hash, address_hash)
SELECT spelling_hash, decode(address, 'hex')
FROM json_to_recordset(CAST(:rows AS json)) AS row (spelling text, address text, seen boolean),
  decode(spelling, 'hex') AS spelling_hash
WHERE seen OR EXISTS (SELECT FROM suppressions WHERE address_hash = spelling_hash)
ORDER BY 1 ON CONFLICT DO NOTHING
"""


def hash_as_spelt(address: str) -> bytes:
    """Python and PostgreSQL may lower-case other letters differently, so only ASCII ones are."""
    return sha256(address.strip().encode().lower()).digest()


def likely_hashes(address: str) -> set[bytes]:
    """Hash an address as it is given, in its normal form, and as it is most often mistyped."""
    normal = contacts.email_or_as_given(address)
    local_part, _, domain = normal.rpartition("@")
    forms = {normal}
    if "xn--" in domain:
        import idna

        with suppress(UnicodeError):
            forms.add(f"{local_part}@{idna.decode(domain)}")
    spellings = (form + ending for form in forms for ending in ("", ".", "\u200b"))
    return set(map(hash_as_spelt, (address, *spellings)))


def remember(work: Work, typed: Iterable[str]) -> None:
    """Record how these addresses were typed, and any likely spelling of them that is suppressed.

    Call it when storing addresses, since the normal form loses the spelling. To save time, a bulk
    write may pass only those that differ from their normal form.
    """
    rows = []
    for address in typed:
        given, normal = hash_as_spelt(address), hash_as_spelt(contacts.email_or_as_given(address))
        rows += [
            {"spelling": each.hex(), "address": normal.hex(), "seen": each == given}
            for each in likely_hashes(address) - {normal}
        ]
    if rows:
        work.run(_REMEMBER, rows=orjson.dumps(rows).decode())


def users_to_note(work: Work) -> Iterable[str]:
    """List users whose address may be in another spelling, and has no normal form beside it."""
    return work.session.scalars(select(User.id).where(_is_not_noted()).limit(_USERS_AT_A_TIME))


def note_user(work: Work, user_id: str) -> Counter[str]:
    """Store the normal form of a user's address beside it, if it may be in another spelling."""
    found = select(User).where(User.id == user_id, _is_not_noted()).with_for_update()
    user = work.session.scalar(found)
    if user is None or user.email is None:
        return Counter()
    remember(work, [user.email])
    user.normal_email = contacts.email_or_as_given(user.email)
    work.session.flush()
    return Counter(addresses_noted=1)


def note_users(work: Work, user_ids: Collection[str]) -> None:
    """As `note_user`, in one statement if none of them needs it, which is usual."""
    if user_ids:
        is_asked = is_among(User.id, user_ids)
        for id in work.session.scalars(select(User.id).where(is_asked, _is_not_noted())).all():
            note_user(work, id)


def _is_not_noted() -> ColumnElement[bool]:
    return User.normal_email.is_(None) & text(MAY_BE_ANOTHER_SPELLING)
