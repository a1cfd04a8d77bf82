"""Sums up the orders of the people who entered an experiment, in SQL.

An order counts if it stands, and was placed between the person's entry and the end of their window.
The global holdout has no window. Its orders count until it stops, when nobody is held out any more.
"""

from typing import Any

from sqlalchemy import (
    ColumnElement,
    FromClause,
    Select,
    and_,
    delete,
    func,
    literal_column,
    select,
    text,
    union_all,
)
from sqlalchemy.dialects.postgresql import insert

from handbill.experiments.tables import ClosedTotals, Entry, Experiment
from handbill.kit.db.work import Work
from handbill.lift.statistics import Sums
from handbill.orders.tables import Order

_Rows = Select[*tuple[Any, ...]]
_SUMS = ("users", "buyers", "revenue", "revenue_squares", "discount")
_ZERO: ColumnElement[int] = literal_column("0")
# A day is 24 hours here, so that a change of the clocks gives nobody a longer window.
_DAY: ColumnElement[Any] = literal_column("interval '24 hours'")


def of_arms(work: Work, experiment: Experiment) -> list[Sums]:
    """Each arm's sums, in order. It is one statement, so it sees a `fold` whole or not at all."""
    people = select(Entry).where(Entry.experiment_id == experiment.id).subquery()
    # The planner is given the bounds as constants, so that it can skip the orders outside them.
    in_time = [Order.placed_at >= (experiment.started_at or work.now)]
    if last_close := experiment.last_window_closes_at:
        in_time.append(Order.placed_at < last_close)
    if experiment.window_days:
        in_time.append(Order.placed_at < people.c.entered_at + experiment.window_days * _DAY)
    closed = select(*ClosedTotals.__table__.c["experiment_id", "arm", *_SUMS]).where(
        ClosedTotals.experiment_id == experiment.id
    )
    rows = work.session.execute(_added_up(*_parts(people, *in_time), closed)).mappings()
    by_key = {row["arm"]: Sums(*(int(row[name]) for name in _SUMS)) for row in rows}
    return [by_key.get(arm.key, Sums()) for arm in experiment.parsed_arms]


def fold(work: Work, *which: ColumnElement[bool]) -> int:
    """Move the entries that match into their arms' closed totals, and say how many there were.

    The results stay as they were. The people's orders must still be under their ids.
    """
    # Joined to the DELETE, the experiments could lead the planner through all of their entries.
    gone = delete(Entry).where(*which).returning(*Entry.__table__.c).cte("gone")
    window_end = func.coalesce(
        gone.c.entered_at + Experiment.window_days * _DAY,
        Experiment.stopped_at,
        text("'infinity'"),
    )
    people = (
        select(gone, window_end.label("window_end"))
        .join(Experiment, Experiment.id == gone.c.experiment_id)
        .cte("people")
    )
    # The rows are sorted, so that two folds cannot deadlock on the totals.
    sums = _added_up(*_parts(people, Order.placed_at < people.c.window_end))
    new = insert(ClosedTotals).from_select(
        ["experiment_id", "arm", *_SUMS], sums.order_by("experiment_id", "arm")
    )
    added = new.on_conflict_do_update(
        index_elements=["experiment_id", "arm"],
        set_={name: getattr(ClosedTotals, name) + new.excluded[name] for name in _SUMS},
    )
    counting = select(func.count()).select_from(people).add_cte(added.cte("added"))
    return work.session.execute(counting).scalar_one()


def _parts(people: FromClause, *in_time: ColumnElement[bool]) -> list[_Rows]:
    """Most people buy nothing. So all are counted, and only the buyers are grouped one by one."""
    arm = people.c.experiment_id, people.c.arm
    is_theirs = and_(Order.customer_id == people.c.user_id, Order.placed_at >= people.c.entered_at)
    spent = func.sum(Order.revenue).label("revenue"), func.sum(Order.discount).label("discount")
    buyers = (
        select(*arm, *spent)
        .join_from(people, Order, is_theirs)
        .where(Order.stands(), *in_time)
        .group_by(people.c.user_id, *arm)
        .subquery()
    )
    revenue, buyers_arm = buyers.c.revenue, (buyers.c.experiment_id, buyers.c.arm)
    amounts = func.sum(revenue), func.sum(revenue * revenue), func.sum(buyers.c.discount)
    return [
        _named(arm, func.count(), _ZERO, _ZERO, _ZERO, _ZERO),
        _named(buyers_arm, _ZERO, func.count(), *amounts),
    ]


def _named(arm: tuple[ColumnElement[Any], ...], *sums: ColumnElement[Any]) -> _Rows:
    labelled = (each.label(name) for each, name in zip(sums, _SUMS, strict=True))
    return select(*arm, *labelled).group_by(*arm)


def _added_up(*parts: _Rows) -> _Rows:
    rows = union_all(*parts).subquery().c
    return _named((rows.experiment_id, rows.arm), *(func.sum(rows[name]) for name in _SUMS))
