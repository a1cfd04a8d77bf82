"""All that is known to have happened to one person, in one list."""

from collections.abc import Callable
from datetime import datetime
from enum import StrEnum
from typing import Any, NamedTuple

from sqlalchemy import BigInteger, Select, Text, cast, func, literal, null, select, union_all
from sqlalchemy.dialects.postgresql import JSONB

from handbill.audience.activity_tables import Activity
from handbill.audience.tables import User
from handbill.console.permissions import allowed
from handbill.console.reads import sales
from handbill.experiments import tables as experiments
from handbill.experiments.gates import HELD_OUT
from handbill.journeys.tables import Journey, JourneyRun, JourneyStep, JourneyVersion
from handbill.kit.api.operations import allow
from handbill.kit.api.paging import Page, PageQuery, page_of_rows
from handbill.kit.auth.access import HOST, Actor
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.feed.tables import FeedEvent
from handbill.messaging.click_tables import MessageClick
from handbill.messaging.tables import Delivery
from handbill.messaging.template_tables import MessageTemplate
from handbill.orders.tables import Order, Refund
from handbill.outreach.tables import OutreachCampaign

_CONSENT_EVENTS = ("user.unsubscribed", "user.resubscribed", "user.bounced")
_AFTER_ANY_ROUND = 2**31
Rows = Select[*tuple[Any, ...]]


class Topic(StrEnum):
    ORDERS = "orders"
    MESSAGES = "messages"
    JOURNEYS = "journeys"
    EXPERIMENTS = "experiments"
    CONSENT = "consent"
    ACTIVITY = "activity"


class TimelineQuery(PageQuery):
    topic: Topic | None = None


class Entry(NamedTuple):
    at: datetime
    kind: str
    """One of `order`, `refund`, `cancellation`, `delivery`, `click`, `run_start`, `run_end`,
    `experiment`, `consent` and `activity`."""
    step: int
    """Puts entries of one instant in order, such as an order before its refund."""
    key: str
    """The id of its order, campaign, template, journey or experiment."""
    name: str | None
    amount: int | None
    details: dict[str, Any] | None


def topics_for(actor: Actor) -> list[Topic]:
    return [each for each in Topic if each is not Topic.ORDERS or allowed(actor, sales.browse)]


@allow(HOST.or_holding("Users_READ"))
def entries(work: Work, user_id: str, query: TimelineQuery) -> Page[Entry]:
    """List a person's timeline, newest first. Orders are only for those who may read orders."""
    user, topics = records.fetch(work, User, user_id), topics_for(work.actor)
    asked = [query.topic] if query.topic in topics else topics
    found = union_all(*(rows for topic in asked for rows in _PARTS[topic](user))).subquery()
    newest_first = (found.c.at.desc(), found.c.step.desc(), found.c.kind, found.c.key, found.c.name)
    return page_of_rows(work, select(found).order_by(*newest_first), query, Entry._make)


def _orders(user: User) -> list[Rows]:
    theirs, about = Order.customer_id == user.id, _object(source=Order.source)
    return [
        _entry("order", Order.placed_at, 0, Order.id, amount=Order.total, details=about).where(
            theirs
        ),
        _entry(
            "refund", Refund.created_at, Refund.seq, Order.id, amount=Refund.amount, details=about
        ).where(theirs, Refund.order_id == Order.id),
        _entry("cancellation", Order.cancelled_at, 1, Order.id).where(
            theirs, Order.cancelled_at.is_not(None)
        ),
    ]


def _messages(user: User) -> list[Rows]:
    """What was sent to a stand-in before the host sent the user is theirs too."""
    ids = [user.id, *(user.stand_in_ids or ())]
    campaign, template = OutreachCampaign, MessageTemplate
    dispatched_at = func.coalesce(campaign.last_dispatched_at, campaign.created_at)
    label = func.coalesce(template.name, template.key, template.title)
    of_steps = _sent_and_clicked(
        ids, template, label, template.channel, Delivery.created_at, in_journey=True
    )
    steps_journey = (
        JourneyStep.template_id == template.id,
        JourneyStep.version_id == JourneyVersion.id,
        JourneyVersion.journey_id == Journey.id,
    )
    return [
        *_sent_and_clicked(ids, campaign, campaign.name, campaign.type, dispatched_at),
        *_sent_and_clicked(ids, template, label, template.channel, Delivery.created_at),
        *(rows.where(*steps_journey) for rows in of_steps),
    ]


def _sent_and_clicked(
    user_ids: list[str],
    source: type[OutreachCampaign | MessageTemplate],
    name: Any,
    type_: Any,
    written_at: Any,
    *,
    in_journey: bool = False,
) -> list[Rows]:
    """A journey's message comes from one of its steps, and leads to the journey's page."""
    sent, click = Delivery, MessageClick
    source_id, owner = (JourneyStep.id, Journey) if in_journey else (source.id, source)
    about: dict[str, Any] = {"isDeleted": owner.deleted_at.is_not(None)}
    about |= {"journey": Journey.name} if in_journey else {}
    outcome = _object(
        **about,
        sourceKind=sent.source_kind,
        type=type_,
        status=sent.status,
        why=sent.detail,
        bounced=sent.bounced_at.is_not(None),
        complained=sent.complained_at.is_not(None),
        unsubscribed=sent.unsubscribed_at.is_not(None),
    )
    other_link = func.nullif(click.link, source.call_to_action_url)
    clicked = _object(**about, sourceKind=click.source_kind, link=other_link)
    sent_at, step = func.coalesce(sent.attempted_at, written_at), func.coalesce(sent.round, 1)
    return [
        _entry("delivery", sent_at, step, owner.id, name, details=outcome).where(
            sent.user_id.in_(user_ids), sent.source_id == source_id
        ),
        _entry("click", click.clicked_at, _AFTER_ANY_ROUND, owner.id, name, details=clicked).where(
            click.user_id.in_(user_ids), click.source_id == source_id
        ),
    ]


def _journeys(user: User) -> list[Rows]:
    """A run's messages may have the same instant as its start or its end, and lie between them."""
    run, named = JourneyRun, (Journey.id, Journey.name)
    theirs = (run.user_id == user.id, run.journey_id == Journey.id, Journey.deleted_at.is_(None))
    ending = _object(status=run.status, why=run.reason)
    return [
        _entry("run_start", run.entered_at, 1, *named).where(*theirs),
        _entry("run_end", run.ended_at, _AFTER_ANY_ROUND, *named, details=ending).where(
            *theirs, run.ended_at.is_not(None)
        ),
    ]


def _experiments(user: User) -> list[Rows]:
    """Everyone enters the global holdout, so it is listed only for those whom it holds out."""
    entry, experiment = experiments.Entry, experiments.Experiment
    about = _object(arm=entry.arm, isHoldout=experiment.is_holdout)
    found = _entry("experiment", entry.entered_at, 0, experiment.id, experiment.name, details=about)
    return [
        found.where(
            entry.user_id == user.id,
            entry.experiment_id == experiment.id,
            experiment.deleted_at.is_(None),
            ~experiment.is_holdout | (entry.arm == HELD_OUT),
        )
    ]


def _consent(user: User) -> list[Rows]:
    event = FeedEvent
    changes = _entry("consent", event.occurred_at, event.seq, event.subject_id, event.type)
    return [changes.where(event.subject_id == user.id, event.type.in_(_CONSENT_EVENTS))]


def _activity(user: User) -> list[Rows]:
    """A click in a message is also kept as activity, but is listed once, with its message."""
    done = Activity
    found = _entry(
        "activity", done.occurred_at, done.seq, done.key, done.type, details=done.properties
    )
    return [found.where(done.user_id == user.id, done.type != "message.clicked")]


_PARTS: dict[Topic, Callable[[User], list[Rows]]] = {
    Topic.ORDERS: _orders,
    Topic.MESSAGES: _messages,
    Topic.JOURNEYS: _journeys,
    Topic.EXPERIMENTS: _experiments,
    Topic.CONSENT: _consent,
    Topic.ACTIVITY: _activity,
}


def _entry(
    kind: str,
    at: Any,
    step: Any,
    key: Any,
    name: Any = None,
    amount: Any = None,
    details: Any = None,
) -> Rows:
    """Select the fields of an `Entry`. Each is cast, since a union needs one type for each."""
    return select(
        at.label("at"),
        _constant(kind).label("kind"),
        cast(step, BigInteger).label("step"),
        cast(key, Text).label("key"),
        cast(name, Text).label("name"),
        cast(amount, BigInteger).label("amount"),
        cast(null() if details is None else details, JSONB).label("details"),
    )


def _object(**values: Any) -> Any:
    pairs = ((_constant(name), value) for name, value in values.items())
    return func.jsonb_build_object(*(part for pair in pairs for part in pair))


def _constant(text: str) -> Any:
    return literal(text, Text, literal_execute=True)
