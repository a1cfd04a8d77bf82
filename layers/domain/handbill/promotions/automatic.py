"""The automatic promotions that are enabled and have not ended.

A process keeps their terms under the `promotions` cache tag. `STATEMENT` reads the tag, and the
terms too if the tag has changed, so an edit shows on the next cart at no extra round trip. Counts
and budgets are never kept.

It is for `Work.run_together`, with `:now`, `known(now).tag` as `:automatic_tag`, and `:customer_id`
and `:cart_id` as in `facts`.
"""

from collections.abc import Mapping
from datetime import datetime
from typing import NamedTuple

from pydantic import BaseModel

from handbill.promotions import facts
from handbill.promotions.eligibility import Candidate, UsageCounts
from handbill.promotions.stored_terms import TERMS_JSON
from handbill.promotions.terms import Terms

_NOT_ENDED = """is_automatic AND is_active
      AND (end_date IS NULL OR end_date > (SELECT CAST(:now AS timestamptz)))"""

STATEMENT = f"""
SELECT CAST(json_build_object(
  'tag', request.tag,
  'terms', CASE WHEN request.tag = CAST(:automatic_tag AS bigint) THEN NULL ELSE ARRAY(
    SELECT CAST({TERMS_JSON} AS json) FROM promotions WHERE {_NOT_ENDED} ORDER BY seq
  ) END,
  'counts', ARRAY(
    SELECT json_build_object(
      'seq', seq,
      'by_everyone', usage_count,
      'by_customer', CASE WHEN usage_limit_per_customer IS NULL THEN 0 ELSE (
        SELECT count(*) FROM promotion_usages
        WHERE refunded_at IS NULL
          AND promotion_id = promotions.id AND customer_id = request.customer_id
      ) END,
      'budget_left', budget - budget_spent
    )
    FROM promotions
    WHERE {_NOT_ENDED} AND num_nonnulls(usage_limit, usage_limit_per_customer, budget) > 0
  )
) AS text)
FROM (
  SELECT
    (SELECT version FROM snapshot_versions WHERE key = 'promotions') AS tag,
    {facts.CUSTOMER_ID} AS customer_id
  OFFSET 0
) AS request
"""


class _Counts(BaseModel):
    seq: int
    by_everyone: int
    by_customer: int
    budget_left: int | None


class _Found(BaseModel):
    tag: int | None
    terms: list[Terms] | None
    counts: list[_Counts]


class Known(NamedTuple):
    """The terms that a process had when it sent the statement."""

    tag: int | None = None
    read_at: datetime | None = None
    by_seq: Mapping[int, Candidate] = {}


_known = Known()


def known(now: datetime) -> Known:
    """What had ended when the terms were read is missing, so a clock that was set back rereads."""
    kept = _known
    return kept if kept.read_at and kept.read_at <= now else Known()


def parse(text: str | None, before: Known, now: datetime) -> list[Candidate]:
    """Oldest first, and with those that are yet to start. `now` is the statement's."""
    global _known
    found = _Found.model_validate_json(text or "")
    if found.terms is not None:
        by_seq = {terms.seq: Candidate(terms) for terms in found.terms}
        before = _known = Known(found.tag, now, by_seq)
    candidates = dict(before.by_seq)
    for each in found.counts:
        if kept := candidates.get(each.seq):
            uses = UsageCounts(each.by_everyone, each.by_customer)
            candidates[each.seq] = Candidate(kept.terms, counts=uses, budget_left=each.budget_left)
    return [each for each in candidates.values() if not _has_ended(each.terms, now)]


def _has_ended(terms: Terms, now: datetime) -> bool:
    return terms.end_date is not None and terms.end_date <= now
