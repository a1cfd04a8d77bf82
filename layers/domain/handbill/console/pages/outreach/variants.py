"""A campaign's variants, and the share of its audience that is held out."""

from string import ascii_uppercase
from typing import Any
from uuid import UUID

from handbill.console.forms.confirming import Question, confirm
from handbill.console.forms.fields import Field, Form
from handbill.console.forms.kinds import PROSE, WHOLE
from handbill.console.forms.posted import Posted
from handbill.console.pages.registry import Pages
from handbill.console.visit import Done, Show, Visit
from handbill.experiments.tables import ExperimentStatus
from handbill.kit.api.models import validate_input
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid, NotFound
from handbill.outreach import dispatch
from handbill.outreach.admin import campaigns
from handbill.outreach.admin.bodies import OutreachChanges, Variant
from handbill.outreach.lifecycle import FINAL
from handbill.outreach.tables import OutreachCampaign

PAGES = Pages("/console/outreach")
_AS_OWN = "Leave it blank to use the campaign's own."
TEXT = Form(
    Field("title", "Title", hint=_AS_OWN, wide=True),
    Field("message", "Message", PROSE, f"In the campaign's format. {_AS_OWN}", wide=True),
)
HOLDOUT = Form(
    Field(
        "holdoutPercent",
        "Percent held out",
        WHOLE,
        "They get nothing, which shows what the campaign earns. Leave it blank for nobody.",
    )
)


def card(work: Work, id: UUID) -> dict[str, Any] | None:
    """The values of the campaign page's card, or None if it has no variants and can get none."""
    campaign = records.fetch(work, OutreachCampaign, id)
    experiment = campaign.tested_in
    if experiment:
        is_open = campaign.has_own_experiment and experiment.status is ExperimentStatus.DRAFT
    else:
        is_open = not (campaign.is_broadcast or campaign.status in FINAL)
    if not (is_open or campaign.has_own_experiment):
        return None
    texts = {each["key"]: campaign.text_of(each["key"]) for each in campaign.variants}
    return {"texts": texts, "arms_may_change": is_open, "holdout": HOLDOUT}


@PAGES.get("/<id>/variant", campaigns.read, campaigns.update)
def write(visit: Visit, id: UUID) -> Show:
    campaign = records.fetch(visit.work, OutreachCampaign, id)
    key = visit.sent.posted.text("key") if visit.sent else visit.query.get("key", "")
    values = campaign.variants[_place_of(campaign, key)] if key else campaign.text_of(None)
    return Show(
        "form",
        f"Edit variant {key}" if key else "Add a variant",
        form=TEXT,
        values=values,
        hidden={"key": key},
        submit="Save" if key else "Add the variant",
        back=f"{PAGES.base}/{id}",
    )


@PAGES.post("/<id>/variant", campaigns.update)
def save(work: Work, posted: Posted, id: UUID) -> Done:
    campaign = records.fetch(work, OutreachCampaign, id, lock=True)
    # The first variant that is added is compared with the campaign's own text.
    listed = list(campaign.variants) or [{"key": "A"}]
    key = posted.text("key")
    place = _place_of(campaign, key) if key else len(listed)
    taken = {each["key"].upper() for each in listed}
    key = key or next(letter for letter in ascii_uppercase if letter not in taken)
    listed[place : place + 1] = [TEXT.parse(Variant, posted, fixed={"key": key}).as_json()]
    _confirm_start(work, posted, campaign)
    try:
        _update(work, id, variants=listed)
    except Invalid as problem:  # The form's fields are this one variant's.
        [fault, *_] = problem.details["fields"]
        field = fault["field"].removeprefix(f"variants.{place}.")
        raise Invalid({field: fault["message"]}) from None
    return Done(f"Variant {key} is saved.", f"{PAGES.base}/{id}")


@PAGES.post("/<id>/variant/remove", campaigns.update)
def remove(work: Work, posted: Posted, id: UUID) -> Done:
    campaign = records.fetch(work, OutreachCampaign, id, lock=True)
    key, left = posted.text("key"), list(campaign.variants)
    del left[_place_of(campaign, key)]
    if len(left) == 1:  # With nothing to compare it with, its text becomes the campaign's own.
        _update(work, id, variants=[], **campaign.text_of(left[0]["key"]))
    else:
        _update(work, id, variants=left)
    return Done(f"Variant {key} is removed.", f"{PAGES.base}/{id}")


@PAGES.post("/<id>/holdout", campaigns.update)
def hold_out(work: Work, posted: Posted, id: UUID) -> Done:
    percent = HOLDOUT.parse(OutreachChanges, posted).holdout_percent
    if percent:
        _confirm_start(work, posted, records.fetch(work, OutreachCampaign, id))
    _update(work, id, holdoutPercent=percent)
    return Done(f"{percent}% are held out." if percent else "Nobody is held out.")


def _confirm_start(work: Work, posted: Posted, campaign: OutreachCampaign) -> None:
    if campaign.experiment_id is None and dispatch.is_live(work, campaign.id):
        effects = [
            "The campaign is live, so its experiment starts at once.",
            "After that you cannot add or remove a variant, or change how many are held out. "
            "To set up more than this, pause the campaign first.",
        ]
        confirm(posted, Question("Start the experiment?", "Yes, start it", effects))


def _place_of(campaign: OutreachCampaign, key: str) -> int:
    keys = [each["key"] for each in campaign.variants]
    if key not in keys:
        raise NotFound("Variant")
    return keys.index(key)


def _update(work: Work, id: UUID, **changes: object) -> None:
    campaigns.update(work, id, validate_input(OutreachChanges.model_validate, changes))
