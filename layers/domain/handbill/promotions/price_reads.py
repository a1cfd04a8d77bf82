"""Reads all that pricing an unstored cart needs, in one round trip and with no lock."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

import orjson

from handbill.kit import typed_codes
from handbill.kit.db.work import Work
from handbill.promotions import automatic, cart_reads, experiment_entries, facts, queries, quotes
from handbill.promotions.cart_contents import CartContents, Customer
from handbill.promotions.eligibility import Candidate
from handbill.promotions.tables import Code

# `queries` expects these columns beside each code. The empty ids match no cart and no customer.
_NO_CART = """
    '' AS cart_id, coalesce(CAST(:customer_id AS text), '') AS buyer,
    CAST(:now AS timestamptz) AS now, true AS is_entered"""

# The stored code that each entered one stands for, or NULL.
_MATCHING_CODES = f"""ARRAY(
  SELECT {typed_codes.meant_sql(Code.code, code="entered.code", folded="entered.folded")}
  FROM unnest(CAST(:codes AS text[]), CAST(:folded_codes AS text[]))
    WITH ORDINALITY AS entered (code, folded, position)
  ORDER BY position
)"""
_STORED_CODES = f"SELECT CAST(to_json({_MATCHING_CODES}) AS text)"
_ENTERED = f"""(
  SELECT promotion_codes.*, {_NO_CART}
  FROM promotion_codes WHERE code = ANY({_MATCHING_CODES}) OFFSET 0
) AS typed"""

# Those that can affect a price without a code come first, so that they are never left out.
_LISTED_PROMOTIONS = """(
  SELECT id, code FROM promotions
  ORDER BY is_automatic AND is_active AND coalesce(end_date > :now, true) DESC, seq DESC
  LIMIT :most
) AS listed"""
_OWN_CODES = f"SELECT CAST(json_object_agg(id, code) AS text) FROM {_LISTED_PROMOTIONS}"
_COUNT = "SELECT CAST(count(*) AS text) FROM promotions"
# Each promotion's id stands in for a single-use code that anyone may use and nobody has. Such a
# code works whether the promotion is automatic, has a code of its own, or takes only those.
_LISTED = f"""(
  SELECT CAST(id AS text) AS code, id AS promotion_id, id AS batch_id,
    CAST(NULL AS text) AS customer_id, CAST(NULL AS timestamptz) AS expires_at, {_NO_CART}
  FROM {_LISTED_PROMOTIONS}
) AS typed"""

_ABOUT_ENTERED, _ABOUT_LISTED = (
    (
        queries.terms_by_code(typed),
        queries.customers_uses_by_code(typed),
        queries.usage_of_codes(typed),
    )
    for typed in (_ENTERED, _LISTED)
)

_Answers = Mapping[str, str | None]


class UnstoredCart(NamedTuple):
    cart: CartContents
    customer_id: str | None
    codes: Sequence[str]


class PricingInputs(NamedTuple):
    """The cart's lines have their facts. `entered` are in the order that they were typed."""

    cart: CartContents
    customer: Customer
    entered: list[Candidate]
    unknown_codes: list[str]
    others: list[Candidate]


def with_automatic(
    work: Work, unstored: UnstoredCart, now: datetime
) -> tuple[PricingInputs, experiment_entries.Entrant]:
    """The `others` are the automatic promotions that are enabled and have not ended."""
    known = automatic.known(now)
    to_enter = [experiment_entries.STATEMENT] if unstored.customer_id else []
    answers = _read(work, unstored, now, automatic.STATEMENT, *to_enter, automatic_tag=known.tag)
    others = automatic.parse(answers[automatic.STATEMENT], known, now)
    found = _inputs(unstored, answers)._replace(others=others)
    return found, experiment_entries.parse(
        answers.get(experiment_entries.STATEMENT), found.customer, now
    )


def with_every_promotion(
    work: Work, unstored: UnstoredCart, now: datetime, most: int
) -> tuple[PricingInputs, int]:
    """The `others` are up to `most` of any sort. Also gives how many were left out."""
    answers = _read(work, unstored, now, _OWN_CODES, _COUNT, *_ABOUT_LISTED, most=most)
    found = _inputs(unstored, answers)
    own_codes = orjson.loads(answers[_OWN_CODES] or "{}")
    entered_ids = {candidate.terms.id for candidate in found.entered}
    others = [
        candidate._replace(code=own_codes.get(id), single_use=False)
        for id, candidate in _candidates(unstored, *map(answers.get, _ABOUT_LISTED)).items()
        if candidate.terms.id not in entered_ids
    ]
    left_out = int(answers[_COUNT] or 0) - len(others) - len(entered_ids)
    return found._replace(others=others), max(left_out, 0)


def _read(
    work: Work, unstored: UnstoredCart, now: datetime, *more: str, **values: object
) -> _Answers:
    statements = [facts.PRODUCTS, *more]
    if unstored.customer_id:
        statements.append(facts.CUSTOMER)
    if unstored.codes:
        statements += [_STORED_CODES, *_ABOUT_ENTERED]
    texts = work.run_together(
        *statements,
        cart_id=None,
        order_id=None,
        customer_id=unstored.customer_id,
        product_ids=[line.product_id for line in unstored.cart.lines],
        codes=list(unstored.codes),
        folded_codes=[typed_codes.fold(code) for code in unstored.codes],
        now=now,
        **values,
    )
    return dict(zip(statements, texts, strict=True))


def _inputs(unstored: UnstoredCart, answers: _Answers) -> PricingInputs:
    by_code = _candidates(unstored, *map(answers.get, _ABOUT_ENTERED))
    stored_codes = orjson.loads(answers.get(_STORED_CODES) or "[]")
    entered, unknown = {}, []
    for typed, stored in zip(unstored.codes, stored_codes, strict=True):
        if candidate := by_code.get(stored):
            # A promotion applies once, so a later code replaces an earlier one of the same.
            entered[candidate.terms.id] = candidate
        else:
            unknown.append(typed)
    lines = facts.with_facts(unstored.cart.lines, facts.parse_products(answers[facts.PRODUCTS]))
    customer = facts.parse_customer(answers.get(facts.CUSTOMER))
    return PricingInputs(
        unstored.cart._replace(lines=lines), customer, [*entered.values()], unknown, []
    )


def _candidates(
    unstored: UnstoredCart, terms: str | None, uses: str | None, code_usages: str | None
) -> dict[str, Candidate]:
    """As for a code that is being applied: the customer's own holds do not count against it."""
    terms_by_code = cart_reads.parse_terms(terms)
    return {
        code: quotes.candidate(
            usage, terms_by_code[code], unstored.customer_id or "", takes_over=True
        )
        for code, usage in cart_reads.parse_code_usages(code_usages, uses).items()
        if code in terms_by_code
    }
