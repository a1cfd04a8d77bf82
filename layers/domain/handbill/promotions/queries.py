"""The SQL that locks and reads a stored cart and its codes.

Each statement selects one text, which is the form that `Work.run_together` needs to send several in
one round trip. They share these parameters:

- `:cart_id`, and `:owner`: the customer whose cart it must be, or NULL for the host. A request for
  someone else's cart locks nothing.
- `:customer_id`: whose the cart is about to be, or NULL if that stays as it is.
- `:code` as it was entered and its form `:folded`, or NULL; and `:keep_codes`, which is false if
  that code replaces the cart's own.

Locks are taken in one order: the cart, its customer, single-use codes, the order, and last the
promotions, by id. The locks of a customer and of a code are advisory. They guard the limit for each
customer, first orders and single use, so that none of those needs the promotion's row.
"""

from handbill.kit import typed_codes
from handbill.promotions.stored_terms import TERMS_JSON
from handbill.promotions.tables import Code

# Left to itself, PostgreSQL plans some of a checkout's statements anew each time, or compiles them
# once there are many holds. Either takes longer than running them, and would be under the locks.
KEEP_PLANS = """
SELECT set_config('plan_cache_mode', 'force_generic_plan', true) || set_config('jit', 'off', true)
"""

_THE_CART = "carts.id = :cart_id AND carts.customer_id = coalesce(:owner, carts.customer_id)"

_CART_JSON = """json_build_object(
  'id', id,
  'customer_id', customer_id,
  'cart_type', cart_type,
  'payment_method', payment_method,
  'lines', lines,
  'line_ids', line_ids,
  'shipping', shipping,
  'codes', array_remove(code || more_codes, NULL),
  'promotion_ids', array_remove(promotion_id || more_promotion_ids, NULL),
  'order_id', order_id
)"""

CART = f"SELECT CAST({_CART_JSON} AS text) FROM carts WHERE {_THE_CART}"

LOCK_CART_AND_CUSTOMER = f"""
SELECT CAST({_CART_JSON} AS text)
FROM (SELECT * FROM carts WHERE {_THE_CART} FOR NO KEY UPDATE) AS cart
WHERE 0 < (
  SELECT count(pg_advisory_xact_lock(hashtextextended('cart-customer:' || buyer, 0)))
  FROM (
    SELECT DISTINCT unnest(ARRAY[customer_id, coalesce(:customer_id, customer_id)]) AS buyer
    ORDER BY buyer
  ) AS buyers
)
"""

CART_AS_LAST_PRICED = f"""
SELECT CAST(json_build_object(
  'cart', {_CART_JSON},
  'discounts', discounts,
  'price_details', price_details,
  'hold_expiries', (
    SELECT coalesce(json_object_agg(promotion_id, expires_at), '{{}}')
    FROM promotion_holds WHERE cart_id = carts.id
  )
) AS text)
FROM carts WHERE id = :cart_id
"""

# A table of the codes to price with. OFFSET 0 has the entered code looked up only once.
_TYPED = f"""(
  SELECT promotion_codes.*, cart_id, buyer, now, coalesce(code = entered, false) AS is_entered
  FROM (
    SELECT
      id AS cart_id,
      coalesce(:customer_id, customer_id) AS buyer,
      CAST(:now AS timestamptz) AS now,
      {typed_codes.meant_sql(Code.code)} AS entered,
      CASE WHEN CAST(:keep_codes AS boolean) THEN code || more_codes END AS kept
    FROM carts WHERE {_THE_CART}
    OFFSET 0
  ) AS request
  JOIN promotion_codes ON code = ANY(entered || kept)
) AS typed"""

LOCK_SINGLE_USE_CODES = f"""
SELECT CAST(count(pg_advisory_xact_lock(hashtextextended('single-use:' || code, 0))) AS text)
FROM (SELECT code FROM {_TYPED} WHERE batch_id IS NOT NULL ORDER BY code) AS codes
"""

# Each of these two selects the id of the entered code's promotion, if it locked that.
LOCK_ENTERED_IF_LIMITED = f"""
SELECT CAST(id AS text) FROM promotions
WHERE id = (SELECT promotion_id FROM {_TYPED} WHERE is_entered) AND usage_limit IS NOT NULL
FOR NO KEY UPDATE OF promotions
"""

# This lock makes an admin's edit wait, but no cart or order.
BLOCK_EDITS_OF_ENTERED = f"""
SELECT CAST(id AS text) FROM promotions
WHERE id = (SELECT promotion_id FROM {_TYPED} WHERE is_entered)
FOR KEY SHARE OF promotions
"""


# These three take the table of codes, since a cart that is not stored has one of its own.
def terms_by_code(typed: str) -> str:
    return f"""
SELECT CAST(json_object_agg(typed.code, {TERMS_JSON}) AS text)
FROM {typed} JOIN promotions ON promotions.id = typed.promotion_id
"""


# The customer's lock keeps this count true, so it can be made before a promotion is locked.
def customers_uses_by_code(typed: str) -> str:
    return f"""
SELECT CAST(json_object_agg(typed.code, (
  SELECT count(*) FROM promotion_usages
  WHERE refunded_at IS NULL AND promotion_id = promotions.id AND customer_id = typed.buyer
)) AS text)
FROM {typed} JOIN promotions ON promotions.id = typed.promotion_id
WHERE usage_limit_per_customer IS NOT NULL
"""


# Selects the codes that work for this customer, with what is taken of each. A code that was mailed
# to a stand-in works for the user who has replaced it.
#
# `hold_count` includes the holds that have ended. Only while it says that no use is free are those
# looked for, and then only as many as would free one. So `held` may be too high, but never by
# enough to refuse a code, and the cost does not grow with the number of holds.
def usage_of_codes(typed: str) -> str:
    return f"""
SELECT CAST(json_agg(json_build_object(
  'code', typed.code,
  'promotion_id', promotions.id,
  'is_entered', typed.is_entered,
  'single_use', typed.batch_id IS NOT NULL,
  'expires_at', typed.expires_at,
  'budget_left', budget - budget_spent,
  'redeemed', usage_count,
  'held', CASE WHEN usage_limit IS NOT NULL THEN hold_count - (
    SELECT count(*) FROM (
      SELECT FROM promotion_holds WHERE promotion_id = promotions.id AND expires_at <= typed.now
      ORDER BY expires_at LIMIT greatest(usage_count + hold_count - usage_limit + 1, 0)
    ) AS ended
  ) - CAST(coalesce(own.expires_at > typed.now, false) AS int) ELSE 0 END,
  'held_by_customer', CASE WHEN coalesce(usage_limit, usage_limit_per_customer) IS NOT NULL THEN (
    SELECT count(*) FROM promotion_holds
    WHERE customer_id = typed.buyer AND promotion_id = promotions.id AND expires_at > typed.now
      AND cart_id <> typed.cart_id
  ) ELSE 0 END,
  'code_is_redeemed', typed.batch_id IS NOT NULL AND EXISTS (
    SELECT FROM promotion_usages WHERE single_use_code = typed.code AND refunded_at IS NULL OFFSET 0
  ),
  'code_held_by', CASE WHEN typed.batch_id IS NOT NULL THEN ARRAY(
    SELECT customer_id FROM promotion_holds
    WHERE single_use_code = typed.code AND expires_at > typed.now AND cart_id <> typed.cart_id
  ) ELSE '{{}}' END,
  'held_until', own.expires_at,
  'holder', (
    SELECT json_build_object('held_until', held_until, 'renewals_end_at', renewals_end_at)
    FROM promotion_holders
    WHERE usage_limit IS NOT NULL AND customer_id = typed.buyer AND promotion_id = promotions.id
  )
)) AS text)
FROM {typed}
JOIN promotions ON promotions.id = typed.promotion_id
LEFT JOIN LATERAL (
  SELECT expires_at FROM promotion_holds
  WHERE cart_id = typed.cart_id AND promotion_id = promotions.id OFFSET 0
) AS own ON true
WHERE (coalesce(typed.customer_id, typed.buyer) = typed.buyer
    OR typed.customer_id IN (SELECT unnest(stand_in_ids) FROM users WHERE users.id = typed.buyer))
  AND (typed.batch_id IS NOT NULL OR NOT codes_only)
"""


TERMS_BY_CODE = terms_by_code(_TYPED)
CUSTOMERS_USES_BY_CODE = customers_uses_by_code(_TYPED)
USAGE_OF_CODES = usage_of_codes(_TYPED)
