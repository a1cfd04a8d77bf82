"""The campaigns, message templates and journeys that a promotion or an order has to do with."""

from typing import NamedTuple
from uuid import UUID

from sqlalchemy import select

from handbill.console.formats import subject
from handbill.journeys import uses
from handbill.journeys.tables import Journey, JourneyStep
from handbill.kit.api.operations import allow
from handbill.kit.auth.access import ADMINS, HOST
from handbill.kit.db.work import Work
from handbill.messaging.order_tables import CreditedOrder
from handbill.messaging.tables import SourceKind
from handbill.messaging.template_tables import MessageTemplate
from handbill.outreach.lifecycle import OutreachStatus
from handbill.outreach.tables import OutreachCampaign

_FINISHED = (OutreachStatus.COMPLETED, OutreachStatus.CANCELLED)


class Credit(NamedTuple):
    name: str
    page: str | None
    """None if the campaign, the template or the journey is deleted."""
    by_code: bool


@allow(HOST.or_holding("Orders_READ"))
def credit_of(work: Work, order_id: str) -> Credit | None:
    credit = work.session.get(CreditedOrder, order_id)
    if credit is None:
        return None
    if credit.source_kind is SourceKind.JOURNEY:
        step = work.session.get_one(JourneyStep, credit.source_id)
        journey = work.session.get_one(Journey, step.version.journey_id)
        message = work.session.get_one(MessageTemplate, step.template_id)
        page = None if journey.deleted_at else f"/console/journeys/{journey.id}#step-{step.key}"
        name = f"“{subject(message.label)}”, of the journey {journey.name}"
        return Credit(name, page, credit.by_code)
    if credit.source_kind is SourceKind.CAMPAIGN:
        campaign = work.session.get_one(OutreachCampaign, credit.source_id)
        name, base, deleted_at = campaign.name, "/console/outreach", campaign.deleted_at
    else:
        template = work.session.get_one(MessageTemplate, credit.source_id)
        name, base, deleted_at = template.label, "/console/outreach/templates", template.deleted_at
    return Credit(name, None if deleted_at else f"{base}/{credit.source_id}", credit.by_code)


@allow(ADMINS.or_holding("Promotions_READ", "Promotions_UPDATE", "Promotions_DELETE"))
def using_promotion(work: Work, promotion_id: UUID) -> list[str]:
    """The names of the unfinished campaigns, templates and live journeys that carry its codes."""
    linked = {"promotion_id": promotion_id, "deleted_at": None}
    campaigns = select(OutreachCampaign.name).filter_by(**linked)
    names = work.session.scalars(campaigns.where(OutreachCampaign.status.not_in(_FINISHED))).all()
    keyed = select(MessageTemplate).filter_by(**linked).where(MessageTemplate.key.is_not(None))
    journeys = [name for _, name in uses.journeys_offering(work, promotion_id)]
    return sorted([*names, *(each.label for each in work.session.scalars(keyed)), *journeys])
