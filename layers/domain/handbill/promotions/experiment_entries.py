"""Enters a customer in the experiments of the promotions that could reach them.

`STATEMENT` is for `Work.run_together`, with `:now`, and `:customer_id` and `:cart_id` as in
`facts`. It selects only what the customer has yet to enter, so later carts write nothing.
"""

from datetime import datetime
from functools import partial
from typing import NamedTuple

from pydantic import TypeAdapter

from handbill.audience import erasure_lock
from handbill.experiments import entries
from handbill.experiments.gates import Gate
from handbill.kit.db.work import Work
from handbill.promotions import facts
from handbill.promotions.cart_contents import Customer
from handbill.promotions.eligibility import enters_experiment
from handbill.promotions.stored_terms import TERMS_JSON
from handbill.promotions.terms import Terms

# An experiment's promotions may have the same conditions on the customer. Only one of them is read.
_TO_ENTER = """
SELECT CAST(json_agg({terms}) AS text)
FROM (
  SELECT DISTINCT ON (experiment_id, ignores_holdout, first_order_only, segments, exclude_segments)
    promotions.*
  FROM promotions
  WHERE experiment_id = ANY(ARRAY(
      SELECT id FROM experiments
      WHERE status = 'RUNNING' AND NOT is_holdout AND NOT EXISTS (
        SELECT FROM experiment_entries
        WHERE experiment_id = experiments.id AND user_id = (SELECT {customer_id})
        OFFSET 0
      )
    ))
    AND is_active AND {which}
    AND coalesce(start_date <= (SELECT CAST(:now AS timestamptz)), true)
    AND coalesce(end_date > (SELECT CAST(:now AS timestamptz)), true)
) AS promotions
"""
_statement = partial(_TO_ENTER.format, terms=TERMS_JSON, customer_id=facts.CUSTOMER_ID)
STATEMENT = _statement(which="true")
LIST_STATEMENT = _statement(
    which="is_public AND NOT codes_only AND (CAST(:with_automatic AS boolean) OR NOT is_automatic)"
)
"""The same, of the promotions that the list of coupons can show. It needs `:with_automatic`."""

_TERMS = TypeAdapter(list[Terms])


class Entrant(NamedTuple):
    """A customer, and the experiments that pricing their cart enters them in."""

    user_ids: list[str]
    gates: list[Gate]


def parse(text: str | None, customer: Customer, now: datetime) -> Entrant:
    gates = {
        terms.gate.experiment_id: terms.gate
        for terms in _TERMS.validate_json(text or "[]")
        if terms.gate and enters_experiment(terms, customer, now)
    }
    # Two requests that write their entries in the same order cannot deadlock.
    return Entrant([customer.id] if customer.id else [], [gates[id] for id in sorted(gates)])


def enter(work: Work, entrant: Entrant, *, has_locked_cart: bool) -> None:
    """The entries stand even if the request is refused.

    A refusal can depend on the arm: the control's code is refused, and so is an order whose total a
    new discount has changed. Rolling those entries back would leave the arms with different people.
    """
    if not entrant.gates:
        return
    at = work.now

    def write(current: Work, is_safe_from_erasure: bool = False) -> None:
        # An erasure waits for a locked cart. Without one, it could miss these entries.
        if not is_safe_from_erasure:
            erasure_lock.hold_up(current)
        for gate in entrant.gates:
            entries.enter(current, gate, entrant.user_ids, at)

    write(work, has_locked_cart)
    work.after_refusal(write)
