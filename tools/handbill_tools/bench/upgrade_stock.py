"""The rows of a large first-release database, and that release's way of reading and changing them.

Row `n` of each table is made from its number. Ids are hashes, so they arrive in no order.
"""

from dataclasses import dataclass

RELEASED_SCHEMA = "0009"

_USER = "md5('user' || n)"
_ID = "md5(CAST(n AS text))"
_UUID = f"CAST({_ID} AS uuid)"
_PARENTS = 20  # Of campaigns, and of promotions.
_PARENT = f"CAST(md5(CAST(n % {_PARENTS} + 1 AS text)) AS uuid)"
_THEN = "(now() - n % 500000 * interval '1 minute')"
_NUMBERS = "FROM generate_series(CAST(:first AS bigint), CAST(:last AS bigint)) AS n"
_ONE_USER = "SELECT md5('user' || CAST(:n AS text))"
_ONE_ID = "SELECT md5(CAST(:n AS text))"
_ONE_UUID = "SELECT CAST(md5(CAST(:n AS text)) AS uuid)"


@dataclass(frozen=True)
class Table:
    name: str
    rows_per_user: float | None
    """None for a small table, which has the same few rows however many users there are."""
    insert: str
    """Adds the rows numbered `:first` to `:last`."""
    where: str
    """Finds row `:n` through an index."""
    changed_column: str

    def rows(self, users: int) -> int:
        return _PARENTS if self.rows_per_user is None else max(int(users * self.rows_per_user), 1)


_USERS = f"""
INSERT INTO users (id, email, name, phone, role, tier, country, segments, marketing_opt_out,
  updated_at)
SELECT {_USER}, {_USER} || CASE WHEN n % 1000 = 0 THEN '@bücher.example' ELSE '@example.com' END,
  'User ' || n, CASE WHEN n % 2 = 0 THEN '+2547' || 10000000 + n END, 'USER', 'FREE', 'KE',
  CAST(CASE WHEN n % 10 = 0 THEN '{{vip}}' ELSE '{{}}' END AS text[]), false, {_THEN} {_NUMBERS}"""

_PRODUCTS = f"""
INSERT INTO catalog_products (id, name, updated_at) SELECT {_ID}, 'Product', {_THEN} {_NUMBERS}"""

_PROMOTIONS = f"""
INSERT INTO promotions (id, code, discount_type, discount_value, is_active, is_public,
  cart_type_eligibility, payment_method_eligibility, usage_count, created_by, created_at,
  updated_at)
SELECT {_UUID}, 'CODE' || n, 'fixed', 250, true, true, 'digital', 'online', 0, 'admin', now(), now()
{_NUMBERS}"""

_CARTS = f"""
INSERT INTO carts (id, customer_id, cart_type, payment_method, lines, discounts, code, promotion_id,
  hold_expires_at, order_id, updated_at)
SELECT {_ID}, {_USER}, 'digital', 'online', '[["p0", 2, 1000], ["p1", 1, 599]]', '[250, 0]',
  'CODE' || n % {_PARENTS} + 1, {_PARENT},
  CASE WHEN n % 10 = 0 THEN {_THEN} + interval '15 minutes' END,
  CASE WHEN n % 10 <> 0 THEN {_ID} END, {_THEN} {_NUMBERS}"""

_ORDERS = f"""
WITH sold AS (
  INSERT INTO cart_orders (id, cart_id, priced_cart, created_at, refunded_at)
  SELECT {_ID}, {_ID}, jsonb_build_object('cartId', {_ID}, 'orderId', {_ID}, 'customerId', {_USER})
    || '{{"code": "CODE1", "subtotal": 2599, "discount": 250, "total": 2349, "removed": null,
      "cartType": "digital", "paymentMethod": "online", "holdExpiresAt": null, "lines": [
        {{"productId": "p0", "quantity": 2, "unitPrice": 1000, "discount": 250}},
        {{"productId": "p1", "quantity": 1, "unitPrice": 599, "discount": 0}}]}}',
    {_THEN}, CASE WHEN n % 50 = 0 THEN now() END {_NUMBERS}
)
INSERT INTO promotion_usages (promotion_id, code, customer_id, cart_id, order_id, discount, total,
  redeemed_at, day)
SELECT {_PARENT}, 'CODE1', {_USER}, {_ID}, {_ID}, 250, 2349, {_THEN}, {_THEN} {_NUMBERS}
WHERE n % 3 = 0"""

_PAYMENTS = f"""
WITH periods AS (
  INSERT INTO subscriptions (id, user_id, tier, status, start_date, end_date, value,
    unlocked_features, promo_discount_amount, created_by, created_at, updated_at)
  SELECT {_UUID}, {_USER}, 'GOLD', 'ACTIVE', {_THEN}, {_THEN} + interval '30 days', 3900, '{{}}', 0,
    {_USER}, {_THEN}, {_THEN} {_NUMBERS}
)
INSERT INTO subscription_payments (id, user_id, subscription_id, plan_id, billing_period,
  payment_method, status, original_amount, amount, currency, expires_at, promo_discount_amount,
  promo_credit, holds_use, awaits_provider, paid_at, sent_to_wallet, created_by, created_at,
  updated_at)
SELECT {_UUID}, {_USER}, {_UUID}, 'GOLD', 'monthly', 'STRIPE', 'COMPLETED', 3900, 3900, 'KES',
  {_THEN}, 0, 0, false, false, {_THEN}, 0, {_USER}, {_THEN}, {_THEN} {_NUMBERS}"""

_ANSWERS = f"""
INSERT INTO idempotency_keys (scope, fingerprint, status, answer, created_at)
SELECT decode({_ID}, 'hex'), decode({_ID}, 'hex'), 201, json_build_object('userId', {_USER}), now()
{_NUMBERS}"""

_CAMPAIGNS = f"""
INSERT INTO outreach_campaigns (id, name, type, status, title, message, target_audience,
  display_settings, priority, is_broadcast, is_to_named_users, impressions, clicks, conversions,
  round, repeats, last_dispatch_count, created_by, created_at, updated_at, credited_until)
SELECT {_UUID}, 'Sale', 'EMAIL', 'ACTIVE', 'Sale', 'Hello', '{{}}', '{{}}', 50, false, false, 0, 0,
  0, 1, 'NOBODY', 0, 'admin', now(), now(), 'epoch' {_NUMBERS}"""

_DELIVERIES = f"""
INSERT INTO outreach_deliveries (user_id, campaign_id, round, status, attempts, attempted_at)
SELECT md5('user' || (n + 1) / 2), {_PARENT}, 1, 'SENT', 1, {_THEN} {_NUMBERS}"""

_MESSAGE_EVENTS = f"""
INSERT INTO outreach_events (user_id, campaign_id, kind, correlation_id, invalid_reason,
  occurred_at)
SELECT md5('user' || (n + 1) / 2), {_PARENT},
  CASE WHEN n % 5 = 0 THEN 'email_click' ELSE 'impression' END, n, '', {_THEN} {_NUMBERS}"""

_BANNER_EVENTS = f"""
INSERT INTO banner_events (correlation_id, kind, counted, banner_public_id, placement_public_id,
  campaign_public_id, user_id, invalid_reason, occurred_at, day)
SELECT {_ID}, 'impression', true, {_PARENT}, {_PARENT}, {_PARENT}, {_USER}, '', {_THEN}, {_THEN}
{_NUMBERS}"""

_AD_IMPRESSIONS = f"""
INSERT INTO ad_impressions (id, booking_id, viewer_id, invalid_reason, created_at, day)
SELECT {_UUID}, {_PARENT}, {_USER}, '', {_THEN}, {_THEN} {_NUMBERS}"""

# A table follows those that it refers to.
TABLES = (
    Table("users", 1, _USERS, f"id = ({_ONE_USER})", "email"),
    Table("catalog_products", 0.1, _PRODUCTS, f"id = ({_ONE_ID})", "name"),
    Table("promotions", None, _PROMOTIONS, f"id = ({_ONE_UUID})", "usage_count"),
    Table("carts", 1, _CARTS, f"id = ({_ONE_ID})", "lines"),
    Table("cart_orders", 1, _ORDERS, f"id = ({_ONE_ID})", "refunded_at"),
    Table("subscription_payments", 0.1, _PAYMENTS, f"id = ({_ONE_UUID})", "status"),
    Table("idempotency_keys", 0.05, _ANSWERS, f"scope = decode(({_ONE_ID}), 'hex')", "answer"),
    Table("outreach_campaigns", None, _CAMPAIGNS, f"id = ({_ONE_UUID})", "clicks"),
    Table("outreach_deliveries", 2, _DELIVERIES, f"user_id = ({_ONE_USER})", "attempts"),
    Table("outreach_events", 0.5, _MESSAGE_EVENTS, f"user_id = ({_ONE_USER})", "occurred_at"),
    Table("banner_events", 1, _BANNER_EVENTS, f"correlation_id = ({_ONE_ID})", "day"),
    Table("ad_impressions", 1, _AD_IMPRESSIONS, f"id = ({_ONE_UUID})", "first_click_day"),
)
