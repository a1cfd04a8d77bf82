"""What the console asks before a message goes out, or a campaign is stopped for good."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from uuid import UUID

from handbill.console.formats import counted, number, since, until
from handbill.console.forms.confirming import Question
from handbill.console.pages.messages.editor import GREETING
from handbill.console.reads import tested_items
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid
from handbill.messaging import coupons, previews
from handbill.messaging.content import Format
from handbill.messaging.rendering import personalising
from handbill.outreach import holds
from handbill.outreach.admin import forecasts
from handbill.outreach.admin.audiences import LeftOut
from handbill.outreach.admin.forecasts import Forecast
from handbill.outreach.lifecycle import CHANNELS, OutreachType
from handbill.outreach.tables import OutreachCampaign, Repeat
from handbill.subscriptions.states import OFFER_STATE, OfferState

_NO_WAY_BACK = "Sending starts at once. You can pause it, but not take back what has gone."
_LONGEST_QUOTE = 300
_OFFER_FAULTS = {
    OfferState.EXPIRED: "has expired, so its code is refused",
    OfferState.USED_UP: "is used up, so its code is refused",
    OfferState.DRAFT: "is still a draft, so its code is refused",
    OfferState.PAUSED: "is paused, so its code is refused",
    OfferState.NO_CODE: "has no code, so nobody can redeem it",
}
_REPEATS = {
    Repeat.NOBODY: "Nobody gets it twice.",
    Repeat.UNKNOWN: "Those who may have had it already may get it twice.",
    Repeat.EVERYONE: "Those who have had it already get it again.",
}


def people(count: int) -> str:
    return counted(count, "person", "people")


def left_out(out: LeftOut) -> str:
    reasons = (
        (out.role, "whose role is neither User nor Employer"),
        (out.opted_out, "who opted out"),
        (out.no_address, "with no address or device for it"),
        (out.suppressed, "who unsubscribed, bounced or complained"),
        (out.shared_address, "with the same address as another"),
        (out.experiment_arm, "held out by an experiment or the global holdout"),
    )
    return "; ".join(f"{number(count)} {why}" for count, why in reasons if count)


def activating(
    work: Work, campaign: OutreachCampaign, forecast: Forecast, start: datetime | None
) -> Question:
    """The question before activating a campaign. `start` is None if it begins at once."""
    is_sent = campaign.type in CHANNELS
    awaiting = holds.awaiting_segments(work, [campaign]).get(campaign.id)
    if start:
        verb = "schedule"
        effect = f"It starts by itself on {since(start)}, for whoever is in the audience then."
    elif not is_sent:
        verb, effect = "show", "Your app shows it from now on."
    elif awaiting and not campaign.round:
        verb, effect = "send", "Sending starts by itself once its segments are filled."
    elif campaign.round:
        verb, effect = "resume", "Sending goes on where it stopped."
    elif forecast.people and not holds.why_held(campaign, work.now):
        verb, effect = "send", _NO_WAY_BACK
    else:
        verb, effect = "activate", "Nothing is sent now."
    effects = [effect]
    if campaign.scheduled_until:
        effects.append(f"It runs until {until(campaign.scheduled_until)}.")
    heading = f"{verb.capitalize()} {campaign.name}?"
    return _sending(work, campaign, forecast, heading, f"Yes, {verb} it", effects, start)


def broadcasting(work: Work, draft: OutreachCampaign, forecast: Forecast) -> Question:
    return _sending(work, draft, forecast, "Send this broadcast?", "Yes, send it", [_NO_WAY_BACK])


def sending_again(
    work: Work, campaign: OutreachCampaign, forecast: Forecast, repeats: Repeat
) -> Question:
    heading, effects = f"Send {campaign.name} again?", [_NO_WAY_BACK, _REPEATS[repeats]]
    return _sending(work, campaign, forecast, heading, "Yes, send it again", effects)


def ending(work: Work, id: UUID) -> Question:
    return _stopping(work, id, "end", "It stops for good, and cannot be sent or shown again.")


def cancelling(work: Work, id: UUID) -> Question:
    return _stopping(work, id, "cancel", "It cannot be activated afterwards.")


def deleting(work: Work, id: UUID) -> Question:
    effect = "It cannot be restored, nor can its figures. Links in what was sent still work."
    return _stopping(work, id, "delete", effect)


def _stopping(work: Work, id: UUID, verb: str, effect: str) -> Question:
    campaign, effects = records.fetch(work, OutreachCampaign, id), [effect]
    if campaign.round and (waiting := forecasts.of_resuming(work, campaign).people):
        effects.append(f"{people(waiting)} still waiting for it will never get it.")
    return Question(f"{verb.capitalize()} {campaign.name}?", f"Yes, {verb} it", effects)


def _sending(
    work: Work,
    campaign: OutreachCampaign,
    forecast: Forecast,
    heading: str,
    button: str,
    effects: list[str],
    start: datetime | None = None,
) -> Question:
    content = campaign.contents()
    faults = list(_offer_faults(work, campaign, start or work.now))
    if refused := tested_items.why_code_is_refused(work, campaign.promotion_id, campaign):
        faults.append(refused)
    reach = people(forecast.people)
    if awaiting := holds.awaiting_segments(work, [campaign]).get(campaign.id):
        reach = "Not known yet"
        faults.append(f"{awaiting}, so nobody can say yet whom it reaches.")
    elif not forecast.people:
        faults.append("As things stand, it reaches nobody.")
    blanks = (
        f"{people(forecast.with_blank_name)} with no name will read a blank where the text has "
        f"one. To avoid that, write “{GREETING}”."
    )
    out = left_out(forecast.left_out)
    return Question(
        heading,
        button,
        [*effects, *([f"Left out: {out}."] if out else []), *_quoted(work, campaign)],
        [*faults, *([blanks] if forecast.with_blank_name else [])],
        [("Would reach today" if start else "Reaches", reach)],
        is_destructive=bool(faults),
        # The number of people is not part of this, or every sign-up would ask the question again.
        about=(
            *(
                content,
                campaign.type,
                campaign.round,
                sorted(campaign.target_audience.items()),
                faults,
            ),
            *(campaign.scheduled_from, campaign.scheduled_until, campaign.promotional_item_id),
            *(campaign.experiment_id, campaign.holdout_percent),
        ),
    )


def _quoted(work: Work, campaign: OutreachCampaign) -> Iterator[str]:
    if campaign.variants:
        yield f"It has {counted(len(campaign.variants), 'variant', 'variants')}. This is the first."
    values = {**personalising.sample(campaign.offer), "coupon": coupons.sample(work, campaign)}
    try:
        filled = personalising.fill(campaign.contents()[0], values)
    except personalising.BadTemplate as error:
        yield f"Its text {error}."
        return
    if campaign.type is not OutreachType.SMS:
        yield f"Title: “{filled.title}”"
    text = filled.message
    if campaign.type is OutreachType.EMAIL and campaign.format is not Format.TEXT:
        # Markup is no use to read, so this quotes the e-mail's plain-text part.
        first = campaign.variants[0]["key"] if campaign.variants else None
        with suppress(Invalid):
            text = previews.of_draft(work, campaign.draft(first)).text
    more = "…" if len(text) > _LONGEST_QUOTE else ""
    yield f"For a sample user it says: “{text[:_LONGEST_QUOTE]}{more}”"


def _offer_faults(work: Work, campaign: OutreachCampaign, start: datetime) -> Iterator[str]:
    offer, is_sent = campaign.offer, campaign.type in CHANNELS
    is_held = holds.why_held(campaign, start)
    if why := holds.why_no_experiment(campaign):
        yield f"{why}, so it reaches nobody for now."
    elif offer is None:
        if is_sent and is_held:
            yield f"{is_held}. Nothing is sent until you edit the campaign."
        elif any(map(personalising.needs_offer, campaign.contents())):
            yield "Its text uses an offer, and none is linked. It is not shown until one is."
    if offer is None:
        return
    state = OFFER_STATE.of(work, [offer.id], start)[offer.id]
    named = f"{'By then its' if start > work.now else 'Its'} offer, {offer.name},"
    if state in _OFFER_FAULTS:
        held = " Nothing is sent until you mend the offer." if is_sent and is_held else ""
        yield f"{named} {_OFFER_FAULTS[state]}.{held}"
    if offer.valid_from and offer.valid_from > start:
        begins = since(offer.valid_from)
        yield f"Its offer, {offer.name}, begins only on {begins}. Until then its code is refused."
