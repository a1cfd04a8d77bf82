"""Checks the uses of offers against their limits, payments and redemptions."""

from handbill.audit.check import Check


def within_limit(limit: str, used: str = "uses") -> tuple[str, str]:
    """An admin may lower a limit below the uses so far, so only a use after that edit breaks it."""
    return used, f"CASE WHEN last_use > updated_at THEN least({used}, {limit}) ELSE {used} END"


_OFFER_USES = """count(*) AS uses, max(created_at) AS last_use, bool_and(amount = 0) AS all_free
  FROM (SELECT promo_id, user_id, created_at, amount FROM subscription_payments WHERE holds_use
    UNION ALL SELECT promo_id, user_id, created_at, amount FROM offer_redemptions WHERE holds_use
  ) AS sales"""

CHECKS = [
    Check(
        "offers",
        f"""
        SELECT 'offer ' || id AS subject, * FROM promotional_items
        LEFT JOIN (SELECT promo_id AS id, {_OFFER_USES} GROUP BY 1) AS held USING (id)""",
        {
            "uses": ("current_uses", "coalesce(uses, 0)"),
            "uses within its limit": within_limit("max_uses"),
        },
    ),
    Check(
        "offer_users",
        f"""
        SELECT 'offer ' || id || ' for ' || user_id AS subject, * FROM promotional_items
        JOIN (SELECT promo_id AS id, user_id, {_OFFER_USES} GROUP BY 1, 2) AS held USING (id)""",
        {
            "uses within its limit": within_limit(
                "coalesce(max_uses_per_user, CASE WHEN type = 'CREDIT' OR all_free THEN 1 END)"
            )
        },
    ),
    Check(
        "trials",
        """
        SELECT 'user ' || user_id AS subject, count(*) AS trials FROM (
          SELECT user_id, free_trial_days FROM subscription_payments WHERE status = 'COMPLETED'
          UNION ALL SELECT user_id, free_trial_days FROM offer_redemptions
          WHERE status IN ('HELD', 'CONFIRMED')
        ) AS sales WHERE free_trial_days IS NOT NULL GROUP BY user_id""",
        {"free trials": ("trials", "1")},
    ),
    Check(
        "offer_redemptions",
        """
        SELECT 'redemption ' || id AS subject, * FROM offer_redemptions
        WHERE promo_id IN (SELECT id FROM promotional_items)""",
        {"uses held": ("CAST(holds_use AS int)", "CAST(status IN ('HELD', 'CONFIRMED') AS int)")},
    ),
    # A card checkout that has ended keeps its use while Stripe's page could still take the money.
    # A pending one may have none if its user had a checkout with the offer three days before.
    Check(
        "offer_payments",
        """
        SELECT 'payment ' || id AS subject, *,
          created_at - min(created_at) OVER (PARTITION BY user_id, promo_id) >= interval '3 days'
            AS is_renewal
        FROM subscription_payments WHERE promo_id IN (SELECT id FROM promotional_items)""",
        {
            "uses held": (
                "CAST(holds_use AS int)",
                "CAST(status = 'COMPLETED'"
                " OR (status = 'PENDING' AND (holds_use OR NOT is_renewal))"
                " OR (holds_use AND payment_method = 'STRIPE' AND awaits_provider) AS int)",
            )
        },
    ),
]
