"""What an experiment's results say, in sentences. They claim no more than the verdict does."""

import re
from datetime import datetime, timedelta
from typing import NamedTuple

from handbill.console.formats import counted, local_day, money, words
from handbill.experiments.tables import ExperimentStatus
from handbill.lift.editing import ExperimentSummary
from handbill.lift.result_views import ComparedArmResults, ExperimentResults
from handbill.lift.statistics import FEWEST_BUYERS, Verdict

_SIGNIFICANT_DIGITS = 3
_BADGES = {
    Verdict.BETTER: ("good", "Earned more"),
    Verdict.WORSE: ("bad", "Earned less"),
    Verdict.NOT_YET: ("busy", "Too early"),
}


class Finding(NamedTuple):
    sentence: str
    detail: str


def findings(experiment: ExperimentSummary, results: ExperimentResults | None) -> list[Finding]:
    """One for each arm that is compared, or one that says why none can be."""
    if experiment.status is ExperimentStatus.DRAFT:
        return [Finding("It has not started.", "Until it does, what is under it reaches nobody.")]
    if results is None:
        return [Finding("There are no results yet.", "The first come within an hour of the start.")]
    is_final = is_final_at(experiment, results.computed_at)
    if not results.users:
        how = "A person enters when something under it would have reached them."
        sentence = "Nobody entered." if is_final else "Nobody has entered yet."
        return [Finding(sentence, "Your users enter hourly." if experiment.is_holdout else how)]
    if results.sample_ratio_mismatch:
        return [_mismatch(experiment, results)]
    if has_too_few_buyers(results):
        fewest = min(results.arms, key=lambda arm: arm.buyers)
        return [
            Finding(
                "Too few people bought to tell." if is_final else "It is too early to tell.",
                f"Each arm needs {FEWEST_BUYERS} buyers, and “{arm_name(experiment, fewest.key)}”"
                f" has {fewest.buyers}.",
            )
        ]
    return [_of_arm(experiment, arm, is_final=is_final) for arm in results.compared]


def has_too_few_buyers(results: ExperimentResults) -> bool:
    return any(arm.buyers < FEWEST_BUYERS for arm in results.arms)


def badge(experiment: ExperimentSummary, results: ExperimentResults) -> tuple[str, str]:
    """The verdict's colour, and its name."""
    if results.verdict is None:
        return "bad", "Sizes do not match"
    if results.verdict is Verdict.NOT_YET and is_final_at(experiment, results.computed_at):
        return "quiet", "No clear difference"
    return _BADGES[results.verdict]


def counts_until(experiment: ExperimentSummary) -> datetime | None:
    """When the last person's window closes. That is known only once it has stopped."""
    return experiment.stopped_at and experiment.stopped_at + timedelta(experiment.window_days or 0)


def is_final_at(experiment: ExperimentSummary, moment: datetime) -> bool:
    end = counts_until(experiment)
    return end is not None and end <= moment


def outlook(experiment: ExperimentSummary, now: datetime) -> str:
    """How the results may still change."""
    if (end := counts_until(experiment)) is None:
        return "Results are updated every hour."
    if now < end:
        return (
            f"Nobody enters any more, but the last to enter have until {local_day(end)} to order."
        )
    return "No new order counts any more."


def arm_name(experiment: ExperimentSummary, key: str) -> str:
    """The holdout's keys are ours. Any other is as somebody typed it."""
    return words(key) if experiment.is_holdout else key


def shares(experiment: ExperimentSummary) -> dict[str, str]:
    total = sum(arm.weight for arm in experiment.arms)
    return {arm.key: f"{100 * arm.weight / total:.3g}%" for arm in experiment.arms}


def signed(lift: float) -> str:
    """Write a lift in percent, as in "+12.5%"."""
    text = f"{lift:+,.1f}".removesuffix(".0").replace("-", "\N{MINUS SIGN}")
    return "0%" if text[1:] == "0" else f"{text}%"


def rounded(estimate: int) -> int:
    """Drop the digits that would only look exact."""
    return round(estimate, _SIGNIFICANT_DIGITS - len(str(abs(estimate))))


def roughly(minor: int) -> str:
    """The size of an estimated amount."""
    return re.sub(r"\.0+$", "", money(rounded(abs(minor))))


def _of_arm(experiment: ExperimentSummary, arm: ComparedArmResults, *, is_final: bool) -> Finding:
    # None is missing, since each arm has buyers by now.
    estimate = arm.incremental_revenue or 0
    low, high = arm.incremental_revenue_low or 0, arm.incremental_revenue_high or 0
    between = _between(low, high)
    has_one = len(experiment.arms) == 2
    subject = "Marketing" if experiment.is_holdout else "This" if has_one else f"“{arm.key}”"
    basis = (
        f"That is for its {counted(arm.users, 'person', 'people')}, compared with the average"
        f" {'of those who were held out' if experiment.is_holdout else 'in the control'}"
    )
    if arm.discount_given:
        basis += f", and after the {money(arm.discount_given)} of discounts that they got"
    if arm.verdict is not Verdict.NOT_YET:
        return Finding(f"{subject} earned about {_change(estimate)}, {between}.", f"{basis}.")
    if is_final:
        sentence = f"{subject} made no clear difference."
    else:
        sentence = "It is too early to tell" + ("." if has_one else f" for {subject}.")
    earned = "It earned" if is_final else "So far it has earned"
    # The verdict's test is stricter than this interval, which can therefore be clear of zero.
    doubt = "which chance could explain" if low <= 0 <= high else "which falls short of a verdict"
    return Finding(sentence, f"{earned} {between}, {doubt}. {basis}.")


def _change(minor: int) -> str:
    return f"{roughly(minor)} {'less' if minor < 0 else 'more'}"


def _between(low: int, high: int) -> str:
    if low < 0 < high:
        return f"between {_change(low)} and {_change(high)}"
    nearer, further = sorted((low, high), key=abs)
    return f"between {roughly(nearer)} and {_change(further)}"


def _mismatch(experiment: ExperimentSummary, results: ExperimentResults) -> Finding:
    due = shares(experiment)
    sizes = "; ".join(
        f"“{arm_name(experiment, arm.key)}” has {100 * arm.users / results.users:.3g}% of the"
        f" people, and should have {due[arm.key]}"
        for arm in results.arms
    )
    return Finding(
        "These results cannot be trusted: the arms' sizes do not match their weights.",
        f"{sizes}. Chance does not explain that, so the arms may hold different kinds of people.",
    )
