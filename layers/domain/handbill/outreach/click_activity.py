"""A click that counts for its campaign is also its user's activity, which segments can ask for."""

from handbill.messaging.results.clicks import ACTIVITY_NAME
from handbill.outreach.lifecycle import CHANNELS

_CHANNEL_OF_TYPE = " ".join(f"WHEN '{type_}' THEN '{sent}'" for type_, sent in CHANNELS.items())


def store_sql(clicks: str) -> str:
    """A statement that stores the rows of `clicks`, which has the columns of `outreach_events`.

    An erased user's click still counts under an alias, but is nobody's activity. The key is the one
    that the migration of earlier clicks gives.
    """
    return f"""
    INSERT INTO activity (key, type, user_id, properties, occurred_at, received_at)
    SELECT CAST(md5(concat_ws(chr(10), user_id, campaign_id, kind, correlation_id)) AS uuid),
      '{ACTIVITY_NAME}', user_id,
      jsonb_build_object(
        'campaignId', campaign_id, 'channel', CASE type {_CHANNEL_OF_TYPE} ELSE 'IN_APP' END),
      occurred_at, occurred_at
    FROM {clicks} JOIN outreach_campaigns ON id = campaign_id
    WHERE NOT starts_with(user_id, 'erased:')
    ON CONFLICT (key) DO NOTHING"""
