"""Rebuilds snapshots after an edit. It is apart from `kit.snapshots` as it needs SQLAlchemy."""

from collections.abc import Iterable
from typing import Any

from sqlalchemy.dialects.postgresql import insert

from handbill.kit.db.tables import SnapshotVersion
from handbill.kit.db.work import Work
from handbill.kit.snapshots import Snapshots


def republish(work: Work, snapshots: Snapshots[Any], names: Iterable[str]) -> None:
    """Give these snapshots a new version now, and store them once the work is committed."""
    ordered = sorted(set(names))  # Writers that lock in one order cannot deadlock.
    if not ordered:
        return
    work.session.execute(
        insert(SnapshotVersion)
        .values([{"key": snapshots.key(name), "version": 1} for name in ordered])
        .on_conflict_do_update(
            index_elements=[SnapshotVersion.key], set_={"version": SnapshotVersion.version + 1}
        )
    )
    work.after_commit(lambda: snapshots.publish(ordered, work.now))
