"""The devices that a user has registered for push notifications."""

from collections import defaultdict
from collections.abc import Collection
from typing import Annotated

from pydantic import Field, StringConstraints
from sqlalchemy import Select, delete, select

from handbill.kit.api.fields import TO_LOWER_CASE
from handbill.kit.api.models import Input, View
from handbill.kit.api.operations import allow
from handbill.kit.api.paging import Page, PageQuery, page_of
from handbill.kit.api.times import Instant
from handbill.kit.api.wording import described
from handbill.kit.auth.access import SIGNED_IN
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid
from handbill.messaging.tables import Device, Platform

_MAX_DEVICES_PER_USER = 10

_TOKEN = described(r"^[!-~]+$", "must be letters (a to z), digits or punctuation, with no spaces")
DeviceToken = Annotated[str, StringConstraints(pattern=_TOKEN, max_length=2048)]


class DeviceBody(Input):
    token: DeviceToken
    platform: Annotated[Platform, TO_LOWER_CASE] | None = None


class RemovalQuery(Input):
    token: DeviceToken | None = None


class RemovalBody(RemovalQuery):
    platform: Annotated[Platform, TO_LOWER_CASE] | None = None


class DeviceView(View):
    token: str = Field(validation_alias="id")
    platform: Platform | None
    is_active: bool
    updated_at: Instant


@allow(SIGNED_IN)
def register(work: Work, body: DeviceBody) -> DeviceView:
    """Have pushes sent to this device. It is taken from whoever signed in on it before."""
    # Two registrations at once would each miss the other's device, and pass the limit.
    work.advisory_lock(f"devices:{work.actor.id}")
    owned = {"user_id": work.actor.id, "platform": body.platform, "is_active": True}
    device, _ = records.upsert(work, Device, body.token, **owned)
    others = _active(work.actor.id).where(Device.id != body.token).with_only_columns(Device.id)
    oldest = Device.id.in_(others.offset(_MAX_DEVICES_PER_USER - 1).correlate(None))
    work.session.execute(delete(Device).where(Device.user_id == work.actor.id, oldest))
    return DeviceView.model_validate(device)


@allow(SIGNED_IN)
def search(work: Work, query: PageQuery) -> Page[DeviceView]:
    """List your active devices, the last registered first."""
    return page_of(work, _active(work.actor.id), query, DeviceView.model_validate)


@allow(SIGNED_IN)
def remove(work: Work, body: RemovalBody, query: RemovalQuery) -> None:
    """Stop pushes to one of your devices, named by its token in the query or in the body."""
    token = query.token or body.token
    if token is None:
        raise Invalid({"token": "is required"})
    if body.token not in (None, token):
        raise Invalid({"token": "differs between the query and the body"})
    work.session.execute(delete(Device).filter_by(id=token, user_id=work.actor.id))


def tokens_of(work: Work, user_ids: Collection[str]) -> dict[str, list[str]]:
    tokens = defaultdict(list)
    found = select(Device.user_id, Device.id).where(Device.user_id.in_(user_ids), Device.is_active)
    for user_id, token in work.session.execute(found):
        tokens[user_id].append(token)
    return tokens


def drop(work: Work, tokens: Collection[str]) -> None:
    """Delete the devices whose tokens the provider has called dead."""
    if tokens:
        work.session.execute(delete(Device).where(Device.id.in_(tokens)))


def erase(work: Work, user_id: str) -> None:
    work.session.execute(delete(Device).filter_by(user_id=user_id))


def _active(user_id: str) -> Select[Device]:
    found = select(Device).filter_by(user_id=user_id, is_active=True)
    return found.order_by(Device.updated_at.desc(), Device.id)
