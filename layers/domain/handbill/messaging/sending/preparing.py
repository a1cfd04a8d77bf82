"""Turns a claimed batch into messages: who may be sent to now, with which code, and what it says.

It all happens in the transaction that claimed the batch, before any provider is called.
"""

from collections.abc import Sequence

from handbill.kit import logs
from handbill.kit.db.work import Work, is_outage
from handbill.messaging import brand
from handbill.messaging.content import Draft
from handbill.messaging.protocol import Channel, Message
from handbill.messaging.rendering import composing
from handbill.messaging.rendering.personalising import BadTemplate
from handbill.messaging.sending import (
    holding_out,
    outcomes,
    recipients,
    sending_rules,
    unique_codes,
)
from handbill.messaging.sending.sources import Source
from handbill.messaging.tables import Delivery, DeliveryStatus

_SAME_ADDRESS = "Another user has the same address"

DeliveryKey = tuple[int, str]
"""A delivery's id and its user's. An erasure changes the second, so no result is stored later."""


def prepare(
    work: Work, source: Source, draft: Draft, claimed: Sequence[Delivery]
) -> dict[DeliveryKey, list[Message]]:
    """Mark those of the claimed deliveries that may go as sending, and return their messages."""
    user_ids = [row.user_id for row in claimed]
    people = recipients.load(work, draft.channel, user_ids, transactional=draft.transactional)
    rows, kept_back = [], source.keep_back(work, claimed)
    for row in claimed:
        if row in kept_back:
            continue
        if why_not := _why_skipped(work, source, people.get(row.user_id)):
            row.status, row.detail = DeliveryStatus.SKIPPED, why_not
        else:
            rows.append(row)
    rows = sending_rules.apply(work, draft, rows, people)
    if not (draft.transactional or source.ignores_holdout()):
        rows = holding_out.outside_holdout(work, rows)
    if gate := None if draft.transactional else source.gate(work):
        # Who enters must not depend on their arm. So addresses are given out first, to people in
        # every arm, and before anyone's own text can fail.
        addresses = {row: people[row.user_id].addresses[0] for row in rows}
        rows = holding_out.skip(rows, source.claim_addresses(work, addresses), _SAME_ADDRESS)
        rows = holding_out.enter_and_admit(work, gate, rows)
    batch_coupons = unique_codes.for_batch(work, draft, rows)
    email_brand = brand.load(work) if draft.channel is Channel.EMAIL else brand.NO_BRAND
    composed = {}
    for row in rows:
        try:
            composed[row] = composing.compose(
                source.variant_for(draft, row.user_id),
                people[row.user_id],
                brand=email_brand,
                delivery_id=row.id,
                data=row.data,
                coupon=batch_coupons.variables(row),
            )
        except BadTemplate as error:
            row.status, row.detail = DeliveryStatus.FAILED, f"For this user the text {error}"
        except Exception as error:  # One person's values must not hold up the rest of the batch.
            if is_outage(error):
                raise
            row.status, row.detail = DeliveryStatus.FAILED, log_unexpected(error)
    addresses = {row: each[0].to for row, each in composed.items()}
    repeats = set() if gate else source.claim_addresses(work, addresses)
    batch = {}
    for row, messages in composed.items():
        if row in repeats:
            row.status, row.detail = DeliveryStatus.SKIPPED, _SAME_ADDRESS
        else:
            row.status, row.attempts = DeliveryStatus.SENDING, row.attempts + 1
            batch[row.id, row.user_id] = [each._replace(delivery_id=row.id) for each in messages]
    for row in claimed:
        if row.status is not DeliveryStatus.WAITING:
            row.attempted_at = work.now
        row.forget_data_if_settled()
    unique_codes.settle(work, batch_coupons, claimed)
    outcomes.announce(work, claimed)
    return batch


def _why_skipped(work: Work, source: Source, person: recipients.Recipient | None) -> str | None:
    if person is None:
        return "No such user"
    why_not = source.why_skipped(work, person) or person.why_unreachable
    return why_not or (None if person.addresses else "No address")


def log_unexpected(error: Exception) -> str:
    """Log an error that is being handled, and return a `detail` that quotes none of its data."""
    logs.exception("message not prepared")
    logs.add_to_metric("RefusedMessages")
    return f"It could not be prepared ({type(error).__name__})"
