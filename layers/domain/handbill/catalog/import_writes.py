"""The statements of an import. Each one serves a whole batch of products."""

from collections.abc import Collection, Sequence
from typing import Any

import orjson
from sqlalchemy import select

from handbill.catalog import entries
from handbill.catalog.products import MEMBERSHIPS, ProductDetails
from handbill.catalog.tables import Entry, Product
from handbill.kit.db.lists import is_among
from handbill.kit.db.work import Work
from handbill.kit.importing import runs

Fields = dict[str, Any]

_COLUMNS = ", ".join(["name", *ProductDetails.model_fields])
_CREATE = """
INSERT INTO catalog_products
  (id, name, brand_id, company_id, price, url, image_url, in_stock, updated_at)
SELECT id, name, brand_id, company_id, price, url, image_url, coalesce(in_stock, true), :now
FROM json_populate_recordset(CAST(NULL AS catalog_products), CAST(:products AS json))
ON CONFLICT DO NOTHING RETURNING id
"""
_UPDATE = f"""
UPDATE catalog_products SET updated_at = :now,
  ({_COLUMNS}) = (SELECT {_COLUMNS} FROM jsonb_populate_record(catalog_products, sent))
FROM jsonb_array_elements(CAST(:products AS jsonb)) AS sent
WHERE id = sent ->> 'id' AND id = ANY(CAST(:ids AS text[]))
"""
_MAKE_ENTRIES = """
INSERT INTO {table} (id, name, updated_at)
SELECT id, id, :now FROM unnest(CAST(:ids AS text[])) AS id
ON CONFLICT DO NOTHING RETURNING id
"""
# A nightly import repeats nearly every link, so only those that differ are written.
_REPLACE_LINKS = """
WITH sent AS (
  SELECT * FROM unnest(
    CAST(:product_ids AS text[]), CAST(:entry_ids AS text[]), CAST(:positions AS bigint[])
  ) AS sent (product_id, {column}, position)
), stored AS (
  SELECT product_id, {column}, position FROM {table}
  WHERE product_id = ANY(CAST(:known_ids AS text[]))
), dropped AS (
  DELETE FROM {table} WHERE (product_id, {column}) IN (
    SELECT product_id, {column} FROM stored EXCEPT SELECT product_id, {column} FROM sent)
)
INSERT INTO {table} (product_id, {column}, position)
SELECT * FROM sent EXCEPT SELECT * FROM stored
ON CONFLICT (product_id, {column}) DO UPDATE SET position = excluded.position
"""


def lock_products(work: Work, ids: Collection[str]) -> set[str]:
    """Lock those of these products that exist, and return their ids."""
    found = select(Product.id).where(is_among(Product.id, ids))
    return set(work.session.scalars(found.with_for_update(key_share=True)))


def make_missing(work: Work, table: type[Entry], ids: Collection[str]) -> int:
    """Make the entries that the catalogue lacks, each named after its id, and count them."""
    if missing := entries.missing_ids(work, table, ids):
        sql = _MAKE_ENTRIES.format(table=table.__tablename__)
        return len(_insert(work, sql, ids=missing))
    return 0


def create(work: Work, products: Sequence[Fields]) -> set[str]:
    """Insert the products that do not exist yet, and return their ids."""
    return _insert(work, _CREATE, products=_json(products)) if products else set()


def update(work: Work, products: Sequence[Fields]) -> None:
    if products:
        ids = [each["id"] for each in products]
        work.run(_UPDATE, products=_json(products), ids=ids, now=work.now)


def replace_links(work: Work, field: str, products: Sequence[Fields], new: set[str]) -> None:
    """Replace this list of each product that gives it. Those in `new` have no links yet."""
    lists = {each["id"]: each[field] for each in products if field in each}
    if not lists:
        return
    column = MEMBERSHIPS[field].column
    work.run(
        _REPLACE_LINKS.format(table=column.class_.__tablename__, column=column.key),
        product_ids=[id for id, entry_ids in lists.items() for _ in entry_ids],
        entry_ids=[id for entry_ids in lists.values() for id in entry_ids],
        positions=[str(at) for entry_ids in lists.values() for at in range(len(entry_ids))],
        known_ids=[id for id in lists if id not in new],
    )


def _insert(work: Work, sql: str, **values: object) -> set[str]:
    """Return the ids of the new rows."""
    ids = {id for (id,) in work.run(sql, now=work.now, **values)}
    runs.replan_for(work, len(ids))
    return ids


def _json(value: object) -> str:
    return orjson.dumps(value).decode()
