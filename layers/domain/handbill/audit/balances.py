"""Checks balances against the ledger, and the ledger against the ads and plans it paid for."""

from handbill.audit.check import Check

_AMOUNTS = ("available", "reserved", "consumed")

# Using `ledger._EFFECTS` here would hide a mistake in it, so the effects are written out again.
_ENTRIES = """(
  SELECT *,
    CASE WHEN kind IN ('grant', 'adjust', 'release') THEN credits
      WHEN kind IN ('reserve', 'spend') THEN -credits ELSE 0 END AS to_available,
    CASE WHEN kind = 'reserve' THEN credits
      WHEN kind IN ('consume', 'release') THEN -credits ELSE 0 END AS to_reserved,
    CASE WHEN kind IN ('consume', 'spend') THEN credits ELSE 0 END AS to_consumed
  FROM credit_ledger) AS entry"""
_SUMS = ", ".join(f"sum(to_{amount}) AS summed_{amount}" for amount in _AMOUNTS)

_BOOKINGS = """(
  SELECT booking.*, company_id, CASE
    WHEN campaign.status IN ('pending_review', 'approved') AND booking.deleted_at IS NULL
      AND booking.status IN ('pending', 'scheduled', 'active')
    THEN credit_cost_snapshot - credits_consumed ELSE 0 END AS still_to_run
  FROM ad_bookings AS booking JOIN ad_campaigns AS campaign ON campaign.id = campaign_id
) AS booking"""

_SPONSORED = """(
  SELECT *, CASE WHEN status IN ('ACTIVE', 'PAUSED')
    THEN total_budget_milli / 1000 - credits_consumed ELSE 0 END AS still_to_run
  FROM sponsored_campaigns
) AS sponsored"""

CHECKS = [
    Check(
        "balances",
        f"""
        SELECT CASE book WHEN 'wallet' THEN 'wallet of ' ELSE 'credits of ' END || owner_id
          AS subject, *
        FROM credit_balances FULL JOIN (
          SELECT book, owner_id, {_SUMS} FROM {_ENTRIES} GROUP BY book, owner_id
        ) AS sums USING (book, owner_id)""",
        {each: (f"coalesce({each}, 0)", f"coalesce(summed_{each}, 0)") for each in _AMOUNTS},
    ),
    Check(
        "ledger",
        f"""
        SELECT 'ledger entry ' || id AS subject, *,
          {", ".join(f"lag({each}, 1, '0') OVER account AS {each}_before" for each in _AMOUNTS)}
        FROM {_ENTRIES} WINDOW account AS (PARTITION BY owner_id, book ORDER BY id)""",
        {f"{each} after it": (each, f"{each}_before + to_{each}") for each in _AMOUNTS},
    ),
    Check(
        "reservations",
        f"""
        SELECT 'credits of ' || owner_id AS subject, *
        FROM (SELECT * FROM credit_balances WHERE book = 'ad_credits') AS balance FULL JOIN (
          SELECT company_id AS owner_id, sum(still_to_run) AS to_run, sum(credits_consumed) AS run
          FROM (
            SELECT company_id, still_to_run, credits_consumed FROM {_BOOKINGS}
            UNION ALL SELECT company_id, still_to_run, credits_consumed FROM {_SPONSORED}
          ) AS holder GROUP BY 1
        ) AS booked USING (owner_id)""",
        {
            "reserved": ("coalesce(reserved, 0)", "coalesce(to_run, 0)"),
            "consumed": ("coalesce(consumed, 0)", "coalesce(run, 0)"),
        },
    ),
    Check(
        "bookings",
        f"""
        SELECT 'ad ' || id AS subject, * FROM {_BOOKINGS} LEFT JOIN (
          SELECT reference, {_SUMS} FROM {_ENTRIES} WHERE book = 'ad_credits' GROUP BY reference
        ) AS sums ON reference = CAST(id AS text)""",
        {
            "reserved": ("credits_reserved", "still_to_run"),
            "reserved in the ledger": ("coalesce(summed_reserved, 0)", "still_to_run"),
            "consumed": ("credits_consumed", "coalesce(summed_consumed, 0)"),
            "consumed by its end": (
                "credits_consumed",
                "CASE status WHEN 'completed' THEN credit_cost_snapshot ELSE credits_consumed END",
            ),
        },
    ),
    Check(
        "sponsored_credits",
        f"""
        SELECT 'sponsored campaign ' || id AS subject, * FROM {_SPONSORED} LEFT JOIN (
          SELECT reference, {_SUMS} FROM {_ENTRIES} WHERE book = 'ad_credits' GROUP BY reference
        ) AS sums ON reference = CAST(id AS text)""",
        {
            "reserved in the ledger": ("coalesce(summed_reserved, 0)", "still_to_run"),
            "consumed in the ledger": ("coalesce(summed_consumed, 0)", "credits_consumed"),
            "consumed": ("credits_consumed", "(spent_milli + 999) / 1000"),
        },
    ),
    # A payment completed before `unused_to_wallet` existed has no record of that amount but its
    # ledger entry, which the releases of that time gave this exact note.
    Check(
        "payments",
        """
        SELECT 'payment ' || payment.id AS subject, payment_method, amount, paid_at, promo_credit,
          sent_to_wallet, spent, granted, payment.status = 'COMPLETED' AS completed,
          coalesce(unused_to_wallet, unused_by_its_note, 0) AS unused,
          coalesce(refunded_to_wallet, 0) AS refunded, subscription.start_date IS NOT NULL AS began
        FROM subscription_payments AS payment
        JOIN subscriptions AS subscription ON subscription.id = subscription_id LEFT JOIN (
          SELECT reference, sum(credits) FILTER (WHERE kind = 'spend') AS spent,
            sum(credits) FILTER (WHERE kind = 'grant') AS granted,
            sum(credits) FILTER (WHERE note = 'Unused days of the previous plan')
              AS unused_by_its_note
          FROM credit_ledger WHERE book = 'wallet' GROUP BY reference
        ) AS moved ON moved.reference = CAST(payment.id AS text)""",
        {
            "taken from the wallet": (
                "coalesce(spent, 0)",
                "CASE WHEN completed AND payment_method = 'WALLET' THEN amount ELSE 0 END",
            ),
            "put in the wallet": (
                "coalesce(granted, 0)",
                "sent_to_wallet + refunded"
                " + CASE WHEN completed THEN promo_credit + unused ELSE 0 END",
            ),
            "periods begun": ("CAST(began AS int)", "CAST(completed AS int)"),
            "times paid": (
                "CAST(paid_at IS NOT NULL AS int)",
                "CAST(completed OR sent_to_wallet > 0 AS int)",
            ),
        },
    ),
    # The check above starts from the payments, so it misses a wallet entry that has no payment.
    # This one finds those. Only a top-up is allowed to have none.
    Check(
        "wallets",
        """
        SELECT 'ledger entry ' || entry.id AS subject, payment.id AS payment
        FROM credit_ledger AS entry LEFT JOIN subscription_payments AS payment
          ON CAST(payment.id AS text) = entry.reference AND user_id = owner_id
        WHERE book = 'wallet' AND (kind <> 'grant' OR entry.reference IS NOT NULL)""",
        {"payments of its owner": ("CAST(payment IS NOT NULL AS int)", "1")},
    ),
    Check(
        "subscriptions",
        """
        SELECT 'subscription ' || subscription.id AS subject, count(payment.id) AS payments
        FROM subscriptions AS subscription
        LEFT JOIN subscription_payments AS payment ON subscription_id = subscription.id
        GROUP BY subscription.id""",
        {"payments": ("payments", "1")},
    ),
]
