"""What is exported. Free text stays out, since it may hold a name, an address or a phone number."""

from handbill.ads import counting as ads
from handbill.banners import tables as banners
from handbill.exports.declaring import Dataset, flag, instant, number, text
from handbill.sponsored import counting as sponsored

_EVENTS = Dataset(
    "events",
    source="feed_events",
    time="occurred_at",
    columns=[
        *map(text, ("id", "type", "actor")),
        text("subject_type", "split_part(type, '.', 1)"),
        *map(text, ("subject_id", "data", "changes")),
        instant("occurred_at"),
    ],
)

_LINES_AS_JSON = """(
  SELECT jsonb_agg(jsonb_build_object(
    'lineId', line_id, 'productId', product_id, 'quantity', quantity, 'unitPrice', unit_price,
    'discount', line.discount) ORDER BY position)
  FROM order_lines AS line WHERE line.order_id = orders.id)"""
_STANDS = "orders.cancelled_at IS NULL AND orders.refunded_at IS NULL"


def _of_first_use(column: str) -> str:
    """An order may have several uses. Those with a code come first."""
    return f"""(
      SELECT {column} FROM promotion_usages AS usage WHERE usage.order_id = orders.id
      ORDER BY code IS NULL, usage.id LIMIT 1)"""


# An import files orders under days long past. Having `changing` columns makes every day surveyed.
_ORDERS = Dataset(
    "orders",
    source="orders LEFT JOIN cart_orders AS from_cart USING (id)",
    time="placed_at",
    changing="orders.id, orders.refunded_at, cancelled_at, goods_refunded, shipping_refunded",
    columns=[
        text("id", "orders.id"),
        text("cart_id", "from_cart.cart_id"),
        text("user_id", "orders.customer_id"),
        *(text(name, _of_first_use(name)) for name in ("promotion_id", "code")),
        number("subtotal"),
        number("discount", "orders.discount"),
        number("total", "subtotal - orders.discount + shipping"),
        text("lines", _LINES_AS_JSON),
        *(instant(name, f"orders.{name}") for name in ("created_at", "refunded_at")),
        *map(text, ("source", "currency")),
        number("shipping"),
        number("refunded", "goods_refunded + shipping_refunded"),
        number(
            "revenue",
            f"CASE WHEN {_STANDS} THEN subtotal - orders.discount - goods_refunded ELSE 0 END",
        ),
        *map(instant, ("placed_at", "cancelled_at")),
        number("shipping_discount", "coalesce(priced_cart ->> 'shippingDiscount', '0')"),
    ],
)

_ORDER_LINES = Dataset(
    "order_lines",
    source="orders JOIN order_lines AS line ON order_id = orders.id",
    time="placed_at",
    changing="order_id, position, refunded_quantity, cancelled_at",
    columns=[
        *map(text, ("order_id", "line_id")),
        text("user_id", "customer_id"),
        text("product_id"),
        *map(number, ("quantity", "unit_price")),
        number("discount", "line.discount"),
        *map(number, ("refunded_quantity", "refunded")),
        number(
            "revenue",
            f"CASE WHEN {_STANDS} THEN quantity * unit_price - line.discount - refunded ELSE 0 END",
        ),
        *map(instant, ("placed_at", "cancelled_at")),
    ],
)

_ORDER_REFUNDS = Dataset(
    "order_refunds",
    source="order_refunds AS refund JOIN orders ON orders.id = order_id",
    time="refund.created_at",
    columns=[
        text("order_id"),
        text("refund_id", "refund.id"),
        text("user_id", "customer_id"),
        number("amount", "goods + refund.shipping"),
        number("goods"),
        number("shipping", "refund.shipping"),
        text("lines"),
        instant("created_at", "refund.created_at"),
    ],
)

# An earlier release ended a use without setting its `given_back`.
_GIVEN_BACK = "CASE WHEN usage.refunded_at IS NULL THEN given_back ELSE discount END"

_PROMOTION_USES = Dataset(
    "promotion_uses",
    source="cart_orders AS sold JOIN promotion_usages AS usage ON order_id = sold.id",
    time="sold.created_at",
    changing="usage.id, given_back, usage.refunded_at",
    columns=[
        *map(text, ("order_id", "promotion_id", "code")),
        text("user_id", "customer_id"),
        number("discount"),
        number("given_back", _GIVEN_BACK),
        instant("redeemed_at"),
        instant("ended_at", "usage.refunded_at"),
        flag("cancelled"),
    ],
)

_MESSAGE_ORDERS = Dataset(
    "message_orders",
    source="orders JOIN message_orders AS credit ON order_id = orders.id",
    time="placed_at",
    changing="order_id, source_id, by_code",
    columns=[
        *map(text, ("order_id", "source_kind", "source_id")),
        flag("by_code"),
        instant("placed_at"),
    ],
)

_PAYMENTS = Dataset(
    "payments",
    source="subscription_payments",
    time="created_at",
    changing="status, paid_at, sent_to_wallet, updated_at, promo_id",
    columns=[
        *map(text, ("id", "user_id", "subscription_id", "plan_id", "billing_period")),
        *map(text, ("payment_method", "status", "currency")),
        text("offer_id", "promo_id"),
        text("code", "promo_code_used"),
        number("discount", "promo_discount_amount"),
        *map(number, ("original_amount", "amount", "sent_to_wallet")),
        *map(instant, ("created_at", "paid_at")),
    ],
)

_LEDGER = Dataset(
    "ledger",
    source="credit_ledger",
    time="created_at",
    columns=[
        number("id"),
        *map(text, ("book", "owner_id", "kind", "reference", "created_by")),
        *map(number, ("credits", "available", "reserved", "consumed")),
        instant("created_at"),
    ],
)

_REPORTED = ("delivered_at", "bounced_at", "complained_at", "unsubscribed_at", "opened_at")

# A delivery's time moves with each try, so it is left out until it is settled. One that was closed
# before any try has no time of its own.
_DELIVERIES = Dataset(
    "deliveries",
    source="""deliveries AS delivery JOIN outreach_campaigns AS campaign
      ON campaign.id = source_id AND delivery.status NOT IN ('WAITING', 'SENDING')""",
    time="coalesce(attempted_at, campaign.created_at)",
    changing=", ".join(("delivery.status", *_REPORTED)),
    surveyed="""campaign.updated_at >= :since
      OR campaign.status NOT IN ('COMPLETED', 'CANCELLED') AND campaign.deleted_at IS NULL""",
    split_by="source_id",
    columns=[
        text("campaign_id", "source_id"),
        text("user_id"),
        text("campaign_type", "campaign.type"),
        text("status", "delivery.status"),
        number("round", "delivery.round"),
        number("attempts"),
        instant("attempted_at"),
        number("id", "delivery.id"),
        *map(instant, _REPORTED),
    ],
)

_SINGLE_MESSAGES = Dataset(
    "single_messages",
    source="deliveries AS delivery JOIN message_templates AS template ON template.id = source_id",
    time="delivery.created_at",
    changing=", ".join(("delivery.id", "status", "attempts", *_REPORTED)),
    surveyed="delivery.created_at >= :since",
    expiring=["single_messages"],
    columns=[
        number("id", "delivery.id"),
        text("template_id", "source_id"),
        text("template_key", "template.key"),
        *map(text, ("user_id", "status")),
        number("attempts"),
        instant("created_at", "delivery.created_at"),
        *map(instant, ("attempted_at", *_REPORTED)),
    ],
)

_JOURNEY_MESSAGES = Dataset(
    "journey_messages",
    source="""deliveries AS delivery JOIN journey_steps AS step ON step.id = source_id
      JOIN journey_versions AS version ON version.id = version_id""",
    time=_SINGLE_MESSAGES.time,
    changing=_SINGLE_MESSAGES.changing,
    surveyed=_SINGLE_MESSAGES.surveyed,
    expiring=_SINGLE_MESSAGES.expiring,
    columns=[
        number("id", "delivery.id"),
        *map(text, ("source_id", "journey_id")),
        number("run_id", "round"),
        text("step", "step.key"),
        *map(text, ("template_id", "user_id", "status")),
        number("attempts"),
        instant("created_at", "delivery.created_at"),
        *map(instant, ("attempted_at", *_REPORTED)),
    ],
)

# A run is left out until it has ended, so its row is final. Its trigger's data stays out.
_JOURNEY_RUNS = Dataset(
    "journey_runs",
    source="journey_runs AS run JOIN journey_versions AS version ON version.id = version_id",
    time="ended_at",
    expiring=["journey_runs"],
    columns=[
        number("id", "run.id"),
        text("journey_id", "run.journey_id"),
        number("version", "version.number"),
        *map(text, ("user_id", "status", "reason")),
        text("path", "to_json(path)"),
        *map(instant, ("entered_at", "ended_at")),
    ],
)

# A late message can make an entry earlier, and a user can take over a stand-in's. Either changes
# the fingerprint of its day.
_EXPERIMENT_ENTRIES = Dataset(
    "experiment_entries",
    source="experiment_entries JOIN experiments ON experiments.id = experiment_id",
    time="entered_at",
    changing="user_id, arm, entered_at",
    surveyed="""stopped_at IS NULL
      OR stopped_at + coalesce(window_days, 0) * interval '1 day' >= :since""",
    split_by="experiment_id",
    columns=[
        *map(text, ("experiment_id", "user_id", "arm")),
        flag("is_holdout"),
        number("window_days"),
        instant("entered_at"),
    ],
)

_MESSAGE_CLICKS = Dataset(
    "message_clicks",
    source="message_clicks",
    time="clicked_at",
    expiring=["message_clicks"],
    columns=[
        *map(text, ("source_kind", "source_id", "user_id")),
        number("delivery_id"),
        text("link", "nullif(link, '')"),
        instant("clicked_at"),
    ],
)

_BANNER_EVENTS = Dataset(
    "banner_events",
    source="banner_events",
    time="occurred_at",
    counts=banners.DAILY_COUNTS,
    expiring=["banner_events"],
    columns=[
        *map(text, ("correlation_id", "kind")),
        *(text(f"{of}_id", f"{of}_public_id") for of in ("banner", "placement", "campaign")),
        text("user_id"),
        text("invalid_reason", "nullif(invalid_reason, '')"),
        instant("occurred_at"),
    ],
)

_BANNER_CHARGES = Dataset(
    "banner_charges",
    source="banner_charges",
    time="occurred_at",
    expiring=["banner_charges"],
    columns=[
        *map(text, ("token_id", "kind")),
        *(text(f"{of}_id", f"{of}_public_id") for of in ("banner", "placement", "campaign")),
        number("thousandths"),
        instant("occurred_at"),
    ],
)

# As in the reports, a view belongs to its impression's day, and shares its reason for not counting.
_AD_ROWS = """(
  SELECT 'impression' AS kind, id, id AS impression_id, booking_id, viewer_id, invalid_reason,
    false AS is_unique_click, created_at AS occurred_at, created_at AS filed_at
  FROM ad_impressions
  UNION ALL
  SELECT 'view', served.id, served.id, served.booking_id, viewer_id,
    CASE WHEN counted THEN served.invalid_reason ELSE seen.invalid_reason END,
    false, viewed_at, created_at
  FROM ad_impressions AS served JOIN ad_views AS seen ON impression_id = served.id
  UNION ALL
  SELECT 'click', id, impression_id, booking_id, clicker_id, invalid_reason,
    invalid_reason = '' AND NOT is_orphan AND NOT EXISTS (
      SELECT FROM ad_clicks AS earlier
      WHERE earlier.impression_id = click.impression_id AND earlier.invalid_reason = ''
        AND NOT earlier.is_orphan
        AND (earlier.created_at, earlier.id) < (click.created_at, click.id)),
    created_at, created_at
  FROM ad_clicks AS click
) AS ad_events"""

_AD_EVENTS = Dataset(
    "ad_events",
    source=_AD_ROWS,
    time="filed_at",
    counts=ads.DAILY_COUNTS,
    expiring=["ad_impressions", "ad_views", "ad_clicks"],
    columns=[
        *map(text, ("id", "kind", "impression_id")),
        text("ad_id", "booking_id"),
        text("user_id", "viewer_id"),
        text("invalid_reason", "nullif(invalid_reason, '')"),
        flag("is_unique_click"),
        instant("occurred_at"),
    ],
)

_SPONSORED_EVENTS = Dataset(
    "sponsored_events",
    source="sponsored_events",
    time="received_at",
    counts=sponsored.DAILY_COUNTS,
    expiring=["sponsored_events"],
    columns=[
        *map(text, ("id", "kind", "campaign_id", "product_id", "user_id")),
        number("billed_milli"),
        text("free_reason", "nullif(free_reason, '')"),
        *map(instant, ("occurred_at", "received_at")),
    ],
)

# A sale's day may move when its order follows its purchase, so it is filed by its first credit.
_SPONSORED_SALES = Dataset(
    "sponsored_sales",
    source="sponsored_sales",
    time="created_at",
    changing="order_id, product_id, click_id, day, purchase_amount",
    columns=[
        *map(text, ("order_id", "product_id", "campaign_id", "click_id")),
        text("order_day", "day"),
        number("purchase_amount"),
        *map(instant, ("clicked_at", "created_at")),
    ],
)

# The properties are the one free text that is exported, since activity says little without them. A
# row is filed by its receipt, as `occurred_at` may be years earlier.
_ACTIVITY = Dataset(
    "activity",
    source="activity",
    time="received_at",
    changing="user_id",
    surveyed="received_at >= :since",
    columns=[
        number("id", "seq"),
        text("name", "type"),
        *map(text, ("user_id", "anonymous_id", "properties")),
        *map(instant, ("occurred_at", "received_at")),
    ],
)

DATASETS = {
    dataset.name: dataset
    for dataset in (
        _EVENTS,
        _ORDERS,
        _ORDER_LINES,
        _ORDER_REFUNDS,
        _PROMOTION_USES,
        _MESSAGE_ORDERS,
        _PAYMENTS,
        _LEDGER,
        _DELIVERIES,
        _SINGLE_MESSAGES,
        _JOURNEY_MESSAGES,
        _JOURNEY_RUNS,
        _EXPERIMENT_ENTRIES,
        _MESSAGE_CLICKS,
        _BANNER_EVENTS,
        _BANNER_CHARGES,
        _AD_EVENTS,
        _SPONSORED_EVENTS,
        _SPONSORED_SALES,
        _ACTIVITY,
    )
}
