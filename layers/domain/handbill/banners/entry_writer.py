"""Stores the entries in experiments that serving has sent."""

from collections import defaultdict
from datetime import datetime
from uuid import UUID

from sqlalchemy import select

from handbill.audience import erasure_lock
from handbill.banners.event_message import EntryMessage
from handbill.experiments import entries
from handbill.experiments.tables import Experiment
from handbill.kit.db.work import Work


def write(work: Work, messages: list[EntryMessage]) -> None:
    earliest: dict[UUID, dict[str, datetime]] = defaultdict(dict)
    for message in sorted(messages, key=lambda each: each["occurred_at"]):
        for experiment_id in message["experiment_ids"]:
            earliest[experiment_id].setdefault(message["user_id"], message["occurred_at"])
    erasure_lock.hold_up(work)
    # Batches that take the experiments in one order cannot deadlock.
    named = select(Experiment).where(Experiment.id.in_(earliest)).order_by(Experiment.id)
    for experiment in work.session.scalars(named).all():
        entries.enter_each(work, experiment.gate(), earliest[experiment.id])
