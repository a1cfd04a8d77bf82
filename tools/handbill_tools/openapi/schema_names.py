"""Each schema's name, which a generated client uses for its class."""

import re
from collections import Counter
from collections.abc import Iterable

from pydantic.alias_generators import to_pascal

NAMES = {
    "Adjustment": "CreditAdjustment",
    "Approval": "AdApproval",
    "CampaignChanges": "BannerCampaignChanges",
    "CampaignDates": "BannerCampaignDates",
    "CampaignEvent": "OutreachEvent",
    "CampaignEventForUser": "OutreachEventForUser",
    "CampaignSource": "BannerCampaignSource",
    "CampaignStatus": "BannerCampaignStatus",
    "CampaignView": "BannerCampaignView",
    "CodeOnCart": "OwnCart",
    "Comparison": "SegmentOperator",
    "Confirmation": "TransferConfirmation",
    "Fate": "PlanOutcome",
    "Grant": "CreditGrant",
    "LinkView": "CampaignPlacementView",
    "Meaning": "UserColumnMeaning",
    "Method": "CheckoutMethod",
    "Movement": "CreditMovement",
    "NewCampaign": "NewBannerCampaign",
    "NewLink": "NewCampaignPlacement",
    "Operator": "RuleOperator",
    "PaymentMethod": "CartPaymentMethod",
    "Progress": "SendProgress",
    "Question": "DecisionQuestion",
    "Reason": "CouponRefusalReason",
    "Refusal": "PromoRefusalReason",
    "Rejection": "AdRejection",
    "RemovalBody": "DeviceRemoval",
    "Served": "ServedBanners",
    "Source": "OrderSource",
    "State": "ChargeState",
    "Status": "SystemStatus",
    "StatusChange": "OutreachStatusChange",
    "Subject": "EventSubject",
    "Trigger": "JourneyTrigger",
    "UsageView": "CouponUseView",
    "UseKind": "ImageUseKind",
    "Verdict": "SendOutcome",
}
"""By pydantic's name, the classes whose own names are clear only inside their packages.

Where two classes share a name, pydantic's is `handbill__package__module__Class`.
"""

# Pydantic gives a model that holds itself a schema for each direction, even where they are equal.
_RECURSIVE = re.compile("(AllRule|AnyRule|NotRule|BranchStep|WaitForStep)-(Input|Output)")


def readable_names(pydantic_names: Iterable[str]) -> dict[str, str]:
    """Names that would clash stay as pydantic made them."""
    names = {name: _readable(name) for name in pydantic_names}
    uses = Counter(names.values())
    merged = {name: found[1] for name in names if (found := _RECURSIVE.fullmatch(name))}
    return {old: new if uses[new] == 1 else old for old, new in names.items()} | merged


def _readable(name: str) -> str:
    if name in NAMES:
        return NAMES[name]
    if generic := re.fullmatch(r"([A-Z][A-Za-z]*)_(\w+)_", name):  # Page_BannerView_ is BannerPage.
        return _readable(generic[2]).removesuffix("View") + generic[1]
    if qualified := re.fullmatch(r"handbill__([a-z]+)__.*__([A-Z].*)", name):
        return to_pascal(qualified[1]) + _readable(qualified[2])
    return name.replace("-", "")
