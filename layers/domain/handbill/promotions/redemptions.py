"""Takes an order's uses of its promotions, within their limits and budgets.

Other orders wait for a limited promotion's row from here until the commit. So this is an order's
last step, and it locks, checks and writes in one round trip.
"""

from uuid import UUID

import orjson

from handbill.kit import clock
from handbill.kit.db.work import Work
from handbill.promotions import counts, holds
from handbill.promotions.outcomes import Applied
from handbill.promotions.quotes import Quote

# Limits are checked against each promotion's current row. One that has gained or lost a kind of
# limit since the cart was priced was not locked or counted for it, so no use of it is taken. Nor is
# its hold deleted, since the trigger that counts holds would then lock its row out of order.
_TAKE_USES = """
WITH wanted AS (
  SELECT * FROM jsonb_to_recordset(CAST(:uses AS jsonb)) AS wanted (
    position int, id uuid, code text, single_use_code text, discount bigint, line_discounts jsonb,
    is_limited boolean, customer_limit bigint)
), own_holds AS (
  DELETE FROM promotion_holds WHERE cart_id = :cart_id AND promotion_id = ANY(ARRAY(
    SELECT id FROM promotions WHERE id = ANY(CAST(:ids AS uuid[]))
      AND (usage_limit IS NULL OR id = ANY(CAST(:locked_ids AS uuid[])))
  ))
  RETURNING promotion_id AS id, expires_at > :now AS is_live
), granted AS (
  SELECT wanted.* FROM wanted JOIN promotions USING (id) LEFT JOIN own_holds USING (id)
  WHERE promotions.id = ANY(CAST(:ids AS uuid[])) AND is_active
    AND is_limited = (usage_limit IS NOT NULL OR budget IS NOT NULL)
    AND customer_limit IS NOT DISTINCT FROM usage_limit_per_customer
    AND (budget IS NULL OR budget_spent + discount <= budget)
    AND (usage_limit IS NULL OR usage_limit > usage_count + CASE
      WHEN own_holds.is_live THEN 0
      WHEN own_holds.id IS NOT NULL THEN hold_count - 1
      ELSE hold_count
    END)
), used AS (
  INSERT INTO promotion_usages (
    promotion_id, code, single_use_code, customer_id, cart_id, order_id, discount, line_discounts,
    total, shipping, redeemed_at, day)
  SELECT id, code, single_use_code, :customer_id, :cart_id, :order_id, discount, line_discounts,
    :total, :shipping, :now, :day
  FROM granted ORDER BY position
), pending AS (
  INSERT INTO promotion_pending_counts (promotion_id, change)
  SELECT id, 1 FROM granted WHERE NOT is_limited
), counted AS (
  UPDATE promotions SET usage_count = usage_count + 1, budget_spent = budget_spent + discount
  FROM granted WHERE promotions.id = granted.id AND is_limited
  RETURNING promotions.id, usage_count, usage_limit, budget_spent, budget
)
SELECT CAST(json_build_object(
  'taken', (SELECT count(*) FROM granted),
  'counted', ARRAY(SELECT to_json(counted) FROM counted)
) AS text)"""


def in_order_of_codes(quote: Quote) -> list[Applied]:
    """The cart's codes as they were typed, and then the automatic promotions as they ran."""
    by_code = {each.candidate.code: each for each in quote.price.applied}
    automatic = [each for each in quote.price.applied if each.candidate.code is None]
    return [*(by_code[code] for code in quote.cart.codes), *automatic]


def take(work: Work, quote: Quote, order_id: str) -> bool:
    """False if a promotion can no longer be had. The caller must then undo what this wrote."""
    cart, price = quote.cart, quote.price
    uses = [_use(position, each) for position, each in enumerate(in_order_of_codes(quote))]
    if not uses:
        return True
    work.write_events()  # They would otherwise be written under the locks.
    # The stronger lock comes first, so that those who wait for a row get it in their turn.
    *_, answer = work.run_in_turn(
        counts.LOCK,
        counts.BLOCK_EDITS,
        holds.RECLAIM_ENDED,
        _TAKE_USES,
        ids=[use["id"] for use in uses],
        locked_ids=[use["id"] for use in uses if use["is_limited"]],
        uses=orjson.dumps(uses).decode(),
        customer_id=cart.customer_id,
        cart_id=cart.id,
        order_id=order_id,
        total=price.total,
        shipping=price.shipping - price.shipping_discount,
        now=work.now,
        day=clock.day_of(work.now),
    )
    result = orjson.loads(answer)
    if result["taken"] < len(uses):
        return False
    amounts = {each.candidate.terms.id: each.amount for each in price.applied}
    for figures in result["counted"]:
        id = UUID(figures.pop("id"))
        counts.announce(work, counts.Change(id, 1, amounts[id]), counts.Counts(**figures))
    return True


def _use(position: int, applied: Applied) -> dict[str, object]:
    candidate, terms = applied.candidate, applied.candidate.terms
    return {
        "position": position,
        "id": terms.id,
        "code": candidate.code,
        "single_use_code": candidate.code if candidate.single_use else None,
        "discount": applied.amount,
        "line_discounts": applied.line_discounts if any(applied.line_discounts) else [],
        "is_limited": terms.usage_limit is not None or terms.budget is not None,
        "customer_limit": terms.usage_limit_per_customer,
    }
