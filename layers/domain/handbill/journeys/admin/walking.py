"""Walks a journey's steps for one user, by the decisions that a run makes. Nothing is kept."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from typing import Any, Literal
from uuid import UUID

from pydantic import Field

from handbill.audience.tables import User
from handbill.journeys import actions, definition, event_data, gating
from handbill.journeys.admin import admission, versions
from handbill.journeys.deciding import Facts, Wait, decide
from handbill.journeys.definition import BranchStep, Definition, Fork, LabelStep, MessageStep, Node
from handbill.journeys.tables import Journey
from handbill.kit.api.fields import HostId, Name
from handbill.kit.api.models import Input, View
from handbill.kit.api.operations import allow
from handbill.kit.auth.access import ADMINS
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.errors import Conflict, Invalid
from handbill.messaging import previews, template_source
from handbill.messaging.message_data import MessageData
from handbill.messaging.previews import MessagePreview
from handbill.messaging.protocol import Channel
from handbill.messaging.sending import recipients
from handbill.messaging.tables import SourceKind
from handbill.messaging.template_tables import MessageTemplate
from handbill.segments.members import AttemptFailed

_MAY_SEE_USERS = ADMINS.or_holding("Users_READ")


class JourneyTest(Input):
    user_id: HostId
    event: MessageData | None = None
    awaited: list[Name] = Field(default_factory=list, max_length=definition.MOST_STEPS)


class WalkedStep(View):
    id: str
    type: str
    path: str
    after_minutes: int
    took: Literal["then", "else"] | None


class WalkedMessage(MessagePreview):
    step: str
    channel: Channel
    why_not_sent: str | None


class JourneyWalk(View):
    why_not_admitted: str | None
    kept_out_by: gating.RefusalCode | None
    path: list[WalkedStep]
    messages: list[WalkedMessage]


@allow(ADMINS.or_holding("Outreach_READ", "Outreach_UPDATE"))
def walk(work: Work, id: UUID, body: JourneyTest) -> JourneyWalk:
    """Walk the steps for one user as they are now, without waiting or sending.

    It also needs `Users_READ`.
    """
    _MAY_SEE_USERS.check(work.actor)
    journey = records.fetch(work, Journey, id)
    records.fetch(work, User, body.user_id)
    work.answer_owners.add(body.user_id)
    parsed, templates = journey.current.parsed, versions.templates_of(work, journey.version_id)
    event = event_data.sample(parsed.trigger) if body.event is None else body.event
    why_not = admission.why_not_admitted(work, journey, body.user_id)
    kept_out_by = admission.kept_out_by(work, journey, body.user_id)
    walked = JourneyWalk(why_not_admitted=why_not, kept_out_by=kept_out_by, path=[], messages=[])
    # A label is really given, so that the rules and messages after it see it, and is then undone.
    with work.rolled_back():
        for node, step in _steps_taken(work, parsed, body):
            walked.path.append(step)
            if isinstance(node.step, LabelStep):
                actions.label_users(work, node.step, [body.user_id])
                work.session.expire_all()
            elif isinstance(node.step, MessageStep):
                template = templates[node.id]
                walked.messages.append(_message(work, node.id, template, body.user_id, event))
    return walked


def _steps_taken(
    work: Work, parsed: Definition, body: JourneyTest
) -> Iterator[tuple[Node, WalkedStep]]:
    nodes, waited = definition.flatten(parsed), timedelta()
    key: str | None = definition.first_id(parsed)
    while key is not None:
        node, minutes = nodes[key], waited // timedelta(minutes=1)
        facts = Facts(
            fits=isinstance(node.step, BranchStep) and _fits(work, node.step, body.user_id)
        )
        while isinstance(decision := decide(node, facts), Wait):
            facts = Facts(has_waited=True, has_heard=decision.awaits in body.awaited)
            waited += timedelta() if facts.has_heard else decision.duration
        side: Literal["then", "else"] = "then" if facts.fits or facts.has_heard else "else"
        took = side if isinstance(node.step, Fork) else None
        kind = node.step.type
        yield node, WalkedStep(id=key, type=kind, path=node.path, after_minutes=minutes, took=took)
        key = decision.to


def _fits(work: Work, step: BranchStep, user_id: str) -> bool:
    try:
        return bool(actions.fitting_users(work, step, [user_id]))
    except AttemptFailed:
        message = f"The rule of the step {step.id} failed or took too long for this user."
        raise Conflict("JOURNEY_RULE_FAILED", message) from None


def _message(
    work: Work, key: str, template: MessageTemplate, user_id: str, event: dict[str, Any]
) -> WalkedMessage:
    draft = template_source.draft_of(template)
    draft = replace(draft, source_kind=SourceKind.JOURNEY, data_name="event")
    why_not = recipients.load(work, draft.channel, [user_id])[user_id].why_unreachable
    why_not = why_not or template_source.why_held(template, work.now)
    try:
        shown = previews.of_draft(work, draft, user_id=user_id, data=event)
    except Invalid as error:  # A run goes on past a message that cannot be filled in.
        shown = MessagePreview(subject="", preheader="", html="", text="", warnings=[])
        why_not = why_not or error.message
    return WalkedMessage(**dict(shown), step=key, channel=draft.channel, why_not_sent=why_not)
