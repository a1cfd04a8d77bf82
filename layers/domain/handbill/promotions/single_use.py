"""Makes single-use codes. Nothing here checks a permission, so a caller must have."""

from collections.abc import Iterable
from datetime import datetime
from uuid import UUID, uuid4

from sqlalchemy import select, text

from handbill.kit import random_codes
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid, NotFound
from handbill.promotions.tables import Promotion

# A row for each code would be slow to send and to read, so they travel as one text, with spaces.
_INSERT_ALIKE = text("""
WITH stored AS (
  INSERT INTO promotion_codes (code, promotion_id, batch_id, customer_id, expires_at)
  SELECT code, :promotion, :batch, CAST(:customer AS text), CAST(:expires_at AS timestamptz)
  FROM unnest(string_to_array(:codes, ' ')) AS code
  ON CONFLICT DO NOTHING RETURNING code
) SELECT coalesce(string_agg(code, ' '), '') FROM stored
""")

_INSERT_ONE_EACH = text("""
WITH stored AS (
  INSERT INTO promotion_codes (code, promotion_id, batch_id, customer_id, expires_at)
  SELECT code, :promotion, :batch, customer_id, CAST(:expires_at AS timestamptz)
  FROM unnest(string_to_array(:codes, ' '), CAST(:customers AS text[])) AS new (code, customer_id)
  ON CONFLICT DO NOTHING RETURNING code, customer_id
) SELECT coalesce(json_object_agg(customer_id, code), '{}') FROM stored
""")


def make(
    work: Work,
    promotion_id: UUID,
    batch_id: UUID,
    count: int,
    *,
    prefix: str = "",
    customer_id: str | None = None,
    expires_at: datetime | None = None,
) -> list[str]:
    """Make codes for anybody, or all for one customer."""
    _lock_coupon(work, promotion_id)
    values = {"promotion": promotion_id, "batch": batch_id, "expires_at": expires_at}
    codes: list[str] = []
    # A random code may exist already. The insert skips it, and the next pass makes another.
    while missing := count - len(codes):
        new = {"codes": _generate(prefix, missing), "customer": customer_id}
        codes += work.session.execute(_INSERT_ALIKE, values | new).scalar_one().split()
    work.emit("promotion.codes_made", promotion_id, batchId=batch_id, count=len(codes))
    return codes


def make_for_customers(
    work: Work,
    promotion_id: UUID,
    customer_ids: Iterable[str],
    *,
    prefix: str = "",
    expires_at: datetime | None = None,
    batch_id: UUID | None = None,
) -> dict[str, str]:
    """Make one new code for each customer, and return the codes by customer.

    `prefix` must be in upper case, with no spaces. Calls that share a `batch_id` make one batch.
    """
    _lock_coupon(work, promotion_id)
    batch_id = batch_id or uuid4()
    values = {"promotion": promotion_id, "batch": batch_id, "expires_at": expires_at}
    customers = dict.fromkeys(customer_ids)
    codes: dict[str, str] = {}
    while missing := [id for id in customers if id not in codes]:
        new = {"codes": _generate(prefix, len(missing)), "customers": missing}
        codes |= work.session.execute(_INSERT_ONE_EACH, values | new).scalar_one()
    if codes:
        work.emit("promotion.codes_made", promotion_id, batchId=batch_id, count=len(codes))
    return codes


def _lock_coupon(work: Work, id: UUID) -> None:
    """FOR KEY SHARE keeps it from being deleted or made automatic, and blocks no cart."""
    found = select(Promotion.is_automatic).filter_by(id=id)
    is_automatic = work.session.scalar(found.with_for_update(read=True, key_share=True))
    if is_automatic is None:
        raise NotFound(Promotion.noun)
    if is_automatic:
        raise Invalid({"isAutomatic": "is true, and an automatic promotion cannot have codes"})


def _generate(prefix: str, count: int) -> str:
    if prefix[-1:].isalnum():
        prefix += "-"
    return " ".join(prefix + code for code in random_codes.generate(count))
