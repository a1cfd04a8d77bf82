"""Answers kept in Redis, each under a tag that comes from PostgreSQL.

A write changes the tag in its own transaction. Every older answer is then ignored, so nothing
has to be found or deleted, and a Redis that missed the write cannot serve what it replaced.
"""

from collections.abc import Callable
from secrets import randbits
from typing import TypeVar

from pydantic import BaseModel, ValidationError
from sqlalchemy import ScalarSelect, select
from sqlalchemy.dialects.postgresql import insert

from handbill.kit import cache
from handbill.kit.db.tables import SnapshotVersion
from handbill.kit.db.work import Work

Answer = TypeVar("Answer", bound=BaseModel)


def tag_of(subject: str) -> ScalarSelect[int]:
    """A subquery that gives the subject's current tag."""
    return select(SnapshotVersion.version).where(SnapshotVersion.key == subject).scalar_subquery()


def invalidate(work: Work, subject: str) -> None:
    """The tag is random, so that a database restored from a backup never repeats one."""
    tag = {"version": randbits(62)}
    work.session.execute(
        insert(SnapshotVersion)
        .values(key=subject, **tag)
        .on_conflict_do_update(index_elements=[SnapshotVersion.key], set_=tag)
    )


def cached(
    work: Work,
    key: str,
    tag: object,
    seconds: int,
    shape: type[Answer],
    build: Callable[[], Answer],
) -> Answer:
    """The answer that is stored under this tag, or else a new one from `build`.

    Read `tag` before calling this, so that what `build` reads is at least as new as the tag.
    """
    mark = f"{tag}\n".encode()
    (stored,) = cache.run(("GET", key))
    if stored and stored.startswith(mark):
        try:
            return shape.model_validate_json(stored[len(mark) :])
        except ValidationError:
            pass  # Another release wrote it.
    answer = build()
    command = ("SET", key, mark + answer.model_dump_json().encode(), "EX", seconds)
    work.after_commit(lambda: cache.run(command))
    return answer
