"""The daily counts of sponsored products. Billed clicks and impressions have no `free_reason`."""

from handbill.kit.db.daily_counts import DailyCounts

DAILY_COUNTS = DailyCounts(
    "sponsored_daily_counts",
    keys=("campaign_id", "product_id", "free_reason"),
    counts=("impressions", "clicks", "billed_clicks", "spend_milli"),
)
