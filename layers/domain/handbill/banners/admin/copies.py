"""Duplicating a banner campaign."""

from typing import NamedTuple, TypeVar
from uuid import UUID

from sqlalchemy import ColumnElement, inspect, select

from handbill.banners import edits
from handbill.banners.admin import assignments, campaigns, links, rules
from handbill.banners.lifecycle import CampaignStatus
from handbill.banners.tables import (
    Assignment,
    Banner,
    Campaign,
    Placement,
    PlacementLink,
    TargetingRule,
)
from handbill.experiments import attaching
from handbill.kit.api.operations import allow
from handbill.kit.auth.access import access_of
from handbill.kit.db import records
from handbill.kit.db.tables import Record
from handbill.kit.db.work import Work

Row = TypeVar("Row", bound=Record)
Condition = ColumnElement[bool]
NEEDS = (campaigns.read, campaigns.create, rules.create, links.attach, assignments.assign)
_NOT_COPIED = {"public_id", "seq", "created_at", "created_by", "updated_at"}
_LONGEST_NAME = 255


class Copy(NamedTuple):
    public_id: UUID
    rules: int
    assignments: int
    lost_its_dates: bool
    left_its_experiment: bool


@allow(access_of(campaigns.create))
def duplicate(work: Work, public_id: UUID) -> Copy:
    """Make a draft with its rules and line-up. Deleted things and past dates are left out.

    So is its experiment, whose results would otherwise mix the two campaigns.
    """
    for need in NEEDS:
        access_of(need).check(work.actor)
    original = edits.lock_and_fetch(work, Campaign, public_id)
    is_over = original.ends_at is not None and original.ends_at <= work.now
    cleared = attaching.columns(work, None)
    if is_over:
        cleared |= {"starts_at": None, "ends_at": None}
    name = f"Copy of {original.name}"[:_LONGEST_NAME]
    copy_id = _copy(work, original, name=name, status=CampaignStatus.DRAFT, **cleared).public_id

    def copy_all(table: type[TargetingRule | PlacementLink | Assignment], *kept: Condition) -> int:
        found = select(table).filter_by(campaign_public_id=public_id).order_by(table.seq)
        rows = work.session.scalars(found.where(*kept)).all()
        return len([_copy(work, row, campaign_public_id=copy_id) for row in rows])

    placements = select(Placement.public_id).filter_by(deleted_at=None)
    banners = select(Banner.public_id).filter_by(deleted_at=None)
    copy_all(PlacementLink, PlacementLink.placement_public_id.in_(placements))
    assigned = copy_all(
        Assignment,
        Assignment.placement_public_id.in_(placements),
        Assignment.banner_public_id.in_(banners),
    )
    return Copy(copy_id, copy_all(TargetingRule), assigned, is_over, bool(original.experiment_id))


def _copy(work: Work, row: Row, **changes: object) -> Row:
    names = set(inspect(type(row)).column_attrs.keys()) - _NOT_COPIED
    return records.add(work, type(row), **{name: getattr(row, name) for name in names} | changes)
