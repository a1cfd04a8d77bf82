"""Gives each delivery in the sender's batch its coupon, and makes the readers' own codes.

A source's codes are one batch of its promotion, under the source's id.
"""

from collections.abc import Collection, Iterable
from datetime import datetime

from sqlalchemy import delete, exists

from handbill.kit.db.work import Work
from handbill.messaging import coupons
from handbill.messaging.content import Draft
from handbill.messaging.coupons import CouponVariables
from handbill.messaging.tables import Delivery, DeliveryStatus, SourceKind
from handbill.promotions import single_use
from handbill.promotions.tables import Code, Promotion

_NOTE_BATCH = """
INSERT INTO message_code_batches (source_id, source_kind) VALUES (:id, :kind)
ON CONFLICT DO NOTHING"""
_NEVER_ARRIVED = (DeliveryStatus.SKIPPED, DeliveryStatus.FAILED)


def for_batch(
    work: Work, draft: Draft, promotion: Promotion | None, rows: Collection[Delivery]
) -> dict[int, CouponVariables]:
    """The variables of each delivery, by its id. `promotion` is from `coupons.lock`."""
    if promotion is None or not draft.unique_codes or not rows:
        return dict.fromkeys((row.id for row in rows), coupons.variables(promotion))
    expires_at = coupons.expiry(promotion, draft.code_valid_days, work.now)
    codes = _renew_earlier(work, draft, promotion, rows, expires_at)
    if readers := {row.id: row.user_id for row in rows if row.id not in codes}:
        made = single_use.make_for_customers(
            work, promotion.id, draft.source_id, readers, expires_at=expires_at
        )
        codes |= {id: (code, expires_at) for id, code in made.items()}
        work.defer(_NOTE_BATCH, id=draft.source_id, kind=draft.source_kind)
    for row in rows:
        row.coupon_code, row.coupon_valid_until = codes[row.id]
    return {row.id: coupons.variables(promotion, *codes[row.id]) for row in rows}


def take_back(work: Work, rows: Iterable[Delivery]) -> None:
    """Delete the codes of those that were skipped or failed, unless an earlier message had them."""
    unsent = [row for row in rows if row.coupon_code and row.status in _NEVER_ARRIVED]
    if not unsent:
        return
    codes = [row.coupon_code for row in unsent]
    for row in unsent:
        row.coupon_code = row.coupon_valid_until = None
    work.session.flush()
    was_sent = exists().where(
        Delivery.user_id == Code.customer_id.collate("C"), Delivery.coupon_code == Code.code
    )
    work.session.execute(delete(Code).where(Code.code.in_(codes), ~was_sent, single_use.IS_UNSPENT))


def _renew_earlier(
    work: Work,
    draft: Draft,
    promotion: Promotion,
    rows: Collection[Delivery],
    expires_at: datetime | None,
) -> dict[int, tuple[str, datetime | None]]:
    """The code and its end for each delivery that keeps an earlier one, which gets its days anew.

    A retry keeps its own. A campaign that is sent again repeats a reader's unspent code, so that a
    reminder is not a second discount. Any other message is an occasion of its own.
    """
    is_campaign = draft.source_kind is SourceKind.CAMPAIGN
    again = [row.user_id for row in rows if is_campaign and row.round != 1]
    retried = [row.coupon_code for row in rows if row.coupon_code]
    if not again and not retried:
        return {}
    earlier = Code.code.in_(retried) | Code.customer_id.in_(again)
    kept = single_use.renew(
        work, promotion.id, earlier & (Code.batch_id == draft.source_id), expires_at
    )
    by_code = {each.code: each for each in kept}
    by_reader = {each.customer_id: each for each in kept if is_campaign}
    found = {
        row.id: by_code.get(row.coupon_code or "") or by_reader.get(row.user_id) for row in rows
    }
    return {id: (code.code, code.expires_at) for id, code in found.items() if code}
