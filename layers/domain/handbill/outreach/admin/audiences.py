"""How many people a campaign would reach now, and why the others are left out."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any
from uuid import UUID

from pydantic import Field
from sqlalchemy import ColumnElement, and_, case, func, select, true

from handbill.audience import membership, suppressions
from handbill.audience.tables import User
from handbill.experiments import assignment_sql, attaching
from handbill.experiments.tables import ExperimentStatus
from handbill.kit.api.models import View
from handbill.kit.api.operations import allow
from handbill.kit.auth.access import ADMINS
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.messaging.protocol import Channel
from handbill.messaging.sending import recipients
from handbill.outreach import targeting
from handbill.outreach.admin import checks
from handbill.outreach.lifecycle import CHANNELS, OutreachType
from handbill.outreach.tables import OutreachCampaign

_ARM = "experiment_arm"
_FIELDS = {
    "role": "role",
    recipients.OPTED_OUT: "opted_out",
    recipients.SUPPRESSED: "suppressed",
    _ARM: _ARM,
}
ADDRESSES: dict[Channel, ColumnElement[Any]] = {
    Channel.EMAIL: suppressions.USER_ADDRESS_HASH,
    Channel.SMS: User.phone.collate("C"),
    Channel.PUSH: User.id.collate("C"),
}


class LeftOut(View):
    """Users who fit the targeting and would get nothing, each under the first reason that holds."""

    role: int = 0
    opted_out: int = 0
    no_address: int = 0
    suppressed: int = 0
    shared_address: int = 0
    experiment_arm: int = Field(
        0,
        exclude_if=lambda count: not count,
        description="Held out by its experiment or the global holdout. Absent if there are none.",
    )


class AudienceCount(View):
    """`total` counts the users who would get it now. `matching` includes the unreachable too."""

    total: int
    matching: int
    left_out: LeftOut


@allow(ADMINS.or_holding("Outreach_READ"))
def read(work: Work, id: UUID) -> AudienceCount:
    """Count the users that a campaign is for."""
    return of_campaign(work, records.fetch(work, OutreachCampaign, id))


def of_campaign(work: Work, campaign: OutreachCampaign) -> AudienceCount:
    if campaign.is_to_named_users:
        return _count(work, campaign, true(), targeting.has_delivery(campaign))
    lookup = membership.lookup_for(work, campaign.target_audience.get("userSegments", ()))
    targeted = targeting.is_targeted(campaign.target_audience, work.now, lookup=lookup)
    return _count(work, campaign, targeting.IS_CUSTOMER, *targeted)


def of_named_users(work: Work, type_: OutreachType, user_ids: Sequence[str]) -> AudienceCount:
    """Count a broadcast's recipients before it is stored. An unknown id is refused."""
    named = User.id.in_(user_ids)
    checks.check_users_exist(user_ids, set(work.session.scalars(select(User.id).where(named))))
    return _count(work, OutreachCampaign(type=type_), true(), named)


def is_not_held_out(work: Work, campaign: OutreachCampaign) -> ColumnElement[bool]:
    """SQL for whether a user's arms let the campaign reach them. A draft experiment counts."""
    holdout = None if campaign.ignores_holdout else attaching.holdout(work)
    conditions = [assignment_sql.is_not_held_out(holdout, User.id)]
    if experiment := campaign.tested_in:
        will_run = experiment.status is not ExperimentStatus.STOPPED
        gate = replace(experiment.gate(campaign.experiment_arms), is_running=will_run)
        conditions.append(assignment_sql.admits(gate, User.id))
    return and_(*conditions)


def _count(
    work: Work,
    campaign: OutreachCampaign,
    has_role: ColumnElement[bool],
    *where: ColumnElement[bool],
) -> AudienceCount:
    admitted = is_not_held_out(work, campaign)
    if (channel := CHANNELS.get(campaign.type)) is None:
        shown = select(func.count().filter(admitted), func.count()).select_from(User)
        total, matching = work.session.execute(shown.where(has_role, *where)).one()
        held_out = LeftOut(experiment_arm=matching - total)
        return AudienceCount(total=total, matching=matching, left_out=held_out)
    obstacle = func.coalesce(recipients.why_unreachable(channel), case((~admitted, _ARM)))
    why_not = case((has_role, obstacle), else_="role")
    users = (
        select(why_not.label("why_not"), ADDRESSES[channel].label("address"))
        .where(*where)
        .subquery()
    )
    counts = select(users.c.why_not, func.count(), func.count(users.c.address.distinct()))
    total, left_out = 0, Counter[str]()
    for why, count, addresses in work.session.execute(counts.group_by(users.c.why_not)):
        if why is None:
            total, left_out["shared_address"] = addresses, count - addresses
        else:
            left_out[_FIELDS.get(why, "no_address")] += count
    matching = total + left_out.total() - left_out["role"]
    return AudienceCount(total=total, matching=matching, left_out=LeftOut(**left_out))
