"""Gives each delivery in the sender's batch its coupon, and makes the readers' own codes.

A source's codes are one batch of its promotion, under the source's id.
"""

from collections.abc import Collection, Iterable, Mapping
from datetime import datetime
from typing import NamedTuple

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


class OwnCode(NamedTuple):
    code: str
    expires_at: datetime | None


class BatchCoupons(NamedTuple):
    promotion: Promotion | None
    codes: Mapping[int, OwnCode]
    """By the delivery's id."""

    def variables(self, row: Delivery) -> CouponVariables:
        return coupons.variables(self.promotion, *self.codes.get(row.id, ()))


def for_batch(work: Work, draft: Draft, rows: Collection[Delivery]) -> BatchCoupons:
    """The caller has locked the draft's promotion, and calls `settle` before it commits."""
    promotion = work.session.get(Promotion, draft.promotion_id) if draft.promotion_id else None
    if promotion is None or not draft.unique_codes:
        return BatchCoupons(promotion, {})
    expires_at = coupons.expiry(promotion, draft.code_valid_days, work.now)
    codes = _renew_earlier(work, draft, promotion, rows, expires_at)
    if readers := {row.id: row.user_id for row in rows if row.id not in codes}:
        made = single_use.make_for_customers(
            work, promotion.id, draft.source_id, readers, expires_at=expires_at
        )
        codes |= {id: OwnCode(code, expires_at) for id, code in made.items()}
        work.defer(_NOTE_BATCH, id=draft.source_id, kind=draft.source_kind)
    return BatchCoupons(promotion, codes)


def settle(work: Work, given: BatchCoupons, rows: Iterable[Delivery]) -> None:
    """Store the codes that are being sent, and delete those of the skipped and the failed.

    A code that an earlier message had is kept.
    """
    unsent = []
    for row in rows:
        own = given.codes.get(row.id)
        if row.status is DeliveryStatus.SENDING:
            row.coupon_code, row.coupon_valid_until = own or (None, None)
        elif row.status in _NEVER_ARRIVED and (code := own.code if own else row.coupon_code):
            row.coupon_code = row.coupon_valid_until = None
            unsent.append(code)
    if unsent:
        was_sent = exists().where(
            Delivery.user_id == Code.customer_id.collate("C"), Delivery.coupon_code == Code.code
        )
        work.session.flush()
        work.session.execute(
            delete(Code).where(Code.code.in_(unsent), ~was_sent, single_use.IS_UNSPENT)
        )


def _renew_earlier(
    work: Work,
    draft: Draft,
    promotion: Promotion,
    rows: Collection[Delivery],
    expires_at: datetime | None,
) -> dict[int, OwnCode]:
    """The code of each delivery that keeps an earlier one. That code gets its days anew.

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
    return {id: OwnCode(code.code, code.expires_at) for id, code in found.items() if code}
