"""Runs every check. PostgreSQL does the adding up, and only the differences are read."""

from collections.abc import Iterator
from typing import Any, TypedDict

from handbill.audit import (
    balances,
    capacity,
    counts,
    experiments,
    journeys,
    orders,
    promotions,
    segments,
    sponsored,
    uses,
)
from handbill.kit import logs
from handbill.kit.db.work import Work

CHECKS = (
    *balances.CHECKS,
    *promotions.CHECKS,
    *uses.CHECKS,
    *orders.CHECKS,
    *capacity.CHECKS,
    *counts.CHECKS,
    *sponsored.CHECKS,
    *segments.CHECKS,
    *journeys.CHECKS,
    *experiments.CHECKS,
)
# The report must fit in one log line of 256 KB, so it lists only this many for each check.
MOST_LISTED = 50
_ROWS_PER_FETCH = 1000


class Difference(TypedDict):
    check: str
    subject: str
    figure: str
    recorded: int | None
    expected: int | None


def differences(work: Work) -> Iterator[Difference]:
    for check in CHECKS:
        # PostgreSQL plans a cursor for its first rows, but all of this one will be read.
        work.run("SET LOCAL cursor_tuple_fraction = 1")
        work.run(f"DECLARE differences NO SCROLL CURSOR FOR {check.sql()}", now=work.now)
        while rows := work.run(f"FETCH {_ROWS_PER_FETCH} FROM differences"):
            for subject, figure, recorded, expected in rows:
                yield Difference(
                    check=check.name,
                    subject=subject,
                    figure=figure,
                    recorded=recorded,
                    expected=expected,
                )
        # A long transaction keeps vacuum from removing dead rows, so each check has its own.
        work.checkpoint()


def report(work: Work) -> dict[str, Any]:
    """The daily job. It counts every difference, and lists the first few of each check."""
    total, listed = 0, []
    listed_by_check = dict.fromkeys((check.name for check in CHECKS), 0)
    for difference in differences(work):
        total += 1
        if listed_by_check[difference["check"]] < MOST_LISTED:
            listed_by_check[difference["check"]] += 1
            listed.append(difference)
    logs.add_to_metric("AuditDifferences", total)
    return {"differences": total, "listed": listed}
