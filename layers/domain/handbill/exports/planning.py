"""Finds the days that are new or have changed, and divides a new day into files."""

from collections import Counter
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from itertools import pairwise

from sqlalchemy import exists, func, select

from handbill.exports.datasets import DATASETS
from handbill.exports.tables import ExportDay, ExportFile
from handbill.kit import clock
from handbill.kit.db.work import Work

ROWS_IN_A_FILE = 500_000

# Longer than a message can wait in a queue and then in its dead-letter queue.
_LATEST_ARRIVAL = timedelta(days=30)
_RECORD_DAYS = """
INSERT INTO export_days AS known (dataset, day, split_id, fingerprint, surveyed_at)
SELECT CAST(:dataset AS text), day, split_id, fingerprint, CAST(:now AS timestamptz)
FROM ({survey}) AS found WHERE day < :today
ON CONFLICT (dataset, day, split_id)
DO UPDATE SET fingerprint = excluded.fingerprint, surveyed_at = excluded.surveyed_at
WHERE known.fingerprint <> excluded.fingerprint"""


def dataset_names(_work: Work) -> Iterable[str]:
    return DATASETS


def survey(work: Work, name: str) -> Counter[str]:
    """Record each finished day's fingerprint."""
    work.advisory_lock(f"export_survey:{name}")
    last = work.session.scalar(select(func.max(ExportDay.surveyed_at)).filter_by(dataset=name))
    since = datetime.min.replace(tzinfo=UTC)
    if last:
        since = clock.start_of(clock.day_of(last - _LATEST_ARRIVAL))
    work.run(
        _RECORD_DAYS.format(survey=DATASETS[name].survey_sql()),
        dataset=name,
        now=work.now,
        today=clock.day_of(work.now),
        zone=clock.zone_for_sql(),
        since=since,
    )
    return Counter()


def undivided_days(work: Work) -> Iterable[int]:
    has_files = exists().where(ExportFile.day_id == ExportDay.id)
    days = select(ExportDay.id).where(ExportDay.dataset.in_(DATASETS), ~has_files)
    return work.session.scalars(days.order_by(ExportDay.day.desc()))


def divide(work: Work, day_id: int) -> Counter[str]:
    """Fix the range of each of a day's files. That commits before any of them is written."""
    day = work.session.get_one(ExportDay, day_id, with_for_update={"key_share": True})
    if work.session.scalar(select(exists().where(ExportFile.day_id == day_id))):
        return Counter()
    start, end = clock.start_of(day.day), clock.start_of(day.day + timedelta(days=1))
    cuts = work.run(
        DATASETS[day.dataset].cuts_sql(),
        start=start,
        end=end,
        split_id=day.split_id,
        rows=ROWS_IN_A_FILE,
    )
    edges = sorted({start, end, *(cut for [cut] in cuts)})
    work.session.add_all(
        ExportFile(day_id=day_id, number=number, starts_at=starts_at, ends_at=ends_at)
        for number, (starts_at, ends_at) in enumerate(pairwise(edges), start=1)
    )
    return Counter()
