"""Keeps the bids in Redis up to date: after each change, and by a sweep each minute."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any
from uuid import UUID

from handbill.kit.db import driver
from handbill.kit.db.work import Work
from handbill.kit.errors import Unavailable
from handbill.sponsored import bid_rows, bid_store

_SWEEP_EVERY_SECONDS = 45  # Under a minute, so that each run of the minutely job finds one due.


def changed(work: Work, campaign_ids: Iterable[UUID | str]) -> None:
    """Publish these campaigns' bids once the work is committed. It takes no lock.

    Call it after any change to a campaign, its spend or its products.
    """
    if ids := set(map(str, campaign_ids)):
        work.after_commit(partial(_publish, ids))


def sweep_due(work: Work) -> list[str]:
    """Nothing is due until an auction or a seller has used Redis, so an idle stack runs no SQL.

    The job also fills Redis when an auction could not, since it may wait longer for the database.
    """
    swept_at = bid_store.last_swept_at()
    is_due = swept_at is not None and abs(work.now.timestamp() - swept_at) >= _SWEEP_EVERY_SECONDS
    return ["bids"] if is_due else []


def sweep(work: Work, _key: str) -> dict[str, int]:
    with suppress(Unavailable):  # The next run will try again.
        return {"bid_sweeps": int(bid_store.try_sweep(runner(work), work.now))}
    return {}


def runner(work: Work) -> bid_rows.Run:
    def run(sql: str, parameters: Mapping[str, object]) -> list[list[Any]]:
        return work.run(sql, **parameters)

    return run


def _publish(campaign_ids: set[str]) -> None:
    with suppress(Unavailable):  # The next sweep will find the change.
        bid_store.publish(partial(driver.run, even_during_outage=True), campaign_ids)
