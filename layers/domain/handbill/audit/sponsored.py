"""Checks sponsored campaigns' spend against their billed clicks and their budgets.

The daily counts stand between a campaign and its clicks, since retention takes only the clicks.
`balances` checks the same spend against the ledger.
"""

from handbill.audit.check import Check
from handbill.audit.counts import count_against_events

_FIGURES = {
    "impressions": "impressions",
    "clicks": "clicks",
    "billed clicks": "billed_clicks",
    "thousandths spent": "spend_milli",
}
_KEYS = "day, campaign_id, product_id, free_reason"
_SUMS = ", ".join(
    f"sum({name}) AS {name}, sum(raw_{name}) AS raw_{name}" for name in _FIGURES.values()
)

CHECKS = [
    Check(
        "sponsored_counts",
        f"""
        SELECT 'product ' || product_id || ' of sponsored campaign ' || campaign_id || ' on ' || day
          || CASE free_reason WHEN '' THEN '' ELSE ' as ' || free_reason END AS subject,
          day, {_SUMS}
        FROM (
          SELECT {_KEYS}, impressions, clicks, billed_clicks, spend_milli, 0 AS raw_impressions,
            0 AS raw_clicks, 0 AS raw_billed_clicks, 0 AS raw_spend_milli
          FROM sponsored_daily_counts
          UNION ALL SELECT {_KEYS}, 0, 0, 0, 0, CAST(kind = 'impression' AS int),
            CAST(kind = 'click' AS int), CAST(billed_milli > 0 AS int), billed_milli
          FROM sponsored_events
        ) AS both_sides GROUP BY {_KEYS}""",
        {figure: count_against_events(name, f"raw_{name}") for figure, name in _FIGURES.items()},
    ),
    Check(
        "sponsored_spend",
        """
        SELECT 'sponsored campaign ' || id AS subject, spent_milli, spent_today_milli,
          total_budget_milli, coalesce(sum(spend_milli), 0) AS billed,
          coalesce(sum(spend_milli) FILTER (WHERE day = spent_day), 0) AS billed_that_day
        FROM sponsored_campaigns LEFT JOIN sponsored_daily_counts ON campaign_id = id
        GROUP BY id""",
        {
            "thousandths spent": ("spent_milli", "billed"),
            "thousandths spent on its last day": ("spent_today_milli", "billed_that_day"),
            "thousandths within its total budget": ("billed", "least(billed, total_budget_milli)"),
        },
    ),
    # A seller may change the budget during a day, so the day is held to the highest that it had.
    Check(
        "sponsored_daily_budgets",
        """
        SELECT 'sponsored campaign ' || campaign_id || ' on ' || day AS subject,
          sum(billed_milli) AS billed, max(daily_budget_milli) AS budget
        FROM sponsored_events WHERE billed_milli > 0 AND daily_budget_milli IS NOT NULL
        GROUP BY campaign_id, day""",
        {"thousandths within its daily budget": ("billed", "least(billed, budget)")},
    ),
]
