"""Following an outreach campaign: testing it, activating it, and what came of it."""

from typing import Any
from uuid import UUID

from handbill.console.formats import since, words
from handbill.console.forms.confirming import confirm
from handbill.console.forms.fields import Field, Form
from handbill.console.forms.kinds import CHOICE, FLAG, PICK
from handbill.console.forms.posted import Posted
from handbill.console.pages.experiments.items import OUTREACH_CAMPAIGN
from handbill.console.pages.outreach import questions, variants
from handbill.console.pages.outreach.writing import KINDS, preview_draft
from handbill.console.pages.registry import Pages
from handbill.console.reads import deliveries
from handbill.console.rendering import see_other
from handbill.console.sources import PEOPLE
from handbill.console.visit import Done, Show, Visit
from handbill.kit import countries
from handbill.kit.api.models import validate_input
from handbill.kit.api.reports import percent
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.errors import Conflict
from handbill.kit.http.routes import Reply
from handbill.messaging.protocol import Verdict
from handbill.messaging.providers import email_provider
from handbill.messaging.rendering import composing
from handbill.messaging.results import figures
from handbill.messaging.sending.trial_sends import TestResult
from handbill.messaging.tables import DeliveryStatus
from handbill.outreach import holds
from handbill.outreach.admin import audiences, campaigns, forecasts, sending
from handbill.outreach.admin.bodies import OutreachChanges, StatusChange
from handbill.outreach.admin.views import OutreachView
from handbill.outreach.lifecycle import CHANNELS, LIFECYCLE, OutreachStatus
from handbill.outreach.states import OUTREACH_STATE, OutreachState
from handbill.outreach.tables import OutreachCampaign

PAGES = Pages("/console/outreach")
TEST = Form(
    Field(
        "userId",
        "Send it to",
        PICK,
        "One of your own accounts. Nothing is counted.",
        source=PEOPLE,
        required=True,
        codes=("USER_NOT_FOUND", "USER_UNREACHABLE"),
        wide=True,
    )
)
VARIANT = Field("variant", "Variant", CHOICE)
AGAIN = Form(
    Field("unknown", "Also to those who may or may not have had it", FLAG),
    Field("everyone", "Also to those who have had it", FLAG),
)
ONE_PERSON = Form(
    Field("userId", "Person", PICK, source=PEOPLE, choices=[("", "Anyone")], wide=True)
)
_STATES = [state for state in OutreachState if state is not OutreachState.DELETED]


def list_values(visit: Visit, *, of_broadcasts: bool) -> dict[str, Any]:
    page = visit.listed(campaigns.search, isBroadcast=str(of_broadcasts).lower())
    return {"page": page, "all_states": _STATES, **_figures(visit.work, page.data)}


@PAGES.get("", campaigns.search)
def listing(visit: Visit) -> Show:
    return Show(
        "outreach/list",
        "Outreach campaigns",
        kinds=KINDS,
        **list_values(visit, of_broadcasts=False),
    )


@PAGES.get("/<id>", campaigns.read)
def detail(visit: Visit, id: UUID) -> Show:
    work = visit.work
    # The session keeps a row only while something holds it, and five of these reads need this one.
    _held = records.fetch(work, OutreachCampaign, id)
    campaign = campaigns.read(work, id)
    is_sent = campaign.type in CHANNELS
    audience = None if campaign.last_dispatched_at else audiences.read(work, id)
    listed = visit.listed(sending.deliveries, id) if is_sent else None
    user_ids = [each.user_id for each in listed.data] if listed else []
    first_text = campaign.variants[0].model_dump(exclude_none=True) if campaign.variants else {}
    return Show(
        "outreach/campaign",
        campaign.name,
        campaign=campaign,
        draft_preview=preview_draft(work, campaign.model_dump() | first_text, with_audience=False),
        targeting=_targeting(campaign),
        audience=audience,
        left_out=audience and questions.left_out(audience.left_out),
        moves=LIFECYCLE.next_statuses(campaign.status),
        is_sent=is_sent,
        progress=sending.progress(work, id) if is_sent else None,
        clicked=deliveries.clicked(work, id),
        deliveries=listed,
        people=deliveries.people(work, user_ids)
        if user_ids and visit.may(deliveries.people)
        else {},
        statuses=list(DeliveryStatus),
        tested=OUTREACH_CAMPAIGN.tested(visit.work, id),
        one_person=ONE_PERSON,
        test=_test_form([each.key for each in campaign.variants]),
        variants=variants.card(work, id),
        held_out=figures.held_out_of(work, [id])[id],
        again=AGAIN,
        **_figures(work, [campaign]),
    )


@PAGES.get("/<id>/activate", campaigns.move)
def former_confirmation(_visit: Visit, id: UUID) -> Reply:
    return see_other(f"{PAGES.base}/{id}")


@PAGES.post("/<id>/activate", campaigns.move, sending.redispatch)
def activate(work: Work, posted: Posted, id: UUID) -> Done:
    campaign = records.fetch(work, OutreachCampaign, id)
    LIFECYCLE.check(campaign.status, OutreachStatus.ACTIVE)
    return _start(work, posted, campaign, at_once=False)


@PAGES.post("/<id>/now", campaigns.update, sending.redispatch)
def start_now(work: Work, posted: Posted, id: UUID) -> Done:
    if OUTREACH_STATE.of(work, [id]).get(id) is not OutreachState.SCHEDULED:
        records.fetch(work, OutreachCampaign, id)
        raise Conflict("CAMPAIGN_NOT_SCHEDULED", "It is not waiting for its start date any more.")
    return _start(work, posted, records.fetch(work, OutreachCampaign, id), at_once=True)


def _start(work: Work, posted: Posted, campaign: OutreachCampaign, *, at_once: bool) -> Done:
    if campaign.scheduled_until and campaign.scheduled_until <= work.now:
        raise Conflict("CAMPAIGN_OVER", "Its last day has passed. Change its dates first.")
    if is_sent := campaign.type in CHANNELS:
        composing.connect(
            campaign.draft()
        )  # A provider that is not set up is said before the question.
    start = campaign.scheduled_from
    if at_once or (start and start <= work.now):
        start = None
    has_begun = campaign.round > 0
    forecast = (forecasts.of_resuming if has_begun else forecasts.of_first_send)(work, campaign)
    confirm(posted, questions.activating(work, campaign, forecast, start))

    held = holds.why_not_dispatched(work, campaign)
    waits = start and campaign.status is OutreachStatus.DRAFT
    changes = {"status": (OutreachStatus.SCHEDULED if waits else OutreachStatus.ACTIVE).value}
    if at_once:
        changes["scheduledFrom"] = work.now.replace(second=0, microsecond=0).isoformat()
    body = validate_input(OutreachChanges.model_validate, changes)
    campaigns.update(work, campaign.id, body)
    if start:
        return Done(f"The campaign starts by itself on {since(start)}.")
    if not is_sent and (why := holds.why_no_experiment(campaign)):
        return Done(f"{why}, so it is not shown yet.", is_bad=True)
    if not is_sent:
        return Done("The campaign is active.")
    if held:
        return Done(f"{held}, so nothing is sent yet.", is_bad=True)
    if not has_begun:
        # The job would send it only on its next run, so sending is started here.
        sending.redispatch(work, campaign.id, sending.Redispatch())
    if not forecast.people:
        return Done("There is nobody to send it to, so nothing is sent.", is_bad=True)
    return Done(f"The campaign is being sent to {questions.people(forecast.people)}.")


@PAGES.post("/<id>/again", sending.redispatch)
def send_again(work: Work, posted: Posted, id: UUID) -> Done:
    body = AGAIN.parse(sending.Redispatch, posted)
    campaign = sending.check_redispatch(work, id, lock=True)
    forecast = forecasts.of_sending_again(work, campaign, body.repeats)
    if not forecast.people:
        why = "everyone who can be reached has had it, may have, or is about to"
        if body.everyone:
            why = "nobody can be reached who is not about to get it"
        raise Conflict("NOBODY_TO_SEND_TO", f"Nothing was sent: {why}.")
    confirm(posted, questions.sending_again(work, campaign, forecast, body.repeats))
    sending.redispatch(work, id, body)
    return Done(f"The campaign is being sent to {questions.people(forecast.people)}.")


@PAGES.post("/<id>/test", sending.test_send)
def test(work: Work, posted: Posted, id: UUID) -> Done:
    return test_outcome(
        sending.test_send(work, id, Form(*TEST.parts, VARIANT).parse(sending.TestSend, posted))
    )


def _test_form(variant_keys: list[str]) -> Form:
    choices = [(key, key) for key in variant_keys]
    return Form(*TEST.parts, VARIANT).with_choices(variant=choices) if choices else TEST


def test_outcome(result: TestResult) -> Done:
    if result.status is Verdict.SENT:
        return Done("The test is sent.")
    doubt = "may not have been" if result.status is Verdict.UNKNOWN else "was not"
    return Done(f"The test {doubt} sent: {result.detail or words(result.status)}", is_bad=True)


def _figures(work: Work, shown: list[OutreachView]) -> dict[str, Any]:
    states = OUTREACH_STATE.of(work, (each.id for each in shown))
    for each in shown:
        # Only rendering the text shows that it needs an offer, so SQL cannot know of that hold.
        if each.held_reason and states[each.id] in (
            OutreachState.ACTIVE,
            OutreachState.QUIET_HOURS,
        ):
            states[each.id] = OutreachState.HELD
    reached = deliveries.reached(work, shown)
    ctr = {each.id: percent(each.clicks, reached[each.id]) for each in shown}
    is_email = any(each.type == "EMAIL" for each in shown)
    warning = email_provider.warning() if is_email else None
    return {"provider_warning": warning, "states": states, "reached": reached, "ctr": ctr}


def _targeting(campaign: OutreachView) -> str:
    wanted = campaign.target_audience
    named = {
        "Tiers": [words(tier) for tier in wanted.get("tiers", ())],
        "Countries": [countries.names().get(code, code) for code in wanted.get("countries", ())],
        "Segments": wanted.get("userSegments", []),
        "Except": wanted.get("excludeSegments", []),
    }
    lines = [f"{label}: {', '.join(names)}" for label, names in named.items() if names]
    has_limits = any(names for label, names in named.items() if label != "Except")
    return "\n".join(lines if has_limits else ["Everyone", *lines])


PAGES.button(
    "/<id>/delete", campaigns.remove, "The campaign is deleted.", PAGES.base, ask=questions.deleting
)
for verb, target, notice, ask in (
    ("pause", OutreachStatus.PAUSED, "The campaign is paused.", None),
    ("complete", OutreachStatus.COMPLETED, "The campaign has ended.", questions.ending),
    ("cancel", OutreachStatus.CANCELLED, "The campaign is cancelled.", questions.cancelling),
):
    change = StatusChange(status=target)
    PAGES.button(f"/<id>/{verb}", campaigns.move, notice, ask=ask, body=change)
