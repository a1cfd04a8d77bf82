"""Checks promotions' counts and budgets against their uses, and the uses against their orders."""

from handbill.audit.check import Check
from handbill.audit.uses import within_limit

_STANDING_USES = """count(*) AS uses, sum(discount - given_back) AS spent,
  max(redeemed_at) AS last_use FROM promotion_usages WHERE refunded_at IS NULL"""

CHECKS = [
    Check(
        "coupons",
        f"""
        SELECT 'coupon ' || id AS subject, * FROM promotions
        LEFT JOIN (SELECT promotion_id AS id, {_STANDING_USES} GROUP BY 1) AS redeemed USING (id)
        LEFT JOIN (
          SELECT promotion_id AS id, sum(change) AS pending FROM promotion_pending_counts GROUP BY 1
        ) AS unfolded USING (id)
        LEFT JOIN (
          SELECT promotion_id AS id, count(*) AS holds FROM promotion_holds GROUP BY 1
        ) AS held USING (id)""",
        {
            "uses": ("usage_count + coalesce(pending, 0)", "coalesce(uses, 0)"),
            "uses within its limit": within_limit("usage_limit"),
            # The count of holds is kept only while there is a limit.
            "holds": (
                "hold_count",
                "CASE WHEN usage_limit IS NULL THEN hold_count ELSE coalesce(holds, 0) END",
            ),
            "budget spent": (
                "budget_spent",
                "CASE WHEN budget IS NOT NULL THEN coalesce(spent, 0) END",
            ),
            "spent within its budget": within_limit("budget", "spent"),
        },
    ),
    Check(
        "coupon_customers",
        f"""
        SELECT 'coupon ' || id || ' for ' || customer_id AS subject, * FROM promotions
        JOIN (SELECT promotion_id AS id, customer_id, {_STANDING_USES} GROUP BY 1, 2) AS redeemed
          USING (id)""",
        {"uses within its limit": within_limit("usage_limit_per_customer")},
    ),
    # A use from before the last edit may be from before the promotion was for first orders only.
    Check(
        "first_orders",
        """
        SELECT 'customer ' || customer_id AS subject, count(DISTINCT order_id) AS first_orders
        FROM promotion_usages JOIN promotions ON promotions.id = promotion_id
        WHERE first_order_only AND refunded_at IS NULL AND redeemed_at > updated_at
        GROUP BY customer_id""",
        {"orders": ("first_orders", "1")},
    ),
    # An earlier release's answer has no `promotions`, and one use if it has a code.
    Check(
        "orders",
        """
        SELECT 'order ' || id AS subject, * FROM cart_orders LEFT JOIN (
          SELECT order_id AS id, count(*) AS uses, sum(discount) AS discount,
            min(total) AS least_total, max(total) AS most_total, count(refunded_at) AS given_back
          FROM promotion_usages GROUP BY 1) AS used USING (id)""",
        {
            "redemptions": (
                "coalesce(uses, 0)",
                "coalesce(jsonb_array_length(priced_cart -> 'promotions'),"
                " CAST(priced_cart ->> 'code' IS NOT NULL AS int))",
            ),
            "discount": (
                "coalesce(discount, 0)",
                "CAST(priced_cart ->> 'discount' AS bigint)"
                " + coalesce(CAST(priced_cart ->> 'shippingDiscount' AS bigint), 0)",
            ),
            "total": (
                "CASE WHEN least_total = CAST(priced_cart ->> 'total' AS bigint)"
                " THEN most_total ELSE least_total END",
                "CASE WHEN uses > 0 THEN priced_cart ->> 'total' END",
            ),
            "uses given back": (
                "coalesce(given_back, 0)",
                "CASE WHEN refunded_at IS NULL THEN 0 ELSE coalesce(uses, 0) END",
            ),
        },
    ),
    # An order that the host reported first may not have its cart's lines, and is left out.
    Check(
        "returns",
        """
        SELECT 'coupon ' || promotion_id || ' in order ' || order_id AS subject, given_back,
          CASE
            WHEN NOT EXISTS (SELECT FROM order_refunds WHERE order_id = orders.id) THEN 0
            WHEN line_discounts = '[]'
              THEN div(CAST(usage.discount AS numeric) * shipping_refunded,
                greatest(orders.shipping, 1))
            ELSE (
              SELECT sum(div(
                CAST(line_discounts ->> CAST(position - 1 AS int) AS numeric) * refunded_quantity,
                quantity))
              FROM order_lines WHERE order_id = orders.id)
          END AS share
        FROM promotion_usages AS usage JOIN orders ON orders.id = order_id
        WHERE usage.refunded_at IS NULL AND line_discounts IS NOT NULL AND source = 'CART'""",
        {"given back": ("given_back", "share")},
    ),
]
