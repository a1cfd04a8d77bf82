"""What a slot would show to a given visitor, and why nothing else does. It records nothing."""

from collections.abc import Iterable
from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import Field, StringConstraints

from handbill.ads import explaining as ads
from handbill.audience import membership
from handbill.audience.users import Country, Segments
from handbill.banners import caps
from handbill.banners import explaining as banners
from handbill.decisions.serving import Kind
from handbill.kit import clock, public_url
from handbill.kit.api.fields import TO_LOWER_CASE, Flag, HostId, Name
from handbill.kit.api.models import Input, View
from handbill.kit.api.operations import allow, post
from handbill.kit.api.times import Instant, Start
from handbill.kit.auth.access import Actor, staff
from handbill.kit.db.work import Work
from handbill.kit.http.request import Viewer
from handbill.targeting import page_context, visitor
from handbill.targeting.rules import Rule, RuleType, Visitor

PAID_AD_WINS = "PAID_AD_WINS"

Keyword = Annotated[str, StringConstraints(max_length=page_context.LONGEST_KEYWORD)]


class VisitorContext(Input):
    device: Annotated[Literal["mobile", "tablet", "desktop"], TO_LOWER_CASE] = "desktop"
    country: Country | None = None
    language: Name | None = None
    login_state: Annotated[Literal["logged_in", "anonymous"], TO_LOWER_CASE] | None = None
    segments: Segments = Field(default_factory=list)
    new_visitor: Flag | None = None
    referrer: Annotated[str, StringConstraints(max_length=2048)] | None = None
    user_id: HostId | None = None
    device_id: HostId | None = None
    categories: list[HostId] | None = Field(default=None, max_length=page_context.MOST_VALUES)
    keywords: list[Keyword] | None = Field(default=None, max_length=page_context.MOST_VALUES)


class Question(Input):
    key: HostId
    context: VisitorContext = Field(default_factory=VisitorContext)
    at: Start | None = None


class FailedRule(View):
    rule_type: RuleType
    values: list[str | int | bool]
    negative: bool


class ExplainedCandidate(View):
    kind: Literal["paid", "house"]
    id: str
    title: str
    campaign_id: str
    served: bool
    reasons: list[str]
    failed_rules: list[FailedRule]


class Explanation(View):
    key: str
    kind: Kind
    items: list[dict[str, Any]]
    at: Instant
    empty_only_because_partial_render_is_off: bool
    candidates: list[ExplainedCandidate]


@allow(staff("Placements_READ"))
def explain(work: Work, body: Question) -> Explanation:
    """Decide a slot for a visitor and a time, with every reason why a candidate does not show."""
    at, context = body.at or work.now, body.context
    described = _visitor(work, context, at)
    paid = ads.explain(work, body.key, described, at)
    cap_key = caps.key_for(context.user_id, context.device_id)
    user_id = None if context.login_state == "anonymous" else context.user_id
    house = banners.explain(work, body.key, described, user_id, cap_key, at)
    candidates = [
        _candidate("paid", booking.id, booking.headline, booking.campaign_id, reasons, failed_rules)
        for booking, reasons, failed_rules in paid.verdicts
    ]
    outbid = [PAID_AD_WINS] if paid.chosen else []
    candidates += [
        _candidate(
            "house",
            each.banner_id,
            each.shown["title"],
            each.campaign_id,
            reasons + outbid,
            failed_rules,
        )
        for each, reasons, failed_rules in house.verdicts
    ]
    items = [dict(each.shown) for each in house.chosen]
    if ad := paid.chosen:
        items = [ad.shown | {"imageUrl": f"{public_url.base()}/{ad.asset_key}"}]
    return Explanation(
        key=body.key,
        kind="paid" if paid.chosen else "house" if items else "none",
        items=items,
        at=at,
        empty_only_because_partial_render_is_off=house.only_for_partial_render and not items,
        candidates=candidates,
    )


def _candidate(
    kind: Literal["paid", "house"],
    id: object,
    title: object,
    campaign: object,
    reasons: list[str],
    failed_rules: Iterable[Rule],
) -> ExplainedCandidate:
    return ExplainedCandidate(
        kind=kind,
        id=str(id),
        title=str(title),
        campaign_id=str(campaign),
        served=not reasons,
        reasons=reasons,
        failed_rules=[
            FailedRule(
                rule_type=RuleType(rule.type), values=sorted(rule.named), negative=rule.negative
            )
            for rule in failed_rules
        ],
    )


def _visitor(work: Work, context: VisitorContext, at: datetime) -> Visitor:
    """Describe the visitor with the code that serving uses, from the headers they would send."""
    headers = {
        "x-country-code": context.country or "",
        "accept-language": context.language or "",
        "x-device-id": context.device_id or "",
    }
    stated = "" if context.new_visitor is None else str(context.new_visitor)
    hints = {"referrer": context.referrer or "", "newVisitor": stated}
    viewer = Viewer(Actor(context.user_id or "", segments=frozenset(context.segments)), {})
    described = {**visitor.describe(headers, hints, viewer, clock.local(at))}
    page = {"categories": context.categories, "keywords": context.keywords}
    described.update(page_context.from_json(page, "context"))
    described["device"] = (context.device,)
    if context.login_state:
        described["login_state"] = (context.login_state,)
    if context.user_id and context.login_state != "anonymous":
        return visitor.with_segments(described, membership.segments_of(work, context.user_id))
    return described


ROUTES = [post("/admin/decisions/explain", explain)]
