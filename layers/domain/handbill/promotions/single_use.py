"""Makes single-use codes. Nothing here checks a permission, so a caller must have."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from uuid import UUID

from sqlalchemy import ColumnElement, case, exists, select, text, update

from handbill.kit import random_codes
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid, NotFound
from handbill.promotions.tables import Code, Promotion
from handbill.promotions.usage_tables import Usage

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
WITH new AS (
  SELECT DISTINCT ON (code) *
  FROM unnest(string_to_array(:codes, ' '), CAST(:customers AS text[]), CAST(:keys AS bigint[]))
    AS new (code, customer_id, key)
), stored AS (
  INSERT INTO promotion_codes (code, promotion_id, batch_id, customer_id, expires_at)
  SELECT code, :promotion, :batch, customer_id, CAST(:expires_at AS timestamptz) FROM new
  ON CONFLICT DO NOTHING RETURNING code
) SELECT key, code FROM stored JOIN new USING (code)
""")

IS_UNSPENT = ~exists().where(Usage.single_use_code == Code.code, Usage.refunded_at.is_(None))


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
    batch_id: UUID,
    customers: Mapping[int, str],
    *,
    expires_at: datetime | None = None,
) -> dict[int, str]:
    """Make a code for the customer under each key, and return the codes under the same keys.

    It is called for a few customers at a time, so it emits nothing. The caller must have locked the
    promotion, and seen that it is not automatic.
    """
    values = {"promotion": promotion_id, "batch": batch_id, "expires_at": expires_at}
    codes: dict[int, str] = {}
    while missing := [key for key in customers if key not in codes]:
        owners = [customers[key] for key in missing]
        new = {"codes": _generate("", len(missing)), "customers": owners, "keys": missing}
        codes |= dict(work.session.execute(_INSERT_ONE_EACH, values | new).all())
    return codes


def renew(
    work: Work, promotion_id: UUID, which: ColumnElement[bool], expires_at: datetime | None
) -> Sequence[Code]:
    """Make the unspent ones among these codes last at least until then, and return them."""
    later = expires_at and case((Code.expires_at < expires_at, expires_at), else_=Code.expires_at)
    renewed = update(Code).where(Code.promotion_id == promotion_id, which, IS_UNSPENT)
    return work.session.scalars(renewed.values(expires_at=later).returning(Code)).all()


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
