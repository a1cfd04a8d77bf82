"""A promotion's count of uses, and what it has spent of its budget.

One with a usage limit or a budget is *limited*: its row has the exact figures, and is locked to
change them. Any other must not make its orders wait for each other, so they append to
`promotion_pending_counts`, which `fold` later moves into the row.

Locks are taken in one order: promotions by id, and then the caches' tag.
"""

from collections.abc import Sequence
from typing import NamedTuple
from uuid import UUID

import orjson
from sqlalchemy import BigInteger, cast, func, select

from handbill.kit.db.work import Work
from handbill.promotions import caches
from handbill.promotions.tables import Promotion
from handbill.promotions.usage_tables import PendingCount

LOW_BUDGET_PERCENT = 80

_PENDING = select(func.coalesce(func.sum(PendingCount.change), 0))
USAGE_COUNT = Promotion.usage_count + cast(
    _PENDING.where(PendingCount.promotion_id == Promotion.id).scalar_subquery(), BigInteger
)
"""SQL for the true count of any promotion. A limited one's is its `usage_count` alone."""

_IS_LIMITED = "(usage_limit IS NOT NULL OR budget IS NOT NULL)"

_LIMITED = f"""
SELECT CAST(id AS text) FROM promotions WHERE id = ANY(CAST(:ids AS uuid[])) AND {_IS_LIMITED}"""

LOCK = """
SELECT CAST(id AS text) FROM promotions WHERE id = ANY(CAST(:locked_ids AS uuid[]))
ORDER BY id FOR NO KEY UPDATE"""

# An edit takes FOR UPDATE, so this makes it wait, but no cart or order. Lock limited rows first:
# waiting for one while holding this could deadlock with an order that queues behind an edit.
BLOCK_EDITS = """
SELECT CAST(id AS text) FROM promotions WHERE id = ANY(CAST(:ids AS uuid[]))
ORDER BY id FOR KEY SHARE"""

# If a promotion has become limited and so is not locked, this writes nothing and selects null. To
# update that row would lock it out of order.
#
# The previous release's orders spend no budget, so refunding one may give back more than is spent.
_ADD = f"""
WITH unlocked AS ({_LIMITED} AND id <> ALL(CAST(:locked_ids AS uuid[]))
), change AS (
  SELECT * FROM unnest(CAST(:ids AS uuid[]), CAST(:uses AS bigint[]), CAST(:spent AS bigint[]))
    AS change (id, uses, spent)
  WHERE NOT EXISTS (SELECT FROM unlocked)
), pending AS (
  INSERT INTO promotion_pending_counts (promotion_id, change)
  SELECT id, uses FROM change JOIN promotions USING (id) WHERE uses <> 0 AND NOT {_IS_LIMITED}
), counted AS (
  UPDATE promotions SET
    usage_count = usage_count + uses,
    budget_spent = CASE WHEN budget IS NOT NULL THEN greatest(budget_spent + spent, 0) END
  FROM change WHERE promotions.id = change.id AND {_IS_LIMITED}
  RETURNING promotions.id, usage_count, usage_limit, budget_spent, budget
)
SELECT CASE WHEN EXISTS (SELECT FROM unlocked) THEN 'null'
  ELSE CAST(coalesce(json_object_agg(id, to_jsonb(counted) - 'id'), '{{}}') AS text) END
FROM counted"""

_FOLD = """
WITH folded AS (
  DELETE FROM promotion_pending_counts WHERE promotion_id = :id RETURNING change
)
UPDATE promotions SET usage_count = usage_count + (SELECT sum(change) FROM folded)
WHERE id = :id AND EXISTS (SELECT FROM folded)
RETURNING (SELECT count(*) FROM folded)"""

_COUNT_USES = """
WITH dropped AS (DELETE FROM promotion_pending_counts WHERE promotion_id = :id)
SELECT count(*), CAST(coalesce(sum(discount - given_back), 0) AS bigint)
FROM promotion_usages WHERE promotion_id = :id AND refunded_at IS NULL"""


class Change(NamedTuple):
    """What an order adds to a promotion's figures. For a refund they are negative, or 0."""

    promotion_id: UUID
    uses: int
    spent: int


class Counts(NamedTuple):
    """A limited promotion's figures."""

    usage_count: int
    usage_limit: int | None
    budget_spent: int | None
    budget: int | None

    def before(self, change: Change) -> "Counts":
        spent = None if self.budget_spent is None else self.budget_spent - change.spent
        return self._replace(usage_count=self.usage_count - change.uses, budget_spent=spent)

    def has_spent(self, percent: int) -> bool:
        return self.budget is not None and (self.budget_spent or 0) * 100 >= self.budget * percent

    @property
    def is_used_up(self) -> bool:
        has_no_use_left = self.usage_limit is not None and self.usage_count >= self.usage_limit
        return has_no_use_left or self.has_spent(100)


def add(work: Work, changes: Sequence[Change]) -> None:
    """Count changes to distinct promotions, checking no limit. Call it last: it takes locks."""
    if not changes:
        return
    ids, uses, spent = map(list, zip(*changes, strict=True))
    start = "SAVEPOINT before_counts"
    limited = None
    while limited is None:
        locked_ids = work.run_in_turn(start, _LIMITED, ids=ids)
        *_, answer = work.run_in_turn(
            LOCK, BLOCK_EDITS, _ADD, ids=ids, locked_ids=locked_ids, uses=uses, spent=spent
        )
        limited = orjson.loads(answer)
        start = "ROLLBACK TO SAVEPOINT before_counts"  # Another try first lets the locks go.
    for change in changes:
        if figures := limited.get(str(change.promotion_id)):
            announce(work, change, Counts(**figures))


def announce(work: Work, change: Change, after: Counts) -> None:
    """Tell the feed and the caches if a budget ran low or a limit was reached.

    The caller must have locked every promotion first.
    """
    before = after.before(change)
    figures = {
        "usageCount": after.usage_count,
        "usageLimit": after.usage_limit,
        "budgetSpent": after.budget_spent,
        "budget": after.budget,
    }
    if after.has_spent(LOW_BUDGET_PERCENT) and not before.has_spent(LOW_BUDGET_PERCENT):
        work.emit("promotion.budget_low", change.promotion_id, changes=None, **figures)
    if after.is_used_up and not before.is_used_up:
        work.emit("promotion.used_up", change.promotion_id, changes=None, **figures)
    # The customers' cached list leaves out the promotions that are used up.
    if after.is_used_up != before.is_used_up:
        caches.invalidate(work)


def recount(work: Work, promotion: Promotion) -> None:
    """Work the figures out from the uses. The row must be locked FOR UPDATE, and have its terms."""
    [[uses, spent]] = work.run(_COUNT_USES, id=promotion.id)
    promotion.usage_count = uses
    promotion.budget_spent = None if promotion.budget is None else spent
    work.session.flush()


def to_fold(work: Work) -> Sequence[UUID]:
    return work.session.scalars(select(PendingCount.promotion_id).distinct()).all()


def fold(work: Work, id: UUID) -> dict[str, int]:
    """Its lock makes no cart or order wait. A row that is being edited is left for the next run."""
    free = select(Promotion.id).filter_by(id=id).with_for_update(key_share=True, skip_locked=True)
    folded = work.run(_FOLD, id=id) if work.session.scalar(free) else []
    return {"pending_counts": sum(rows for (rows,) in folded)}
