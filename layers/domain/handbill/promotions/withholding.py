"""Which public promotions experiments keep off a customer's list of coupons."""

from uuid import UUID

from pydantic import TypeAdapter

from handbill.experiments.gates import Gate, is_held_out
from handbill.kit.api.models import View
from handbill.kit.db.work import Work
from handbill.promotions import experiment_entries, facts
from handbill.promotions.stored_terms import GATE_JSON, HOLDOUT_JSON

_PUBLIC_GATES = f"""
SELECT CAST(json_object_agg(id, {GATE_JSON}) AS text) FROM promotions
WHERE experiment_id IS NOT NULL AND is_public AND is_active AND coalesce(end_date > :now, true)"""
_HOLDOUT = f"SELECT CAST({HOLDOUT_JSON} AS text)"

_GATE_BY_PROMOTION = TypeAdapter(dict[UUID, Gate])
_GATE = TypeAdapter(Gate)


class Withheld(View):
    """The public promotions whose arms leave a customer out, and whether the holdout does."""

    promotion_ids: list[UUID]
    is_held_out: bool


def enter_for_list(work: Work, customer_id: str, *, with_automatic: bool) -> Withheld:
    """Enter a customer who is about to see the list of coupons, and say what it must leave out.

    A listed coupon can bring someone to start a cart. If only carts entered people, the arms that
    see it would gain people whom the control lacks.
    """
    gates, holdout, customer, to_enter = work.run_together(
        _PUBLIC_GATES,
        _HOLDOUT,
        facts.CUSTOMER,
        experiment_entries.LIST_STATEMENT,
        now=work.now,
        customer_id=customer_id,
        cart_id=None,
        order_id=None,
        with_automatic=with_automatic,
    )
    entrant = experiment_entries.parse(to_enter, facts.parse_customer(customer), work.now)
    experiment_entries.enter(work, entrant, has_locked_cart=False)
    by_promotion = _GATE_BY_PROMOTION.validate_json(gates or "{}")
    return Withheld(
        promotion_ids=sorted(
            id for id, gate in by_promotion.items() if not gate.admits(customer_id)
        ),
        is_held_out=is_held_out(_GATE.validate_json(holdout) if holdout else None, customer_id),
    )
