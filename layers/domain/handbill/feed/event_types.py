"""Every type of event, with what its `data` holds. It holds ids, and never personal data."""

from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple
from uuid import UUID

from pydantic import Field

from handbill.kit.api.fields import Number
from handbill.kit.api.models import View
from handbill.kit.api.times import Instant


class NoData(View):
    """The subject says it all."""


class OfCompany(View):
    """Something of an advertiser's."""

    company_id: str = Field(description="The advertiser.")


class SponsoredCampaignEnded(OfCompany):
    """A sponsored campaign that is over."""

    cause: Literal["SELLER", "TEAM", "SCHEDULE", "BUDGET"] = Field(description="What ended it.")


class OfAdCampaign(View):
    """A part of an ad campaign."""

    campaign_id: UUID = Field(description="Its ad campaign.")


class OfAdPlacement(View):
    """A part of an ad placement."""

    placement_id: UUID = Field(description="Its ad placement.")


class OfBannerCampaign(View):
    """A part of a banner campaign."""

    campaign_public_id: UUID = Field(description="Its banner campaign.")


class OfCampaignPlacement(OfBannerCampaign):
    """A banner campaign's place."""

    placement_public_id: UUID = Field(description="The placement.")


class OfAssignment(OfCampaignPlacement):
    """A banner's place in a campaign."""

    banner_public_id: UUID = Field(description="The banner.")


class BudgetSpent(View):
    """A banner campaign's budget that an event has used up."""

    budget: Literal["total", "daily"] = Field(description="Which of its budgets.")
    day: str = Field(description="The day of that event, in `TIME_ZONE`.")


class OfCoupon(View):
    """A coupon."""

    discount_type: str = Field(description="Whether its value is a percentage or in minor units.")


class OfUser(View):
    """Something about a person."""

    user_id: str = Field(description="The host's id of the person.")


class MemberChanged(OfUser):
    """A person who joined or left a computed segment."""

    name: str = Field(description="The segment's name.")
    historic: bool = Field(
        description="Whether an import caused it, or an order or activity over 72 hours old."
    )


class OfRun(OfUser):
    """One person's run of a journey."""

    run_id: str = Field(description="The run.")
    depth: int = Field(description="How many runs led to this one, each by triggering the next.")


class StepReached(OfRun):
    """A run that came to an `emit` step."""

    name: str = Field(description="The name that the step gives.")
    step_id: str = Field(description="The step's id.")


class Imported(View):
    """What one import did."""

    created: int = Field(description="How many rows were new.")
    updated: int = Field(description="How many rows were known.")
    rejected: int = Field(description="How many rows were refused.")


class OrdersImported(View):
    """What one import of orders did."""

    created: int = Field(description="How many orders were new.")
    unchanged: int = Field(description="How many orders were recorded already.")
    rejected: int = Field(description="How many orders were refused.")


class CodesMade(View):
    """A batch of single-use codes."""

    batch_id: UUID = Field(description="The batch.")
    count: int = Field(description="How many codes it has.")


class PromotionCounts(View):
    """A promotion's figures, just after the order that caused the event."""

    usage_count: int = Field(description="How many orders that stand have used it.")
    usage_limit: int | None = Field(description="The most uses that it allows.")
    budget_spent: int | None = Field(description="What it has given, in minor units.")
    budget: int | None = Field(description="The most that it may give, in minor units.")


class CartData(OfUser):
    """A cart, as it was last priced."""

    cart_id: str = Field(description="The host's id of the cart.")
    quantity: int = Field(description="How many units its lines have between them.")
    subtotal: int = Field(description="Before any discount, in minor units.")
    currency: str = Field(description="An ISO 4217 code.")
    changed_at: Instant = Field(description="When its customer last changed it.")


class OrderData(OfUser):
    """An order, as it was priced."""

    source: Literal["CART", "HOST", "ACTIVITY", "IMPORT", "SUBSCRIPTION"] = Field(
        description="How it first arrived."
    )
    cart_id: str | None = Field(description="The cart that was ordered.")
    subtotal: int = Field(description="Before the discount, in minor units.")
    discount: int = Field(description="In minor units.")
    shipping: int = Field(description="In minor units.")
    total: int = Field(description="After the discount and with shipping, in minor units.")
    currency: str = Field(description="An ISO 4217 code.")
    promotion_id: UUID | None = Field(description="The first of `promotionIds`.")
    promotion_ids: list[UUID] = Field(
        default_factory=list, description="The promotions that it used, those with codes first."
    )


class OrderRefund(OrderData):
    """One refund, and its order as that was priced."""

    refund_id: str = Field(description="The refund's id within its order.")
    amount: int = Field(description="What this refund pays back, in minor units.")
    whole: bool = Field(description="Whether every unit of the order has now come back.")


class PaymentData(OfUser):
    """A checkout's payment."""

    status: Literal["COMPLETED", "FAILED", "EXPIRED"] = Field(description="How it ended.")
    plan_id: str = Field(description="The tier that was being bought.")
    amount: Number = Field(description="In major units.")
    currency: str = Field(description="An ISO 4217 code.")
    payment_method: str = Field(description="How it was to be paid.")
    offer_id: UUID | None = Field(description="The offer that it used.")


class SubscriptionData(OfUser):
    """One period of a plan."""

    tier: str = Field(description="The plan's tier.")
    end_date: Instant = Field(description="When the period ends or ended.")


class PeriodBought(SubscriptionData):
    """A period that was bought."""

    start_date: Instant = Field(description="In the future, if it is queued behind another.")
    payment_id: UUID = Field(description="The payment that bought it.")


class PeriodEnded(SubscriptionData):
    """A period that is over."""

    reason: Literal["EXPIRED", "REPLACED", "CANCELLED"] = Field(description="Why it ended.")
    current_tier: str = Field(description="The user's tier now, which another period may give.")


class OfferRedeemed(OfUser):
    """One use of an offer."""

    savings: Number = Field(description="In major units.")
    payment_id: UUID | None = Field(description="The checkout, if Handbill took the money.")
    redemption_id: UUID | None = Field(description="The redemption, if the host took it.")


class CreditsChanged(View):
    """A movement in the ledger."""

    book: Literal["ad_credits", "wallet"] = Field(description="A company's, or a person's.")
    company_id: str | None = Field(description="The owner of ad credits.")
    user_id: str | None = Field(description="The owner of a wallet.")
    kind: str = Field(description="The kind of movement, as in the ledger.")
    credits: int = Field(description="How many moved. A wallet's are minor units.")
    available: int = Field(description="The balance afterwards, in the same unit.")


class OfRound(View):
    """One dispatch of an outreach campaign."""

    round: int = Field(description="The first is 1, and each redispatch adds one.")


class MessageOutcome(OfUser):
    """What became of a message to one person."""

    template_id: UUID = Field(description="Its message template.")
    status: Literal["SENT", "SKIPPED", "FAILED", "UNKNOWN"] = Field(
        description="How it ended. The message itself says why."
    )


class EventType(NamedTuple):
    summary: str
    data: type[View] = NoData


def _resource(
    subject_type: str, noun: str, data: type[View] = NoData
) -> Iterator[tuple[str, EventType]]:
    for verb in ("created", "updated", "deleted"):
        yield f"{subject_type}.{verb}", EventType(f"{noun} was {verb}.", data)


_RESOURCES = (
    _resource("banner", "A banner"),
    _resource("placement", "A banner placement"),
    _resource("banner_campaign", "A banner campaign"),
    _resource("campaign_placement", "A banner campaign's link to a placement", OfCampaignPlacement),
    _resource("assignment", "A banner's assignment", OfAssignment),
    _resource("targeting_rule", "A targeting rule", OfBannerCampaign),
    _resource("ad_placement", "An ad placement"),
    _resource("ad_price", "An ad placement's price", OfAdPlacement),
    _resource("creative", "An advertiser's creative", OfCompany),
    _resource("ad_campaign", "An ad campaign", OfCompany),
    _resource("ad", "An ad", OfAdCampaign),
    _resource("sponsored_campaign", "A sponsored campaign", OfCompany),
    _resource("promotion", "A coupon", OfCoupon),
    _resource("offer", "An offer"),
    _resource("plan", "A plan"),
    _resource("outreach_campaign", "An outreach campaign"),
    _resource("message_template", "A message template"),
    _resource("journey", "A journey"),
    _resource("segment", "A segment"),
    _resource("experiment", "An experiment"),
    _resource("image", "An image in the library"),
    _resource("product", "A product"),
    _resource("category", "A category"),
    _resource("tag", "A tag"),
    _resource("brand", "A brand"),
    _resource("seo", "An SEO record"),
    _resource("company", "A company's record"),
    _resource("webhook", "A webhook's endpoint"),
)
EVENT_TYPES = {name: each for resource in _RESOURCES for name, each in resource} | {
    "message_brand.created": EventType("The brand that dresses e-mail was first set.", NoData),
    "message_brand.updated": EventType("The brand that dresses e-mail was changed.", NoData),
    "user.created": EventType("The host sent a new user, or their first activity.", OfUser),
    "user.updated": EventType("A user changed. The fields are named without values.", OfUser),
    "user.unsubscribed": EventType("A user said no to marketing.", OfUser),
    "user.resubscribed": EventType("A user said yes again.", OfUser),
    "user.bounced": EventType("A user's address bounced for good.", OfUser),
    "user.identified": EventType("An anonymous id was linked to a user.", OfUser),
    "user.erased": EventType("A user's personal data was erased.", OfUser),
    "audience.imported": EventType("A file of users was imported.", Imported),
    "order.imported": EventType("A file of past orders was imported.", OrdersImported),
    "catalog.imported": EventType("A file of products was imported.", Imported),
    "segment.entered": EventType("A user came to match a segment's rule.", MemberChanged),
    "segment.left": EventType("A user no longer matches a segment's rule.", MemberChanged),
    "banner_campaign.budget_spent": EventType(
        "A banner campaign reached its total budget, or a day's.", BudgetSpent
    ),
    "promotion.codes_made": EventType("A coupon got single-use codes.", CodesMade),
    "promotion.budget_low": EventType("A promotion has spent 80% of its budget.", PromotionCounts),
    "promotion.used_up": EventType(
        "An order took a promotion's last use, or the last of its budget.", PromotionCounts
    ),
    "cart.abandoned": EventType("A cart with lines was left unchanged and unordered.", CartData),
    "order.placed": EventType("An order was recorded.", OrderData),
    "order.refunded": EventType("An order was refunded, in part or in whole.", OrderRefund),
    "order.cancelled": EventType("An order's charge failed, so it never happened.", OrderData),
    "order.claimed": EventType("A guest's order became a user's.", OrderData),
    "order.redeemed": EventType("A cart's promotions joined an order recorded before.", OrderData),
    "offer.redeemed": EventType("An offer was used.", OfferRedeemed),
    "payment.completed": EventType("A checkout was paid.", PaymentData),
    "payment.failed": EventType("A checkout failed or ran out of time.", PaymentData),
    "subscription.started": EventType("A user got a period of a plan.", PeriodBought),
    "subscription.ending": EventType(
        "A period ends within three days, and no other follows it.", SubscriptionData
    ),
    "subscription.ended": EventType("A period ran out, or was cut short.", PeriodEnded),
    "ad_campaign.submitted": EventType("An ad campaign was sent for review.", OfCompany),
    "ad_campaign.approved": EventType("An ad campaign was approved.", OfCompany),
    "ad_campaign.rejected": EventType("An ad campaign was rejected.", OfCompany),
    "ad_campaign.paused": EventType("The team paused an ad campaign.", OfCompany),
    "ad_campaign.resumed": EventType("The team resumed a paused ad campaign.", OfCompany),
    "ad_campaign.cancelled": EventType("An ad campaign was cancelled.", OfCompany),
    "ad_campaign.completed": EventType("An ad campaign's last ad ended.", OfCompany),
    "sponsored_campaign.started": EventType("A sponsored campaign started or resumed.", OfCompany),
    "sponsored_campaign.paused": EventType("A sponsored campaign was paused.", OfCompany),
    "sponsored_campaign.ended": EventType("A sponsored campaign ended.", SponsoredCampaignEnded),
    "credits.changed": EventType("Ad credits or a wallet moved.", CreditsChanged),
    "outreach_campaign.redispatched": EventType("A campaign was told to go out again.", OfRound),
    "outreach_campaign.sent": EventType("A round's last delivery was settled.", OfRound),
    "sending_rules.updated": EventType("The quiet hours or the daily cap were changed."),
    "message.sent": EventType("A provider took a message to one person.", MessageOutcome),
    "message.failed": EventType(
        "A message to one person was skipped or refused, or may not have gone out.", MessageOutcome
    ),
    "journey.step": EventType("A run came to an `emit` step.", StepReached),
    "journey.completed": EventType("A user's run did its last step.", OfRun),
    "journey.exited": EventType("A user's run was ended before its last step.", OfRun),
    "write_key.created": EventType("A write key was made."),
    "write_key.deleted": EventType("A write key was revoked."),
    "webhook.test": EventType("Someone asked for a test. It is sent to that endpoint alone."),
    "webhook.replayed": EventType("Someone asked for an endpoint's events to be sent again."),
}


def matching(patterns: Iterable[str]) -> list[str]:
    """The types that are named, or covered by a pattern such as `order.*` or `*`.

    Raises ValueError for one that matches nothing, since a typo would otherwise mean silence.
    """
    found: dict[str, None] = {}
    for pattern in patterns:
        names = [name for name in EVENT_TYPES if pattern in (name, f"{subject_type(name)}.*", "*")]
        if not names:
            raise ValueError(f"has “{pattern[:60]}”, which is no type of event")
        found |= dict.fromkeys(names)
    return list(found)


def subject_type(event_type: str) -> str:
    return event_type.partition(".")[0]
