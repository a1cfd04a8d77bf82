"""Remembers an erasure for as long as the user's events may still be in a queue.

The writers ask here whose events they must store anonymous. A user is recorded only as a hash of
their id, keyed with the signing key, since a plain hash of a short id is easily guessed.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from uuid import UUID, uuid4, uuid5

from sqlalchemy import select

from handbill.audience import erasure_lock
from handbill.audience.tables import Erasure, User
from handbill.kit import signing
from handbill.kit.db.work import Work

_PURPOSE = "erased-user"
_FIND = """
SELECT id_hash, id, erased_at FROM recent_erasures
WHERE id_hash = ANY(string_to_array(:hashes, ' ')) ORDER BY erased_at"""


@dataclass(frozen=True)
class ErasedUser:
    user_id: str
    erasure_id: UUID
    erased_at: datetime

    def alias(self, purpose: str) -> str:
        """An id for rows that need one. Once the erasure is forgotten, it leads back to nobody."""
        return f"erased:{uuid5(self.erasure_id, f'{purpose}:{self.user_id}')}"


@dataclass
class RecentErasures:
    by_user: dict[str, list[ErasedUser]] = field(default_factory=lambda: defaultdict(list))
    created_again: set[str] = field(default_factory=set)

    def covering(self, user_id: str | None, at: str) -> ErasedUser | None:
        """The erasure that an event falls under, given its user and its time in ISO 8601.

        That is the first one after the event. An event that came after the last erasure falls under
        it too, unless the host has created the user again.
        """
        if user_id not in self.by_user:
            return None
        erasures, happened = self.by_user[user_id], datetime.fromisoformat(at)
        otherwise = None if user_id in self.created_again else erasures[-1]
        return next((each for each in erasures if happened <= each.erased_at), otherwise)


def id_hashes(user_id: str) -> list[str]:
    """Every hash under which an erasure of this user may be recorded. The first is today's."""
    return signing.keyed_hashes(_PURPOSE, user_id)


def record(work: Work, user_id: str) -> ErasedUser:
    """Wait for the batches that are being written, and hold up later ones until the commit."""
    erasure_lock.take(work)
    work.refresh_now()
    erased = ErasedUser(user_id, uuid4(), work.now)
    id_hash = id_hashes(user_id)[0]
    work.session.add(Erasure(id=erased.erasure_id, id_hash=id_hash, erased_at=work.now))
    return erased


def device(anonymous_id: str) -> str:
    """What stands for an anonymous id among users' ids here. No user's id has a line break."""
    return f"device\n{anonymous_id}"


def record_devices(work: Work, anonymous_ids: Iterable[str]) -> None:
    """Remember the devices of a user whose erasure has just been recorded."""
    hashes = (id_hashes(device(each))[0] for each in anonymous_ids)
    work.session.add_all(Erasure(id=uuid4(), id_hash=each, erased_at=work.now) for each in hashes)


def is_repeat(work: Work, erased: ErasedUser) -> bool:
    """Whether an earlier erasure of this user is still remembered."""
    found = work.run(_FIND, hashes=" ".join(id_hashes(erased.user_id)))
    return any(erasure_id != erased.erasure_id for _, erasure_id, _ in found)


def find(work: Work, user_ids: Iterable[str | None]) -> RecentErasures:
    """Find these users' erasures, and hold up new ones until the commit.

    An erasure takes this lock before the writers' own, so a writer must call this first too.
    """
    erasure_lock.hold_up(work)
    user_by_hash = {
        id_hash: user_id
        for user_id in filter(None, set(user_ids))
        for id_hash in id_hashes(user_id)
    }
    found = RecentErasures()
    if user_by_hash:
        for id_hash, erasure_id, erased_at in work.run(_FIND, hashes=" ".join(user_by_hash)):
            user_id = user_by_hash[id_hash]
            found.by_user[user_id].append(ErasedUser(user_id, erasure_id, erased_at))
    if found.by_user:
        existing = select(User.id).where(User.id.in_(found.by_user))
        found.created_again.update(work.session.scalars(existing))
    return found
