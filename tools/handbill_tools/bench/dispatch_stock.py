"""Users, and one checked dispatch of an e-mail campaign with unique codes to most of them."""

import json
import logging
from uuid import uuid4

from handbill_tools.bench.harness import FunctionProcess, check
from handbill_tools.local.events import schedule_event
from handbill_tools.local.inline import InlineSystem
from handbill_tools.tour.coupons import PROMOTIONS
from handbill_tools.tour.guide import ADMIN, Guide
from handbill_tools.tour.outreach import CAMPAIGNS

JOB = "outreach_dispatch"
QUEUE = "OutreachSendsQueue"
CAMPAIGN = {
    "name": "Upgrade",
    "type": "EMAIL",
    "status": "ACTIVE",
    "title": "Try Gold",
    "message": "Gold does more. Your code is {{ coupon.code }}.",
    "uniqueCodes": True,
    "codeValidDays": 7,
    "targetAudience": {"tiers": ["FREE", "BASIC"]},
}
TARGETED = "FROM users WHERE tier IN ('FREE', 'BASIC')"

# For every ten recipients there is one more user, who pays for GOLD and so is left out.
ADD_USERS = """
WITH added AS (
  INSERT INTO users (id, email, tier, updated_at)
  SELECT 'user-' || lpad(CAST(n AS text), 8, '0'), 'user-' || n || '@example.com',
    CASE n % 11 WHEN 0 THEN 'GOLD' WHEN 1 THEN 'BASIC' ELSE 'FREE' END, now()
  FROM generate_series(CAST(:start AS int) * 11 / 10, CAST(:stop AS int) * 11 / 10 - 1) AS n
  RETURNING id, tier
)
INSERT INTO subscriptions (id, user_id, tier, status, start_date, end_date, value,
  unlocked_features, promo_discount_amount, created_by, created_at, updated_at)
SELECT gen_random_uuid(), id, tier, 'ACTIVE', now(), now() + interval '30 days', 0, '{}', 0,
  id, now(), now()
FROM added WHERE tier = 'GOLD'
"""
COUNT_WRITTEN = f"""
SELECT count(*), count(targeted.id) FILTER (WHERE source_id = :id AND status = 'WAITING')
FROM deliveries LEFT JOIN (SELECT id {TARGETED}) AS targeted ON targeted.id = user_id
"""

log = logging.getLogger(__name__)


def add_recipients(system: InlineSystem, start: int, stop: int) -> None:
    log.info("  filling the audience to %s", f"{stop:,}")
    with system.postgres.connect() as database:
        database.run(ADD_USERS, start=start, stop=stop)
        database.run("VACUUM ANALYZE users, subscriptions")


def dispatch(system: InlineSystem, process: FunctionProcess, recipients: int) -> list[float]:
    """Times the job on a new campaign. It leaves the deliveries and the queue empty."""
    # Its logger keeps the standard output that it first finds, which must not be the figures'.
    from handbill.messaging.sending.tickets import DELIVERIES_PER_TICKET

    guide = Guide(system.client, system.token(**ADMIN))
    terms = {"code": uuid4().hex, "discountType": "percentage", "discountValue": 10}
    promotion = guide.create(PROMOTIONS, terms)
    id = guide.create(CAMPAIGNS, CAMPAIGN | {"promotionId": promotion["id"]})["id"]
    seconds, [answer] = process.invoke([schedule_event(JOB)])
    check("the number queued", answer.get("deliveries_queued"), recipients)
    tickets = [json.loads(body)["campaign_id"] for body in system.aws.bodies(QUEUE)]
    check("the tickets", tickets, [id] * -(-recipients // DELIVERIES_PER_TICKET))
    system.aws.purge()
    take_deliveries(system, id, recipients)
    return seconds


def take_deliveries(system: InlineSystem, campaign_id: str, recipients: int) -> None:
    """Checks that the table has the audience and nobody else, and empties it."""
    with system.postgres.connect() as database:
        [written] = database.run(COUNT_WRITTEN, id=campaign_id)
        check("the rows, and the right ones", list(written), [recipients, recipients])
        database.run("TRUNCATE deliveries")
