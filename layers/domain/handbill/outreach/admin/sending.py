"""Before and after a send: a test, the deliveries, sending again, and broadcasts."""

from typing import Annotated, Any, Literal, Self
from uuid import UUID

from pydantic import AfterValidator, BeforeValidator, Field, computed_field, model_validator
from sqlalchemy import func, insert, literal, select

from handbill.audience.tables import User
from handbill.kit.api.fields import AppLink, Flag, HostId, Name, ShortText, distinct
from handbill.kit.api.models import Input, View
from handbill.kit.api.operations import allow
from handbill.kit.api.paging import Page, PageQuery, page_of
from handbill.kit.api.times import Instant
from handbill.kit.auth.access import ADMINS
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.errors import Conflict, Invalid
from handbill.messaging import message_ids
from handbill.messaging.protocol import Channel
from handbill.messaging.rendering import composing
from handbill.messaging.results import figures
from handbill.messaging.sending import holding_out, trial_sends
from handbill.messaging.sending.trial_sends import TestResult
from handbill.messaging.tables import Delivery, DeliveryStatus
from handbill.outreach import dispatch, holds, variants
from handbill.outreach.admin import campaigns, checks
from handbill.outreach.admin.bodies import Text
from handbill.outreach.admin.views import OutreachView
from handbill.outreach.lifecycle import CHANNELS, OutreachStatus
from handbill.outreach.tables import OutreachCampaign, Repeat

TYPES = {channel: type_ for type_, channel in CHANNELS.items()}


class TestSend(trial_sends.TestSend):
    variant: Name | None = Field(None, description="A variant's key. The default is the first.")


class DeliveryQuery(PageQuery):
    status: DeliveryStatus | None = None
    user_id: HostId | None = None


class DeliveryView(View):
    id: Annotated[str, BeforeValidator(message_ids.of)]
    user_id: str
    round: int
    status: DeliveryStatus
    detail: str | None
    attempts: int
    attempted_at: Instant | None
    retry_at: Instant | None

    @computed_field  # type: ignore[prop-decorator]
    @property
    def reason(self) -> Literal["EXPERIMENT_ARM"] | None:
        return "EXPERIMENT_ARM" if self.detail in holding_out.DETAILS else None


class Progress(View):
    deliveries: dict[DeliveryStatus, int]
    is_still_writing: bool
    in_quiet_hours: int
    quiet_hours_end_at: Instant | None


class Redispatch(Input):
    everyone: Flag = False
    unknown: Flag = False

    @property
    def repeats(self) -> Repeat:
        if self.everyone:
            return Repeat.EVERYONE
        return Repeat.UNKNOWN if self.unknown else Repeat.NOBODY


class Broadcast(Input):
    channel: Channel
    title: Name | None = None
    message: Text
    call_to_action: ShortText | None = None
    call_to_action_url: AppLink | None = None
    user_ids: (
        Annotated[list[HostId], Field(min_length=1, max_length=10_000), AfterValidator(distinct)]
        | None
    ) = None
    all: Flag = False

    @model_validator(mode="after")
    def _check_recipients_and_title(self) -> Self:
        if self.all == bool(self.user_ids):
            raise Invalid({"userIds": "send either this or all: true"})
        if not self.title and self.channel is not Channel.SMS:
            raise Invalid({"title": "is required"})
        return self

    def as_campaign(self) -> dict[str, Any]:
        return {
            **self.model_dump(include={"message", "call_to_action", "call_to_action_url"}),
            "name": self.title or "Text message",
            "title": self.title or "",
            "type": TYPES[self.channel],
            "status": OutreachStatus.ACTIVE,
            "is_broadcast": True,
            "is_to_named_users": not self.all,
        }


@allow(ADMINS.or_holding("Outreach_UPDATE"))
def test_send(work: Work, id: UUID, body: TestSend) -> TestResult:
    """Send a campaign to one user now, whatever its status and audience. Nothing is counted."""
    campaign = _require_sendable(records.fetch(work, OutreachCampaign, id))
    keys = [variant["key"] for variant in campaign.variants]
    if body.variant and body.variant not in keys:
        raise Invalid({"variant": "is not one of the campaign's variants"})
    draft = campaign.draft(body.variant or next(iter(keys), None))
    return trial_sends.send(work, draft, body.user_id)


@allow(ADMINS.or_holding("Outreach_READ"))
def deliveries(work: Work, id: UUID, query: DeliveryQuery) -> Page[DeliveryView]:
    """List a campaign's deliveries, by user id."""
    records.fetch(work, OutreachCampaign, id)
    found = (
        select(Delivery)
        .filter_by(source_id=id)
        .where(*query.equality_filters(Delivery, "status", "user_id"))
    )
    found = found.order_by(Delivery.user_id, Delivery.round)
    return page_of(work, found, query, DeliveryView.model_validate)


@allow(ADMINS.or_holding("Outreach_READ"))
def progress(work: Work, id: UUID) -> Progress:
    """Count a campaign's deliveries by status."""
    campaign = records.fetch(work, OutreachCampaign, id)
    counted = figures.statuses_of(work, [id])[id]
    counts = {status: counted[status] for status in DeliveryStatus}
    asleep, first_end = work.session.execute(
        select(func.count(), func.min(Delivery.retry_at)).where(
            Delivery.source_id == id, Delivery.is_asleep(work.now)
        )
    ).one()
    return Progress(
        deliveries=counts,
        is_still_writing=campaign.written_through is not None,
        in_quiet_hours=asleep,
        quiet_hours_end_at=first_end,
    )


@allow(ADMINS.or_holding("Outreach_UPDATE"))
def redispatch(work: Work, id: UUID, body: Redispatch) -> OutreachView:
    """Send now to those in the audience who have not had it, and cannot have."""
    campaign = check_redispatch(work, id, lock=True)
    variants.start_experiment(work, campaign)
    dispatch.begin_round(work, campaign, body.repeats)
    work.emit("outreach_campaign.redispatched", id, round=campaign.round)
    return _send_now(work, campaign)


def check_redispatch(work: Work, id: UUID, *, lock: bool = False) -> OutreachCampaign:
    """Return the campaign, or raise the reason why it cannot be sent now."""
    composing.connect(_require_sendable(records.fetch(work, OutreachCampaign, id)).draft())
    campaign = records.fetch(work, OutreachCampaign, id, lock=lock)
    if not dispatch.is_live(work, id):
        raise Conflict("CAMPAIGN_NOT_ACTIVE", "Only an active campaign is sent, within its dates.")
    if why := holds.why_not_dispatched(work, campaign):
        raise Conflict("CAMPAIGN_HELD", f"{why}, so nothing is sent.")
    return campaign


@allow(ADMINS.or_holding("Outreach_UPDATE"))
def broadcast(work: Work, body: Broadcast) -> OutreachView:
    """Send a message now. The answer is a campaign, which can be followed and paused."""
    campaign = campaigns.add(work, **body.as_campaign())
    dispatch.begin_round(work, campaign, Repeat.NOBODY)
    if body.user_ids:
        campaign.written_through = None
        rows = select(User.id, literal(campaign.id), literal(1)).where(User.id.in_(body.user_ids))
        written = insert(Delivery).from_select(["user_id", "source_id", "round"], rows)
        known = set(work.session.scalars(written.returning(Delivery.user_id)))
        checks.check_users_exist(body.user_ids, known)
    return _send_now(work, campaign)


def _require_sendable(campaign: OutreachCampaign) -> OutreachCampaign:
    if campaign.type not in CHANNELS:
        raise Conflict("CAMPAIGN_NOT_SENDABLE", "Apps fetch this kind of campaign: it is not sent.")
    return campaign


def _send_now(work: Work, campaign: OutreachCampaign) -> OutreachView:
    work.answer_so_far = view = campaigns.view_of(work, campaign)
    dispatch.write_and_queue(work, campaign.id)
    return view
