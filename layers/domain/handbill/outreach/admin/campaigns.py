"""Writing outreach campaigns, and moving them through their lifecycle."""

from collections.abc import Sequence
from itertools import chain
from typing import Any
from uuid import UUID

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import selectinload

from handbill.kit.api.operations import allow
from handbill.kit.api.paging import Page, PageQuery, page_of
from handbill.kit.auth.access import ADMINS, access_of
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.errors import Conflict, Invalid
from handbill.media import uses
from handbill.media.tables import UseKind
from handbill.messaging import coupons, previews
from handbill.messaging.content import (
    Draft,
    with_utm_as_json,
)
from handbill.messaging.rendering import composing
from handbill.messaging.results import crediting, figures
from handbill.outreach import counting, dispatch, holds, variants
from handbill.outreach.admin import checks
from handbill.outreach.admin.bodies import NewOutreach, OutreachChanges, OutreachQuery, StatusChange
from handbill.outreach.admin.views import OutreachView
from handbill.outreach.content import StoredAsJson
from handbill.outreach.lifecycle import CHANNELS, LIFECYCLE, OutreachStatus, OutreachType
from handbill.outreach.states import OUTREACH_STATE
from handbill.outreach.tables import OutreachCampaign


@allow(ADMINS.or_holding("Outreach_CREATE"))
def create(work: Work, body: NewOutreach) -> OutreachView:
    """Create a campaign. One that is active is sent by the next run of the job.

    Any status but `DRAFT` could reach people, so it also needs `Outreach_UPDATE`.
    """
    if body.status is not OutreachStatus.DRAFT:
        access_of(move).check(work.actor)
    return view_of(work, add(work, **_with_json_columns(body.values())))


@allow(ADMINS.or_holding("Outreach_READ"))
def search(work: Work, query: OutreachQuery) -> Page[OutreachView]:
    """List campaigns, newest first; or broadcasts, with `isBroadcast=true`."""
    conditions = (
        OutreachCampaign.deleted_at.is_(None),
        query.search_filter(OutreachCampaign.name, OutreachCampaign.title),
        *query.equality_filters(OutreachCampaign, "status", "type", "is_broadcast"),
        OUTREACH_STATE.filter(query.state, work.now),
    )
    return _page(work, query, conditions)


@allow(ADMINS.or_holding("Outreach_READ"))
def search_live(work: Work, query: PageQuery) -> Page[OutreachView]:
    """List the campaigns that are live now, of every type, highest priority first."""
    live = (OutreachCampaign.is_live(work.now), ~OutreachCampaign.is_broadcast)
    return _page(work, query, live, OutreachCampaign.priority.desc())


@allow(ADMINS.or_holding("Outreach_READ"))
def read(work: Work, id: UUID) -> OutreachView:
    """Read a campaign, with its counts."""
    return view_of(work, _fetch_with_conversions(work, id))


@allow(ADMINS.or_holding("Outreach_UPDATE"))
def update(work: Work, id: UUID, body: OutreachChanges) -> OutreachView:
    """Change a campaign. A field that is left out keeps its value."""
    changes = _with_json_columns(body.changes())
    if _changes_offer(records.fetch(work, OutreachCampaign, id), changes):
        _fetch_with_conversions(work, id)
    checks.lock_offer(work, changes.get("promotional_item_id"))
    campaign = records.fetch(work, OutreachCampaign, id, lock=True)
    if campaign.round and changes.get("type", campaign.type) != campaign.type:
        raise Conflict("CAMPAIGN_ALREADY_DISPATCHED", "A campaign that was sent keeps its type.")
    if changes.get("type") is OutreachType.SMS and not campaign.is_broadcast:
        raise Invalid({"type": "can be SMS only for a broadcast"})
    before, after = campaign.status, changes.get("status", campaign.status)
    if after is not before:
        LIFECYCLE.check(before, after)
    if _changes_offer(campaign, changes):
        if campaign.deleted_offer_id:  # The column that is compared was emptied with the offer.
            change = {"from": campaign.deleted_offer_id, "to": changes["promotional_item_id"]}
            work.emit("outreach_campaign.updated", id, changes={"promotionalItemId": change})
        campaign.deleted_offer_id = None
        counting.restart_attribution(campaign)
    records.change(work, campaign, **_plain_columns(changes))
    if changes.keys() & variants.FIELDS:
        variants.change(work, campaign, changes)
    if changes.keys() & {"image_url", "message", "format", "variants"}:
        _release_image(work, campaign)
        _record_image(work, campaign)
    work.session.expire(campaign, ["offer", "promotion"])
    if changes.keys() & {"promotion_id", "unique_codes", "code_valid_days"}:
        coupons.check(work, campaign)
    _check_campaign(campaign, content=changes.keys() != {"status"})
    _start_experiment_if_live(work, campaign)
    view = view_of(work, campaign)
    if (before, after) == (OutreachStatus.PAUSED, OutreachStatus.ACTIVE) and campaign.round:
        dispatch.write_and_queue(work, id)
    return view


@allow(ADMINS.or_holding("Outreach_UPDATE"))
def move(work: Work, id: UUID, body: StatusChange) -> OutreachView:
    """Change a campaign's status. Pausing stops a send midway, and resuming finishes it."""
    return update(work, id, OutreachChanges(status=body.status))


@allow(ADMINS.or_holding("Outreach_DELETE"))
def remove(work: Work, id: UUID) -> None:
    """Delete a campaign. What is not sent yet never is, and links in what was sent still work."""
    # A deleted campaign earns no conversions, so its last ones would pass to another campaign. They
    # are counted first.
    _fetch_with_conversions(work, id)
    campaign = records.fetch(work, OutreachCampaign, id, lock=True)
    records.soft_delete(work, campaign)
    variants.discard_draft(work, campaign)
    _release_image(work, campaign)


def add(work: Work, **values: Any) -> OutreachCampaign:
    checks.lock_offer(work, values.get("promotional_item_id"))
    campaign = records.add(work, OutreachCampaign, **_plain_columns(values))
    if any(map(values.get, variants.FIELDS)):
        variants.change(work, campaign, values)
    _record_image(work, campaign)
    coupons.check(work, campaign)
    _check_campaign(campaign, content=True)
    _start_experiment_if_live(work, campaign)
    return campaign


def view_of(work: Work, campaign: OutreachCampaign) -> OutreachView:
    [view] = _views_of(work, [campaign])
    if campaign.type in CHANNELS:
        warnings = (previews.warnings_of(work, draft) for draft in _drafts(campaign))
        view.warnings = list(dict.fromkeys(chain.from_iterable(warnings)))
    return view


def _views_of(work: Work, campaigns: Sequence[OutreachCampaign]) -> list[OutreachView]:
    outcomes = figures.outcomes_of(work, [campaign.id for campaign in campaigns])
    views = [
        OutreachView.model_validate(campaign).model_copy(update=dict(outcomes[campaign.id]))
        for campaign in campaigns
    ]
    reasons = holds.reasons_to_show(work, campaigns)
    sales = crediting.sales_of(work, [view.id for view in views])
    for view in views:
        view.orders, view.revenue = sales[view.id]
        view.held_reason = reasons.get(view.id)
    return views


def _drafts(campaign: OutreachCampaign) -> list[Draft]:
    return [campaign.draft(each["key"]) for each in campaign.variants] or [campaign.draft()]


def _start_experiment_if_live(work: Work, campaign: OutreachCampaign) -> None:
    if campaign.has_own_experiment and dispatch.is_live(work, campaign.id):
        variants.start_experiment(work, campaign)


def _plain_columns(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if name not in variants.FIELDS}


def _record_image(work: Work, campaign: OutreachCampaign) -> None:
    uses.record(work, UseKind.OUTREACH_CAMPAIGN, campaign.id, campaign.fields_with_images())


def _release_image(work: Work, campaign: OutreachCampaign) -> None:
    """Messages that were sent go on showing their image, whatever becomes of the campaign."""
    if not campaign.round:
        uses.forget(work, campaign.id)


def _changes_offer(campaign: OutreachCampaign, changes: dict[str, Any]) -> bool:
    """Sending null for a deleted offer is a change: it says that the campaign goes without one."""
    offer_id = campaign.promotional_item_id or campaign.deleted_offer_id
    return bool(changes.get("promotional_item_id", offer_id) != offer_id)


def _fetch_with_conversions(work: Work, id: UUID) -> OutreachCampaign:
    """Fetch a campaign, after counting the conversions that it has earned so far.

    Counting takes a lock that comes before any row's, so call this before locking a row.
    """
    campaign = records.fetch(work, OutreachCampaign, id)
    offer_id = campaign.promotional_item_id or campaign.deleted_offer_id
    if offer_id and counting.attribute(work, [offer_id]):
        work.session.refresh(campaign)
    return campaign


def _with_json_columns(values: dict[str, Any]) -> dict[str, Any]:
    """Turn the nested models into the JSON that their columns hold."""
    for name in values.keys() & {"target_audience", "display_settings"}:
        values[name] = (values[name] or StoredAsJson()).as_json()
    if "variants" in values:
        values["variants"] = [variant.as_json() for variant in values["variants"] or ()]
    if values.get("holdout_percent") == 0:
        values["holdout_percent"] = None
    return with_utm_as_json(values)


def _check_campaign(campaign: OutreachCampaign, *, content: bool) -> None:
    start, end = campaign.scheduled_from, campaign.scheduled_until
    if start and end and end <= start:
        raise Invalid({"scheduledUntil": "must be after scheduledFrom"})
    if campaign.status is OutreachStatus.SCHEDULED and not start:
        raise Invalid({"scheduledFrom": "is required for a scheduled campaign"})
    if content:
        checks.check_content(campaign, campaign.type, campaign.offer)
        checks.check_variants(campaign)
    will_send = campaign.status in (OutreachStatus.ACTIVE, OutreachStatus.SCHEDULED)
    if will_send and campaign.type in CHANNELS:
        for draft in _drafts(campaign):
            composing.connect(draft)


def _page(
    work: Work, query: PageQuery, where: tuple[ColumnElement[bool], ...], *order: Any
) -> Page[OutreachView]:
    found = select(OutreachCampaign).where(*where).order_by(*order, OutreachCampaign.seq.desc())
    offers = found.with_only_columns(counting.CREDITED_OFFER)
    on_page = offers.limit(query.limit).offset((query.page - 1) * query.limit)
    counting.attribute(work, set(filter(None, work.session.scalars(on_page))))
    found = found.options(*map(selectinload, holds.LINKED))
    page = page_of(work, found, query, lambda campaign: campaign)
    return Page(data=_views_of(work, page.data), meta=page.meta)
