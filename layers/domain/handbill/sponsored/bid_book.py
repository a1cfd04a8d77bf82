"""The bids that one process holds, indexed so that an auction looks only at its own candidates."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from functools import partial
from time import monotonic, sleep

from handbill.kit import process
from handbill.kit.db import driver
from handbill.kit.errors import Unavailable
from handbill.sponsored import bid_rows, bid_store
from handbill.sponsored.eligibility import Bidder

# Without Redis a process hears of no pause and no spend, so it soon stops naming winners.
TRUSTED_SECONDS = 15
# The minutely job sweeps. An auction does so only if that job has not.
SWEEP_OVERDUE_SECONDS = 90
# A process that holds no bids waits this long, in steps, while another fills Redis.
_SWEEP_WAIT_SECONDS = (0.02, 0.04, 0.08)


class BidBook:
    """Each index gives campaigns' ids, so a change of a bid or of spend touches no index."""

    def __init__(self) -> None:
        self.bidders: dict[str, Bidder] = {}
        self.by_product: dict[str, list[str]] = {}
        self.by_category: dict[str, list[str]] = {}
        self.by_keyword: dict[str, list[str]] = {}

    def put(self, campaign_id: str, body: bytes | str) -> None:
        """An empty body takes the campaign out."""
        old = self.bidders.pop(campaign_id, None)
        new = bid_rows.parse(campaign_id, body) if body else None
        if new:
            self.bidders[new.id] = new
        indexes = (self.by_product, self.by_category, self.by_keyword)
        for index, before, after in zip(indexes, _index_keys(old), _index_keys(new), strict=True):
            for key in before - after:
                index[key].remove(campaign_id)
                if not index[key]:
                    del index[key]
            for key in after - before:
                if key in index:
                    index[key].append(campaign_id)
                else:  # Most products have one campaign, and this list has no spare room.
                    index[key] = [campaign_id]

    def look_up(self, index: dict[str, list[str]], keys: Iterable[str]) -> list[Bidder]:
        ids = dict.fromkeys(each for key in keys for each in index.get(key, ()))
        return [self.bidders[each] for each in ids]


def _index_keys(bidder: Bidder | None) -> tuple[set[str], set[str], set[str]]:
    if bidder is None:
        return set(), set(), set()
    return set(bidder.products), set().union(*bidder.categories), set(bidder.keywords)


class _Copy:
    """This process's book, how far it has read the log, and how long that may be relied on."""

    def __init__(self) -> None:
        self.book = BidBook()
        self.position = bid_store.Position()
        self.trusted_until = 0.0

    @property
    def is_trusted(self) -> bool:
        return monotonic() < self.trusted_until

    def catch_up(self) -> int | None:
        """Take in all changes. Gives the time of the last sweep, or None if Redis is empty."""
        while changes := bid_store.fetch(self.position):
            if changes.afresh:
                self.book, self.trusted_until = BidBook(), 0.0
            for campaign_id, body in changes.bodies:
                self.book.put(campaign_id.decode(), body)
            self.position = changes.position
            if len(changes.bodies) < bid_store.CHANGES_PER_FETCH:
                self.trusted_until = monotonic() + TRUSTED_SECONDS
                return changes.swept_at
        return None


@process.once
def _copy() -> _Copy:
    return _Copy()


def current(now: datetime) -> BidBook | None:
    """The bids as they stand, usually after one round trip. None if they cannot be known."""
    copy = _copy()
    with suppress(Unavailable):
        swept_at = copy.catch_up()
        is_overdue = swept_at is None or abs(now.timestamp() - swept_at) >= SWEEP_OVERDUE_SECONDS
        run = partial(driver.run, even_during_outage=swept_at is None)
        if is_overdue and bid_store.try_sweep(run, now):
            copy.catch_up()
        for seconds in _SWEEP_WAIT_SECONDS:
            if not copy.is_trusted:
                sleep(seconds)
                copy.catch_up()
    return copy.book if copy.is_trusted else None
