"""Rules, and the reasons why something does not show, in a marketer's words."""

from collections.abc import Collection, Mapping
from datetime import datetime

from handbill.banners.refusals import Refusal
from handbill.console.formats import moment, words
from handbill.decisions.forecast import Hindrance
from handbill.kit import countries
from handbill.targeting import languages
from handbill.targeting.rules import Rule, RuleType, Value

DAYS = ("Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday")
RULE_LABELS: Mapping[str, str] = {
    RuleType.DEVICE: "Devices",
    RuleType.DAY_OF_WEEK: "Days",
    RuleType.COUNTRY: "Countries",
    RuleType.LANGUAGE: "Languages",
    RuleType.LOGIN_STATE: "Sign-in",
    RuleType.NEW_VISITOR: "Visit",
    RuleType.USER_SEGMENT: "Segments",
    RuleType.REFERRER_DOMAIN: "Coming from",
    RuleType.HOUR_OF_DAY: "Hours",
    RuleType.CATEGORY: "Page categories",
    RuleType.KEYWORD: "Page keywords",
}
SIGN_IN = {"logged_in": "Signed in", "anonymous": "Not signed in"}
RULE_NEEDS: Mapping[str, str] = {
    RuleType.LOGIN_STATE: "Your site must pass the visitor's token, or nobody is signed in.",
    RuleType.USER_SEGMENT: "Your site must pass the visitor's token, or nobody is in a segment.",
    RuleType.NEW_VISITOR: "Your site must pass the visitor's consent, or everybody is new.",
    RuleType.CATEGORY: "A category covers those below it. Your site must name the page's category.",
    RuleType.KEYWORD: "Whole words or phrases, in any case. Your site must pass the page's words.",
}
CAP_NEEDS = "With a limit, only visitors whose consent or token your site passes see it."
_REASONS = {
    "AD_ENDED": "Its days are over",
    "AD_NOT_STARTED": "Its days have not begun",
    "ALREADY_ON_PAGE": "The same banner shows already",
    "ASSIGNMENT_INACTIVE": "Its assignment is off",
    "BANNER_DELETED": "The banner is deleted",
    "BANNER_INACTIVE": "The banner is off",
    "CAMPAIGN_CANCELLED": "Its campaign is cancelled",
    "CAMPAIGN_COMPLETED": "Its campaign is over",
    "CAMPAIGN_DELETED": "Its campaign is deleted",
    "CAMPAIGN_DRAFT": "Its campaign is a draft",
    "CAMPAIGN_ENDED": "Its campaign is over",
    "CAMPAIGN_NOT_STARTED": "Its campaign has not started",
    "CAMPAIGN_OFF_IN_PLACEMENT": "Its campaign is off in this placement",
    "BUDGET_SPENT": "Its campaign has spent its budget",
    "CAMPAIGN_BUDGET_SPENT": "Its campaign has spent its budget",
    "AHEAD_OF_PACE": "Its campaign is waiting, so that its budget lasts the day",
    "CAMPAIGN_OVER": "Its campaign is over",
    "CAMPAIGN_PAUSED": "Its campaign is paused",
    "CAMPAIGN_PENDING_REVIEW": "Its campaign awaits review",
    "CAMPAIGN_REJECTED": "Its campaign was rejected",
    "CAMPAIGN_SCHEDULED": "Its campaign has not started",
    "CAMPAIGN_HELD": "Its campaign's experiment is not running",
    "CAMPAIGN_STARTING": "Its campaign starts within a minute",
    "CAP_NEEDS_VISITOR_ID": "It has a limit for one person, which needs their consent or sign-in",
    "EXPERIMENT_ARM": "An experiment or the holdout keeps it from this visitor",
    "EXPERIMENT_NOT_RUNNING": "Its campaign is in an experiment that is not running",
    "EXPIRED": "The banner has expired",
    "FALLBACK_UNUSED": "It is a fallback, and a placement that shows all or none uses no fallbacks",
    "FREQUENCY_CAP": "The visitor has seen it often enough",
    "NO_TIME_FITS": "The banner's daily hours are outside the campaign's hours",
    "NOBODY_FITS": "No visitor can pass the campaign's rules",
    "NOT_DRAWN": "Another banner won this draw",
    "NOT_ITS_TURN": "It is another ad's turn",
    "NOT_PUBLISHED": "The banner is not published yet",
    "OUTSIDE_WINDOW": "It is outside the banner's daily hours",
    "PAID_AD_WINS": "A paid ad has the slot",
    "PARTIAL_RENDER_OFF": "Too few banners qualify, and the placement shows all or none",
    "PLACEMENT_DELETED": "The placement is deleted",
    "PLACEMENT_INACTIVE": "The placement is off",
    "SLOTS_FULL": "Others come first",
}
_MOST_NAMED = 3


def reason(code: str) -> str:
    return _REASONS.get(code) or words(code)


def hindrance(found: Hindrance, now: datetime) -> str:
    """Say why a banner does not show, as in "The banner has expired.", and when, if not now."""
    winners = ", ".join(f"“{title}”" for title in found.winners[:_MOST_NAMED])
    if len(found.winners) > _MOST_NAMED:
        winners += f" and {len(found.winners) - _MOST_NAMED} more"
    special: dict[str, str] = {
        Refusal.SLOTS_FULL: f"The placement is filled by {winners}. A lower order comes first, "
        "then a higher weight, then a higher priority",
        Refusal.NOT_DRAWN: "Its weight is 0, so other banners win every draw",
    }
    said = " ".join(f"{special.get(code) or reason(code)}." for code in found.reasons)
    return f"At its first chance, on {moment(found.at)}: {said}" if found.at > now else said


def rule_values(rule: Rule, categories: Mapping[str, str]) -> str:
    """List a rule's values in words. `categories` maps a category's id to its name."""
    if rule.type == RuleType.HOUR_OF_DAY:
        named = [f"{start:02}:00 up to {end:02}:00" for start, end in hour_spans(rule.values)]
    elif rule.type == RuleType.DAY_OF_WEEK:
        named = [DAYS[day % 7] for day in range(1, 8) if day % 7 in rule.values]
    elif rule.type == RuleType.CATEGORY:
        named = sorted(categories.get(id, id) for id in map(str, rule.named))
    else:
        named = sorted(_name(rule.type, value) for value in rule.values)
    return ("anything but " if rule.negative else "") + ", ".join(named)


def quoted_rule(rule: Rule, categories: Mapping[str, str]) -> str:
    return f"“{RULE_LABELS[rule.type]}: {rule_values(rule, categories)}”"


def exclusion(group: Collection[Rule], categories: Mapping[str, str]) -> str:
    quoted = " and ".join(quoted_rule(rule, categories) for rule in group)
    if len(group) == 1:
        return f"No visitor can pass {quoted}, so nobody sees the campaign."
    return (
        f"{quoted} exclude each other, so nobody sees the campaign. A visitor must pass every "
        "rule: to reach either, put the values in one rule."
    )


def hour_spans(hours: Collection[Value]) -> list[tuple[int, int]]:
    """Each run of hours, as its first hour and the hour after its last."""
    starts = [hour for hour in range(24) if hour in hours and (hour - 1) % 24 not in hours]
    return [
        (start, next(hour % 24 for hour in range(start, 48) if hour % 24 not in hours))
        for start in starts
    ] or [(0, 24)]


def _name(kind: str, value: Value) -> str:
    text = str(value)
    match kind:
        case RuleType.COUNTRY:
            return countries.names().get(text.upper(), text)
        case RuleType.LANGUAGE:
            return languages.names().get(text, text)
        case RuleType.LOGIN_STATE:
            return SIGN_IN[text]
        case RuleType.NEW_VISITOR:
            return "New" if value else "Returning"
        case RuleType.DEVICE:
            return words(text)
    return text
