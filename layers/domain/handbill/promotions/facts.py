"""What the catalogue says of a cart's products, and what is known of its customer.

`PRODUCTS` and `CUSTOMER` are statements for `Work.run_together`, so they share the round trip that
reads the cart. A caller that has not read it yet passes its `:cart_id`, and NULL for `:product_ids`
and `:customer_id`.
"""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

import orjson

from handbill.promotions.cart_contents import Customer, Line

CUSTOMER_ID = """coalesce(
  CAST(:customer_id AS text), (SELECT customer_id FROM carts WHERE id = :cart_id)
)"""

# The subquery hides a request's ids from the planner, which would otherwise plan anew for each.
PRODUCTS = """
SELECT CAST(json_object_agg(product.id, json_build_object(
  'category_ids', ARRAY(
    SELECT unnest((SELECT ancestor_ids || id FROM catalog_categories WHERE id = category_id))
    FROM catalog_product_categories WHERE product_id = product.id
  ),
  'tag_ids', ARRAY(SELECT tag_id FROM catalog_product_tags WHERE product_id = product.id),
  'brand_id', product.brand_id
)) AS text)
FROM catalog_products AS product
WHERE product.id = ANY(CAST((
  SELECT coalesce(
    CAST(:product_ids AS text[]),
    ARRAY(SELECT line ->> 0 FROM carts, jsonb_array_elements(lines) AS line WHERE id = :cart_id)
  )
) AS text[]))
"""


def segments_sql(customer_id: str) -> str:
    """SQL for an array of the labels and computed segments of the customer with this SQL's id."""
    return f"""ARRAY(
      SELECT unnest(segments) FROM users WHERE users.id = {customer_id}
      UNION ALL
      SELECT name FROM segment_members JOIN segments USING (filling) WHERE user_id = {customer_id}
    )"""


# The host may have reported the order that is being placed, so `:order_id` does not count. It is
# NULL until then. No row is selected for a visitor with no id.
#
# An order that tracking reported first may be stored under a guest's id. Its uses have the cart's
# customer, so they are looked at too.
CUSTOMER = f"""
SELECT CAST(json_build_object(
  'id', customer.id,
  'segments', {segments_sql("customer.id")},
  'has_ordered', EXISTS (
    SELECT FROM orders
    WHERE customer_id = customer.id AND cancelled_at IS NULL AND refunded_at IS NULL
      AND orders.id IS DISTINCT FROM CAST(:order_id AS text)
    OFFSET 0
  ) OR EXISTS (
    SELECT FROM promotion_usages WHERE customer_id = customer.id AND refunded_at IS NULL OFFSET 0
  )
) AS text)
FROM (SELECT {CUSTOMER_ID} AS id OFFSET 0) AS customer
WHERE customer.id IS NOT NULL
"""


class ProductFacts(NamedTuple):
    category_ids: Collection[str] = ()
    tag_ids: Collection[str] = ()
    brand_id: str | None = None


_NOT_IN_CATALOG = ProductFacts()


def parse_products(found: str | None) -> dict[str, ProductFacts]:
    return {id: ProductFacts(**facts) for id, facts in orjson.loads(found or "{}").items()}


def with_facts(lines: Iterable[Line], products: Mapping[str, ProductFacts]) -> list[Line]:
    """The same lines, each with its product's categories, tags and brand."""
    return [
        line._replace(**products.get(line.product_id, _NOT_IN_CATALOG)._asdict()) for line in lines
    ]


def parse_customer(found: str | None) -> Customer:
    """A visitor with no id is in no segment, and has not ordered."""
    return customer_of(**orjson.loads(found)) if found else Customer()


def customer_of(segments: Iterable[str], has_ordered: bool, id: str | None = None) -> Customer:
    return Customer(frozenset(name.lower() for name in segments), has_ordered, id)
