"""The guards that a drill can do without, and the scratch copy that it takes them out of."""

import shutil
from pathlib import Path
from typing import NamedTuple

from handbill_tools.local.application import find_application
from handbill_tools.local.errors import StartError

LAYER = Path("layers/domain/handbill")


class Guard(NamedTuple):
    """Taking it out replaces `text` in one of the layer's files."""

    product: str
    caught_by: str
    """The check that must then fail."""
    file: str
    text: str
    replacement: str


GUARDS = {
    "idempotency-key": Guard(
        "checkout", "checkouts", "kit/api/idempotency.py", "if key is None:", "if True:"
    ),
    "coupon-lock": Guard(
        "coupons", "coupon limit", "promotions/queries.py", "FOR NO KEY UPDATE OF promotions", ""
    ),
    "offer-lock": Guard(
        "checkout",
        "offer limit",
        "subscriptions/offer_uses.py",
        ".with_for_update(key_share=True)",
        "",
    ),
    "refund-lock": Guard(
        "refunds",
        "refund limit",
        "host/refunds.py",
        "records.fetch(work, Order, order_id, lock=True)",
        "records.fetch(work, Order, order_id)",
    ),
    "promotion-budget": Guard(
        "promotion-budgets",
        "promotion budget",
        "promotions/redemptions.py",
        "AND (budget IS NULL OR budget_spent + discount <= budget)",
        "",
    ),
    "banner-budget": Guard(
        "banner-budgets",
        "banner budget",
        "banners/charging.py",
        'budget.cost_of(event["kind"])',
        'budget.price_of(event["kind"])',
    ),
    "click-budget": Guard(
        "auctions",
        "sponsored budget",
        "sponsored/billing.py",
        "daily_budget - spent_that_day",
        "daily_budget",
    ),
    "event-key": Guard(
        "banners",
        "banner events",
        "migrations/versions/0001_catalogue_and_house_banners.py",
        'sa.PrimaryKeyConstraint("correlation_id", "kind", "counted", '
        'name=op.f("pk_banner_events")),',
        "",
    ),
    "page-end": Guard(
        "feed",
        "events read, of any type",
        "kit/feed/log.py",
        "last or max(after, head)",
        "max(after, head)",
    ),
    "webhook-retry": Guard(
        "webhooks",
        "events pushed",
        "webhooks/attempts.py",
        "if 200 <= (outcome.status_code or 0) < 300:",
        "if True:",
    ),
    "impression-queue": Guard(
        "decisions",
        "page ads",
        "ads/serving.py",
        "events.send(*impressions, page_waits=True)",
        "pass",
    ),
    "page-cap": Guard(
        "decisions",
        "page cap",
        "banners/serving.py",
        "if all(left[cap] >= count for cap, count in wanted.items()):",
        "if True:",
    ),
    "sender-claim": Guard(
        "outreach",
        "messages",
        "messaging/sending/sender.py",
        ".with_for_update(skip_locked=True)",
        "",
    ),
    "settle-once": Guard(
        "checkout",
        "months of a plan",
        "subscriptions/settlement.py",
        "if payment.paid_at:",
        "if False:",
    ),
    "activity-key": Guard(
        "segments",
        "segment members",
        "audience/activity.py",
        "key=_key(activity)",
        "key=uuid4().hex",
    ),
    "journey-exit": Guard(
        "journeys",
        "journey runs",
        "journeys/following.py",
        "*happenings.since(work, every_trigger, heeded)",
        "",
    ),
    "message-arm": Guard(
        "experiments",
        "control",
        "messaging/sending/holding_out.py",
        "if not gate.admits(row.user_id)",
        "if False",
    ),
    "erasure-memory": Guard(
        "erasure",
        "left after erasure",
        "audience/erasures.py",
        "if user_id not in self.by_user:",
        "if True:",
    ),
    "sending-mark": Guard(
        "sms",
        "texts",
        "messaging/sending/preparing.py",
        "= DeliveryStatus.SENDING, row.attempts + 1",
        "= DeliveryStatus.WAITING, row.attempts + 1",
    ),
}


def scratch_application(folder: Path, without: Guard | None) -> Path:
    """A copy for the drill's workers to load, which an edit during the drill cannot disturb."""
    source = find_application()
    if not (source / LAYER).is_dir():
        raise StartError("A drill runs from a checkout of Handbill.")
    for part in (LAYER, "functions"):
        shutil.copytree(source / part, folder / part)
    shutil.copy(source / "template.yaml", folder)
    if without:
        file = folder / LAYER / without.file
        code = file.read_text() if file.exists() else ""
        if (times := code.count(without.text)) != 1:
            raise StartError(
                f"{without.file} has {without.text!r} {times} times, not once. "
                f"Say in {Path(__file__).name} where that guard is now."
            )
        file.write_text(code.replace(without.text, without.replacement))
    return folder
