"""POST /v2/events, in the shape of Topsort's API. It only queues, so it needs no database."""

from collections import Counter
from collections.abc import Iterator
from decimal import ROUND_HALF_UP, Decimal
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    StringConstraints,
    WithJsonSchema,
    field_validator,
)

from handbill.kit import logs, money
from handbill.kit.api.fields import LARGEST_AMOUNT, HostId, Number, Positive, number_as_text
from handbill.kit.api.models import Input, read_body, read_query
from handbill.kit.api.times import Start
from handbill.kit.auth.access import HOST
from handbill.kit.http.request import Request
from handbill.kit.http.routes import Reply, Route
from handbill.sponsored import bid_token, events
from handbill.sponsored.events import BidEvent, PurchaseEvent

MOST_OF_EACH = 50
MOST_ITEMS = 500
_HIGHEST_UNIT_PRICE = 99_999_999
_LARGEST_BODY = 1024 * 1024
_PRODUCTS_PER_EVENT = 100  # So many of the longest ids still fit in one queue message.


def _check_unit_price(price: Decimal) -> Decimal:
    if not 0 <= price <= _HIGHEST_UNIT_PRICE:
        raise ValueError(f"must be from 0 to {_HIGHEST_UNIT_PRICE:,}")
    return price


def _none_if_organic(event: Any) -> Any:
    """An organic event is dropped unread. It leaves a gap, so that errors name the right index."""
    if isinstance(event, dict) and not (event.get("resolvedBidId") or event.get("resolved_bid_id")):
        return None
    return event


_IdText = Annotated[str, StringConstraints(min_length=1, max_length=255)]
_EventId = Annotated[_IdText, BeforeValidator(number_as_text, json_schema_input_type=_IdText | int)]
_UnitPrice = Annotated[
    Number,
    AfterValidator(_check_unit_price),
    WithJsonSchema({"type": "number", "minimum": 0, "maximum": _HIGHEST_UNIT_PRICE}),
]


class _Lenient(Input):
    """Topsort's clients send many fields that Handbill has no use for."""

    model_config = ConfigDict(extra="ignore")


class SponsoredInteraction(_Lenient):
    """An impression of a sponsored product, or a click on one."""

    id: _EventId = Field(description="The host's id of the event. A repeat is ignored.")
    resolved_bid_id: str = Field(
        "", description="From the auction's winner. An event without one is ignored."
    )
    occurred_at: Start = Field(description="When it happened.")
    opaque_user_id: HostId = Field(description="The host's id of the user.")


class PurchasedItem(_Lenient):
    """One line of a purchase."""

    product_id: HostId = Field(description="The product's id in the catalogue.")
    quantity: Positive = Field(1, description="How many units were bought.")
    unit_price: _UnitPrice = Field(description="What was paid for one, in major units.")

    def amount(self) -> int:
        """In minor units. A discount that is spread over units may leave a fraction of one."""
        exact = (self.quantity * self.unit_price).scaleb(money.decimals(money.currency()))
        return int(exact.to_integral_value(ROUND_HALF_UP))


class ReportedPurchase(_Lenient):
    """What a user bought, whether it was sponsored or not."""

    id: _EventId = Field(description="The order's id. An order with the same id counts once.")
    occurred_at: Start = Field(description="When it was placed.")
    opaque_user_id: HostId = Field(description="The host's id of the buyer.")
    items: list[PurchasedItem] = Field(
        min_length=1, max_length=MOST_ITEMS, description="What was bought."
    )

    @field_validator("items")
    @classmethod
    def _check_total(cls, items: list[PurchasedItem]) -> list[PurchasedItem]:
        if sum(item.amount() for item in items) > LARGEST_AMOUNT:
            raise ValueError(f"must add up to at most {LARGEST_AMOUNT:,} minor units")
        return items


_Interactions = list[Annotated[SponsoredInteraction | None, BeforeValidator(_none_if_organic)]]


class SponsoredEvents(_Lenient):
    """Events to report. Unknown fields are ignored, at any depth."""

    impressions: _Interactions | None = Field(
        None, max_length=MOST_OF_EACH, description="Winners that were shown."
    )
    clicks: _Interactions | None = Field(
        None, max_length=MOST_OF_EACH, description="Winners that were clicked."
    )
    purchases: list[ReportedPurchase] | None = Field(
        None, max_length=MOST_OF_EACH, description="Orders, which are credited to clicks."
    )


def track(request: Request) -> Reply:
    HOST.check(request.actor())
    read_query(Input, request.query())
    body = read_body(SponsoredEvents, request.body(_LARGEST_BODY))
    reported: list[BidEvent | PurchaseEvent] = [
        *_signed("impression", body.impressions or []),
        *_signed("click", body.clicks or []),
        *(part for purchase in body.purchases or [] for part in _in_parts(purchase)),
    ]
    events.send(reported, request.now)
    return Reply(204)


def _signed(kind: Literal["impression", "click"], given: _Interactions) -> Iterator[BidEvent]:
    """The events whose `resolvedBidId` this stack signed. The others are logged and dropped."""
    forged = 0
    for event in filter(None, given):
        if (bid := bid_token.read(event.resolved_bid_id)) is None:
            forged += 1
            continue
        yield BidEvent(
            kind=kind,
            id=event.id,
            user_id=event.opaque_user_id if kind == "click" else None,
            occurred_at=event.occurred_at.isoformat(),
            campaign_id=str(bid.campaign_id),
            product_id=bid.product_id,
            nonce=bid.nonce,
            price_milli=bid.price,
            auctioned_at=bid.auctioned_at.isoformat(),
        )
    if forged:
        logs.warning("resolvedBidId is not signed by this stack", kind=kind, events=forged)


def _in_parts(purchase: ReportedPurchase) -> Iterator[PurchaseEvent]:
    amounts: Counter[str] = Counter()
    for item in purchase.items:
        amounts[item.product_id] += item.amount()
    pairs = list(amounts.items())
    for start in range(0, len(pairs), _PRODUCTS_PER_EVENT):
        yield PurchaseEvent(
            kind="purchase",
            id=purchase.id,
            user_id=purchase.opaque_user_id,
            occurred_at=purchase.occurred_at.isoformat(),
            amounts=dict(pairs[start : start + _PRODUCTS_PER_EVENT]),
        )


ROUTES = [
    Route(
        "POST",
        "/v2/events",
        track,
        "Report sponsored products' impressions and clicks, and purchases.",
        HOST,
        replies={204: None},
        body=SponsoredEvents,
    )
]
