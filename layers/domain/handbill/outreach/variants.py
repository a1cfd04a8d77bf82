"""A campaign's variants and its `holdoutPercent`, and the experiment that they make."""

from collections.abc import Mapping, Sequence
from math import gcd
from typing import Any

from sqlalchemy import ColumnElement, exists

from handbill.banners import experiment_uses as banner_uses
from handbill.experiments import attaching, lifecycle
from handbill.experiments.assignment import Arm
from handbill.experiments.attaching import MOST_ARMS, Attachment
from handbill.experiments.tables import Experiment, ExperimentStatus
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.errors import Conflict, Invalid
from handbill.outreach.tables import OutreachCampaign
from handbill.promotions import experiment_uses as promotion_uses

HOLDOUT_ARM = "holdout"
MESSAGE_ARM = "message"
"""The arm that gets the campaign's own text, when it has a holdout and no variants."""
FIELDS = frozenset({"experiment", "variants", "holdout_percent"})

_NO_VARIANTS: dict[str, Any] = {"variants": [], "holdout_percent": None}
# The arms of each other item under the experiment. A deleted one counts if it can be restored.
_OTHER_ITEMS_ARMS = """
SELECT DISTINCT unnest(experiment_arms) FROM (
  SELECT experiment_id, experiment_arms FROM banner_campaigns
  UNION ALL SELECT experiment_id, experiment_arms FROM promotions
  UNION ALL SELECT experiment_id, experiment_arms FROM journeys
  UNION ALL SELECT experiment_id, experiment_arms FROM outreach_campaigns
  WHERE id <> :campaign AND deleted_at IS NULL
) AS item WHERE experiment_id = :experiment"""

WAITS_TO_START: ColumnElement[bool] = OutreachCampaign.has_own_experiment & exists().where(
    Experiment.id == OutreachCampaign.experiment_id, Experiment.status == ExperimentStatus.DRAFT
)
"""SQL for whether a campaign has made an experiment that has not started."""


def arms_for(variants: Sequence[Mapping[str, Any]], holdout_percent: int | None) -> list[Arm]:
    """The holdout comes first, as the control. The variants share the other people equally."""
    keys = [variant["key"] for variant in variants]
    if not holdout_percent:
        return [Arm(key, 1) for key in keys]
    keys = keys or [MESSAGE_ARM]
    held_out, each = holdout_percent * len(keys), 100 - holdout_percent
    common = gcd(held_out, each)
    return [Arm(HOLDOUT_ARM, held_out // common), *(Arm(key, each // common) for key in keys)]


def change(work: Work, campaign: OutreachCampaign, changes: Mapping[str, Any]) -> None:
    """Apply a request's `FIELDS` to a locked campaign. One that is sent unchanged does nothing."""
    before = {name: getattr(campaign, name) for name in _NO_VARIANTS}
    wanted = {name: changes.get(name, value) for name, value in before.items()}
    attachment: Attachment | None = changes.get("experiment")
    is_moved = "experiment" in changes and not _is_attached_as(campaign, attachment)
    if is_moved and attachment is None and wanted == before:
        wanted = _NO_VARIANTS  # They go with the experiment that they made.
    arms = arms_for(**wanted)
    _check_arms(arms)
    keeps_another = campaign.experiment_id and not (is_moved or campaign.has_own_experiment)
    if arms and (keeps_another or (is_moved and attachment)):
        field = "variants" if wanted["variants"] else "holdoutPercent"
        raise Invalid({field: "cannot be set for a campaign that is under another experiment"})

    columns: dict[str, Any] = {}
    if campaign.has_own_experiment and (is_moved or not arms):
        # Losing its last arms would send it to the control, so that takes `experiment: null`.
        if not is_moved and _lock(work, campaign).status is ExperimentStatus.RUNNING:
            raise _has_started()
        discard_draft(work, campaign)
        columns = attaching.columns(work, None)
    if is_moved:
        columns = attaching.columns(work, attachment)
    if arms and (is_moved or not campaign.has_own_experiment):
        columns = _columns(lifecycle.create(work, campaign.name, arms), wanted)
    elif arms and arms != arms_for(**before):
        columns = _columns(_change_arms(work, campaign, arms), wanted)
    records.change(work, campaign, **wanted, **columns)
    work.session.expire(campaign, ["tested_in"])


def start_experiment(work: Work, campaign: OutreachCampaign) -> None:
    """Start the experiment that a live campaign has made, unless it has been started before."""
    if campaign.has_own_experiment and (draft := _lock_draft(work, campaign)):
        lifecycle.start(work, draft)
        banner_uses.outdate(work, draft.id)
        promotion_uses.outdate(work, draft.id)


def discard_draft(work: Work, campaign: OutreachCampaign) -> None:
    """Delete the experiment that a campaign made, if it never ran and nothing else is under it."""
    draft = _lock_draft(work, campaign) if campaign.has_own_experiment else None
    if draft and not _arms_of_other_items(work, campaign):
        records.soft_delete(work, draft)


def _is_attached_as(campaign: OutreachCampaign, attachment: Attachment | None) -> bool:
    now = campaign.experiment_id, set(campaign.experiment_arms)
    return now == ((attachment.id, set(attachment.arms)) if attachment else (None, set()))


def _check_arms(arms: Sequence[Arm]) -> None:
    if len(arms) == 1:
        raise Invalid({"variants": "needs a second variant, or a holdout, to compare with"})
    if len(arms) > MOST_ARMS:
        raise Invalid({"variants": f"must have at most {MOST_ARMS - 1} items beside a holdout"})


def _columns(experiment: Experiment, wanted: Mapping[str, Any]) -> dict[str, Any]:
    reached = [variant["key"] for variant in wanted["variants"]] or [MESSAGE_ARM]
    return {"experiment_id": experiment.id, "experiment_arms": reached}


def _change_arms(work: Work, campaign: OutreachCampaign, arms: Sequence[Arm]) -> Experiment:
    draft = _lock_draft(work, campaign)
    if draft is None:
        raise _has_started()
    if lost := _arms_of_other_items(work, campaign) - {arm.key for arm in arms}:
        raise Invalid({"variants": f"must keep the arm {min(lost)}, which another item reaches"})
    records.change(work, draft, arms=[arm._asdict() for arm in arms])
    return draft


def _has_started() -> Conflict:
    message = "Its experiment has started, so its variants and its holdout stay as they are."
    return Conflict("CAMPAIGN_EXPERIMENT_STARTED", f"{message} Only their texts can change.")


def _lock(work: Work, campaign: OutreachCampaign) -> Experiment:
    return records.fetch(work, Experiment, campaign.experiment_id, lock=True, deleted=True)


def _lock_draft(work: Work, campaign: OutreachCampaign) -> Experiment | None:
    experiment = _lock(work, campaign)
    return experiment if experiment.status is ExperimentStatus.DRAFT else None


def _arms_of_other_items(work: Work, campaign: OutreachCampaign) -> set[str]:
    found = work.run(_OTHER_ITEMS_ARMS, campaign=campaign.id, experiment=campaign.experiment_id)
    return {arm for (arm,) in found}
