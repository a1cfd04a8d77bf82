"""The one way from a stored promotion to its `Terms`."""

from uuid import UUID

from sqlalchemy import text

from handbill.experiments.gates import MARKETED
from handbill.kit.db.work import Work
from handbill.kit.errors import NotFound
from handbill.promotions.terms import Terms

_GATE = """(
  SELECT json_build_object(
    'experiment_id', experiments.id,
    'arms', experiments.arms,
    'reaches', {reaches},
    'is_running', experiments.status = 'RUNNING'
  ) FROM experiments WHERE {which}
)"""
GATE_JSON = _GATE.format(
    reaches="promotions.experiment_arms", which="experiments.id = promotions.experiment_id"
)
"""SQL over a row of `promotions` for the `Gate` of its experiment, or NULL."""
HOLDOUT_JSON = _GATE.format(
    reaches=f"ARRAY['{MARKETED}']",
    which="experiments.is_holdout AND experiments.status = 'RUNNING'",
)
"""SQL for the `Gate` of the global holdout, or NULL."""

TERMS_JSON = f"""(
SELECT json_build_object(
  'id', promotions.id,
  'seq', promotions.seq,
  'name', promotions.name,
  'is_automatic', promotions.is_automatic,
  'discount_type', promotions.discount_type,
  'value_times_100', CAST(promotions.discount_value * 100 AS numeric(20)),
  'max_discount_cap', promotions.max_discount_cap,
  'tiers', ARRAY(
    SELECT json_build_object(
      'min_subtotal', tier -> 'minSubtotal',
      'discount_type', tier -> 'discountType',
      'value_times_100', CAST(CAST(tier -> 'discountValue' AS numeric) * 100 AS numeric(20))
    )
    FROM jsonb_array_elements(promotions.tiers) AS tier
  ),
  'buy_quantity', promotions.buy_quantity,
  'get_quantity', promotions.get_quantity,
  'max_applications', promotions.max_applications,
  'stacking', promotions.stacking,
  'priority', promotions.priority,
  'scope', json_build_object(
    'product_ids', array_remove(coalesce(array_agg(scope.product_id), '{{}}'), NULL),
    'category_ids', array_remove(coalesce(array_agg(scope.category_id), '{{}}'), NULL),
    'tag_ids', array_remove(coalesce(array_agg(scope.tag_id), '{{}}'), NULL),
    'brand_ids', array_remove(coalesce(array_agg(scope.brand_id), '{{}}'), NULL)
  ),
  'get_scope', json_build_object(
    'product_ids', array_remove(coalesce(array_agg(scope.get_product_id), '{{}}'), NULL),
    'category_ids', array_remove(coalesce(array_agg(scope.get_category_id), '{{}}'), NULL),
    'tag_ids', array_remove(coalesce(array_agg(scope.get_tag_id), '{{}}'), NULL)
  ),
  'excluded', json_build_object(
    'product_ids', array_remove(coalesce(array_agg(scope.excluded_product_id), '{{}}'), NULL),
    'category_ids', array_remove(coalesce(array_agg(scope.excluded_category_id), '{{}}'), NULL),
    'tag_ids', array_remove(coalesce(array_agg(scope.excluded_tag_id), '{{}}'), NULL)
  ),
  'is_active', promotions.is_active,
  'start_date', promotions.start_date,
  'end_date', promotions.end_date,
  'min_cart_value', promotions.min_cart_value,
  'min_quantity', promotions.min_quantity,
  'first_order_only', promotions.first_order_only,
  'segments', ARRAY(SELECT lower(unnest(promotions.segments))),
  'exclude_segments', ARRAY(SELECT lower(unnest(promotions.exclude_segments))),
  'cart_type_eligibility', promotions.cart_type_eligibility,
  'payment_method_eligibility', promotions.payment_method_eligibility,
  'gate', CASE WHEN promotions.experiment_id IS NOT NULL THEN {GATE_JSON} END,
  'holdout', CASE WHEN NOT promotions.ignores_holdout THEN {HOLDOUT_JSON} END,
  'usage_limit', promotions.usage_limit,
  'usage_limit_per_customer', promotions.usage_limit_per_customer,
  'budget', promotions.budget
)
FROM promotion_scopes AS scope WHERE scope.promotion_id = promotions.id
)"""
"""SQL of type `json` over a row of `promotions`, which `Terms.model_validate_json` reads.

A statement that waited for the row's lock sees the new row but the scopes from before its wait. So
take the lock in one statement, and read the terms in the next.
"""

_BY_ID = text(f"SELECT CAST({TERMS_JSON} AS text) FROM promotions WHERE id = :id")


def read(work: Work, id: UUID) -> Terms:
    if (found := work.session.scalar(_BY_ID, {"id": id})) is None:
        raise NotFound("Promotion")
    return Terms.model_validate_json(found)
