"""Stores a priced cart together with its holds. The caller must have locked it and its customer.

A *hold* reserves one use of a coupon for a cart, until the cart is ordered or the hold expires.
A customer has one hold on a limited coupon, which their newest cart takes over.
"""

from datetime import UTC, datetime, timedelta

from handbill.kit.db.work import Work
from handbill.promotions import settings, stored_carts
from handbill.promotions.cart_reads import Renewals
from handbill.promotions.cart_tables import RELEASED
from handbill.promotions.priced_cart import PricedCart
from handbill.promotions.quotes import Quote
from handbill.promotions.stored_carts import UPDATE_CART

RECLAIM_ENDED = """
DELETE FROM promotion_holds WHERE ctid = ANY(ARRAY(
  SELECT ended.ctid FROM promotions, LATERAL (
    SELECT ctid FROM promotion_holds
    WHERE promotion_id = promotions.id AND expires_at <= :now AND cart_id <> :cart_id
    ORDER BY expires_at LIMIT greatest(usage_count + hold_count - usage_limit + 1, 0)
    FOR UPDATE SKIP LOCKED
  ) AS ended
  WHERE id = ANY(CAST(:locked_ids AS uuid[])) AND usage_limit IS NOT NULL
))"""
"""SQL that deletes as many ended holds as it takes to free one use of each locked promotion."""

_RELEASE_DROPPED = """
UPDATE promotion_holds SET expires_at = 'epoch'
WHERE cart_id = :cart_id AND promotion_id <> ALL(CAST(:promotion_ids AS uuid[]))
  AND expires_at > :now"""

_STORE = f"WITH released AS ({_RELEASE_DROPPED}) {UPDATE_CART}"

_STORE_AND_HOLD = f"""
WITH released AS ({_RELEASE_DROPPED}
), reclaimed AS ({RECLAIM_ENDED}
), taken_over AS (
  UPDATE promotion_holds SET expires_at = 'epoch'
  WHERE customer_id = :customer_id AND promotion_id = :promotion_id AND expires_at > :now
    AND cart_id <> :cart_id
    AND (CAST(:of_any_code AS boolean) OR single_use_code = :single_use_code)
), held AS (
  INSERT INTO promotion_holds (cart_id, promotion_id, customer_id, single_use_code, expires_at)
  VALUES (:cart_id, :promotion_id, :customer_id, :single_use_code, :expires_at)
  ON CONFLICT (cart_id, promotion_id)
  DO UPDATE SET customer_id = excluded.customer_id, single_use_code = excluded.single_use_code,
    expires_at = excluded.expires_at
), holder AS (
  INSERT INTO promotion_holders (customer_id, promotion_id, cart_id, held_until, renewals_end_at)
  SELECT :customer_id, :promotion_id, :cart_id,
    CAST(:held_until AS timestamptz), CAST(:renewals_end_at AS timestamptz)
  WHERE CAST(:renewals_end_at AS timestamptz) IS NOT NULL
  ON CONFLICT (customer_id, promotion_id)
  DO UPDATE SET cart_id = excluded.cart_id, held_until = excluded.held_until,
    renewals_end_at = excluded.renewals_end_at
)
{UPDATE_CART}"""

# The cart is ordered, so its customer's next hold is not a renewal. The holds of the codes that it
# keeps stay until their uses are taken.
_STORE_ORDERED = f"""
WITH released AS ({_RELEASE_DROPPED}
), renewals_restarted AS (
  UPDATE promotion_holders SET held_until = :now, renewals_end_at = :renewals_end_at
  WHERE customer_id = :customer_id AND promotion_id = ANY(CAST(:promotion_ids AS uuid[]))
    AND cart_id = :cart_id
)
{UPDATE_CART}"""

# A customer could keep a use from everybody else by renewing its hold. So they may hold a coupon
# that has a usage limit for the length of this many holds, and then not until the pause is over.
_MOST_HOLDS = 4
_PAUSE_AFTER_RENEWALS = timedelta(days=1)


def store(work: Work, quote: Quote) -> PricedCart:
    """The holds of the codes that stay run on, and the others are released."""
    priced = quote.view()
    work.defer(_STORE, **stored_carts.parameters(work, quote.cart, priced))
    return priced


def store_and_hold(work: Work, quote: Quote, code: str) -> PricedCart:
    """Also start a hold on `code`, whose promotion must be locked."""
    return _store_with_hold(work, quote, code, until=work.now + _hold_length(), is_new=True)


def store_for_new_customer(work: Work, quote: Quote) -> PricedCart:
    """The cart has changed hands, and its live holds become its new customer's."""
    priced = None
    for code in quote.cart.codes:
        until = quote.found.code_usages[code].held_until
        if until and work.now < until:
            priced = _store_with_hold(work, quote, code, until=until, is_new=False)
    return priced or store(work, quote)


def store_ordered(work: Work, quote: Quote, priced: PricedCart) -> None:
    values = stored_carts.parameters(work, quote.cart, priced)
    work.defer(_STORE_ORDERED, **values, renewals_end_at=_end_of_renewals(None, work.now))


def _store_with_hold(
    work: Work, quote: Quote, code: str, *, until: datetime, is_new: bool
) -> PricedCart:
    """If the customer's time for renewals is over, the code goes on the cart without a hold."""
    terms, usage = quote.found.terms[code], quote.found.code_usages[code]
    renewals_end_at = _end_of_renewals(usage.holder, work.now) if terms.usage_limit else None
    until = min(until, renewals_end_at or until)
    usage.held_until = until if work.now < until else RELEASED
    priced = quote.view()
    # Other carts may be waiting for the coupon's lock, so the write shares the commit's round trip.
    work.defer(
        _STORE_AND_HOLD,
        **stored_carts.parameters(work, quote.cart, priced),
        promotion_id=terms.id,
        locked_ids=[terms.id] if is_new else [],
        single_use_code=code if usage.single_use else None,
        of_any_code=bool(terms.usage_limit or terms.usage_limit_per_customer),
        expires_at=usage.held_until,
        held_until=until,
        renewals_end_at=renewals_end_at,
    )
    return priced


def _end_of_renewals(holder: Renewals | None, now: datetime) -> datetime:
    if holder is None or now >= holder.renewals_end_at + _PAUSE_AFTER_RENEWALS:
        return now + _MOST_HOLDS * _hold_length()
    end = holder.renewals_end_at.astimezone(UTC)
    if holder.held_until < min(now, end):
        # The last hold lapsed with time to spare. Time without a hold does not count.
        return now + (end - holder.held_until)
    return end


def _hold_length() -> timedelta:
    return timedelta(minutes=settings.current().promotion_hold_minutes)
