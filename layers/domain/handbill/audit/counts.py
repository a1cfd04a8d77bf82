"""Checks daily counts and outreach campaigns' counters against the events that are still kept."""

from handbill.audit.check import Check

_LAST_PURGED_DAY = "(SELECT coalesce(max(last_day), '-infinity') FROM retention_marks)"
_CLICKS_EXPIRED = "EXISTS (SELECT FROM retention_marks WHERE table_name = 'message_clicks')"


def count_against_events(recorded: str, raw: str, day: str = "day") -> tuple[str, str]:
    """Return the recorded and the expected SQL for a count of events.

    Retention deletes old events but keeps their counts. So on a day that it has reached, a count
    may be above the events that are left, but never below.
    """
    return (
        recorded,
        f"CASE WHEN {day} > {_LAST_PURGED_DAY} THEN {raw} ELSE greatest({raw}, {recorded}) END",
    )


def _sums(*columns: str) -> str:
    return ", ".join(f"sum({column}) AS {column}" for column in columns)


_INVALID_REASON_SUFFIX = "CASE invalid_reason WHEN '' THEN '' ELSE ' as ' || invalid_reason END"
_BANNER_KEYS = "day, banner_public_id, placement_public_id, campaign_public_id, invalid_reason"

CHECKS = [
    Check(
        "banner_counts",
        f"""
        SELECT 'banner ' || banner_public_id || ' in placement ' || placement_public_id
          || ' and campaign ' || campaign_public_id || ' on ' || day
          || {_INVALID_REASON_SUFFIX} AS subject, day,
          {_sums("impressions", "clicks", "raw_impressions", "raw_clicks")}
        FROM (
          SELECT {_BANNER_KEYS}, impressions, clicks, 0 AS raw_impressions, 0 AS raw_clicks
          FROM banner_daily_counts
          UNION ALL SELECT {_BANNER_KEYS}, 0, 0,
            CAST(kind = 'impression' AS int), CAST(kind = 'click' AS int) FROM banner_events
        ) AS both_sides GROUP BY {_BANNER_KEYS}""",
        {each: count_against_events(each, f"raw_{each}") for each in ("impressions", "clicks")},
    ),
    Check(
        "banner_spend",
        f"""
        SELECT 'banner campaign ' || campaign_public_id || ' on ' || day AS subject, day,
          {_sums("spent", "charged", "charges", "events")}, max(budget) AS budget
        FROM (
          SELECT campaign_public_id, day, thousandths AS spent, 0 AS charged, 0 AS charges,
            0 AS events, budget_daily_paisa * 1000.0 AS budget FROM banner_daily_spend
          UNION ALL SELECT campaign_public_id, day, 0, thousandths, 1, 0, NULL FROM banner_charges
          UNION ALL SELECT campaign_public_id, day, 0, 0, 0, impressions + clicks, NULL
          FROM banner_daily_counts WHERE invalid_reason = ''
        ) AS all_sides GROUP BY campaign_public_id, day""",
        {
            "thousandths": count_against_events("spent", "charged"),
            "charged events": ("charges", "least(charges, events)"),
            "within the daily budget": ("spent", "least(spent, budget)"),
        },
    ),
    Check(
        "banner_budgets",
        """
        SELECT 'banner campaign ' || public_id AS subject, sum(thousandths) AS spent,
          budget_total_paisa * 1000.0 AS budget
        FROM banner_campaigns JOIN banner_daily_spend ON campaign_public_id = public_id
        GROUP BY public_id""",
        {"within the total budget": ("spent", "least(spent, budget)")},
    ),
    # A view is counted on its impression's day, and a unique click is an impression's first click.
    # Once retention has reached an impression's day, it may have deleted that click. The earliest
    # one left may then be the first or not, so `maybe_first_clicks` allows for both.
    Check(
        "ad_counts",
        f"""
        SELECT 'ad ' || booking_id || ' on ' || day || {_INVALID_REASON_SUFFIX} AS subject, day,
          {_sums("impressions", "views", "clicks", "unique_clicks")},
          {_sums("raw_impressions", "raw_views", "raw_clicks")},
          {_sums("first_clicks", "maybe_first_clicks")}
        FROM (
          SELECT day, booking_id, invalid_reason, impressions, views, clicks, unique_clicks,
            0 AS raw_impressions, 0 AS raw_views, 0 AS raw_clicks,
            0 AS first_clicks, 0 AS maybe_first_clicks
          FROM ad_daily_counts
          UNION ALL SELECT day, booking_id, invalid_reason, 0, 0, 0, 0, 1, 0, 0, 0, 0
          FROM ad_impressions
          UNION ALL SELECT day, served.booking_id,
            CASE WHEN counted THEN served.invalid_reason ELSE seen.invalid_reason END,
            0, 0, 0, 0, 0, 1, 0, 0, 0
          FROM ad_views AS seen JOIN ad_impressions AS served ON served.id = impression_id
          UNION ALL SELECT day, booking_id, invalid_reason, 0, 0, 0, 0, 0, 0, 1, 0, 0 FROM ad_clicks
          UNION ALL SELECT min(click.day), click.booking_id, '', 0, 0, 0, 0, 0, 0, 0,
            CAST(has_all_clicks AS int), CAST(NOT has_all_clicks AS int)
          FROM ad_clicks AS click LEFT JOIN ad_impressions AS served
            ON served.id = impression_id AND served.booking_id = click.booking_id,
            coalesce(served.day > {_LAST_PURGED_DAY}, false) AS has_all_clicks
          WHERE click.invalid_reason = '' AND (served.id IS NOT NULL OR NOT is_orphan)
          GROUP BY impression_id, click.booking_id, has_all_clicks
        ) AS both_sides GROUP BY day, booking_id, invalid_reason""",
        {
            **{
                each: count_against_events(each, f"raw_{each}")
                for each in ("impressions", "views", "clicks")
            },
            "unique clicks": count_against_events(
                "unique_clicks",
                "least(greatest(unique_clicks, first_clicks), first_clicks + maybe_first_clicks)",
            ),
        },
    ),
    # Clicks in an e-mail count once for each person. `first_day` is the day on which the campaign
    # was created in the westernmost time zone, so no event is earlier, whatever TIME_ZONE is.
    Check(
        "outreach_counts",
        """
        SELECT 'outreach campaign ' || id AS subject, impressions, clicks, conversions,
          last_dispatch_count, sent, sent_last, seen, clicked, converted,
          CAST(created_at AT TIME ZONE 'UTC' - interval '12 hours' AS date) AS first_day
        FROM outreach_campaigns AS campaign LEFT JOIN (
          SELECT campaign_id AS id, count(*) FILTER (WHERE kind = 'impression') AS seen,
            count(*) FILTER (WHERE kind = 'click')
              + count(DISTINCT user_id) FILTER (WHERE kind = 'email_click') AS clicked
          FROM outreach_events WHERE invalid_reason = '' GROUP BY 1
        ) AS events USING (id) LEFT JOIN (
          SELECT campaign_id AS id, count(*) AS converted FROM outreach_conversions GROUP BY 1
        ) AS bought USING (id), LATERAL (
          SELECT coalesce(sum(deliveries), 0) AS sent,
            coalesce(sum(deliveries) FILTER (WHERE round = campaign.round), 0) AS sent_last
          FROM (
            SELECT campaign_id, round, status, deliveries FROM outreach_expired_deliveries
            UNION ALL SELECT source_id, round, status, 1 FROM deliveries
          ) AS kept_or_expired WHERE campaign_id = campaign.id AND status = 'SENT'
        ) AS deliveries""",
        {
            "impressions": count_against_events(
                "impressions", "sent + coalesce(seen, 0)", "first_day"
            ),
            "clicks": count_against_events("clicks", "coalesce(clicked, 0)", "first_day"),
            "conversions": ("conversions", "coalesce(converted, 0)"),
            "reached by its last dispatch": ("last_dispatch_count", "sent_last"),
        },
    ),
    # A figure may be above what is left once retention has taken some of its deliveries.
    Check(
        "message_counts",
        """
        SELECT lower(measure) || ' messages of ' || source_id AS subject,
          sum(counted) AS counted, sum(kept) AS kept,
          source_id IN (
            SELECT campaign_id FROM outreach_expired_deliveries
            UNION ALL SELECT id FROM (
              SELECT id FROM message_templates UNION ALL SELECT id FROM journey_steps) AS singles
            WHERE EXISTS (SELECT FROM retention_marks WHERE table_name = 'single_messages')
          ) AS has_lost_some
        FROM (
          SELECT source_id, measure, count AS counted, 0 AS kept FROM message_counts
          UNION ALL SELECT id, 'SENT', sent_count, 0 FROM message_templates
          UNION ALL SELECT template_id, 'SENT', 0, 1 FROM journey_steps AS step
            JOIN deliveries ON source_id = step.id AND status = 'SENT'
          UNION ALL SELECT source_id, measure, 0, 1 FROM deliveries, LATERAL (VALUES
            ('SENT', status = 'SENT' AND source_kind = 'TEMPLATE'),
            ('DELIVERED', delivered_at IS NOT NULL), ('BOUNCED', bounced_at IS NOT NULL),
            ('COMPLAINED', complained_at IS NOT NULL), ('OPENED', opened_at IS NOT NULL),
            ('UNSUBSCRIBED', unsubscribed_at IS NOT NULL)
          ) AS measures (measure, happened) WHERE happened
        ) AS both_sides GROUP BY source_id, measure""",
        {
            "count": (
                "counted",
                "CASE WHEN has_lost_some THEN greatest(counted, kept) ELSE kept END",
            )
        },
    ),
    Check(
        "order_conversions",
        """
        SELECT 'order ' || order_id AS subject,
          count(*) AS converted, count(*) FILTER (WHERE source_id = campaign_id) AS credited
        FROM outreach_conversions LEFT JOIN message_orders USING (order_id)
        WHERE order_id IS NOT NULL GROUP BY order_id""",
        {"conversions": ("converted", "least(credited, 1)")},
    ),
    # Retention takes a link's old clicks, so then its figures may be above those that are left.
    Check(
        "link_counts",
        f"""
        SELECT 'link ' || link || ' of ' || source_id AS subject,
          {_sums("clicks", "people", "raw_clicks", "raw_people")}
        FROM (
          SELECT source_id, link, clicks, people, 0 AS raw_clicks, 0 AS raw_people
          FROM message_link_counts
          UNION ALL SELECT source_id, link, 0, 0, count(*), count(DISTINCT user_id)
          FROM message_clicks GROUP BY source_id, link
        ) AS both_sides GROUP BY source_id, link""",
        {
            each: (each, f"greatest(raw_{each}, CASE WHEN {_CLICKS_EXPIRED} THEN {each} END)")
            for each in ("clicks", "people")
        },
    ),
]
