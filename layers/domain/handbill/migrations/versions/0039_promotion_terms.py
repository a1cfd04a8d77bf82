"""Automatic promotions, new kinds and conditions, budgets, and codes that have an owner."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import ARRAY, JSONB

revision = "0039"
down_revision = "0038"

_NEW_TARGETS = {
    "brand_id": "catalog_brands",
    "excluded_product_id": "catalog_products",
    "excluded_category_id": "catalog_categories",
    "excluded_tag_id": "catalog_tags",
    "get_product_id": "catalog_products",
    "get_category_id": "catalog_categories",
    "get_tag_id": "catalog_tags",
}


def upgrade() -> None:
    _add_terms()
    _add_scope_targets()
    op.add_column("promotion_codes", sa.Column("customer_id", sa.Text()))
    op.add_column("promotion_codes", sa.Column("expires_at", sa.DateTime(timezone=True)))


def _add_terms() -> None:
    op.alter_column("promotions", "code", nullable=True)
    op.alter_column("promotions", "discount_value", nullable=True)
    for name, kind, default in (
        ("is_automatic", sa.Boolean(), "false"),
        ("tiers", JSONB(), "[]"),
        ("stacking", sa.String(32), "exclusive"),
        ("priority", sa.BigInteger(), "0"),
        ("first_order_only", sa.Boolean(), "false"),
        ("segments", ARRAY(sa.Text()), "{}"),
        ("exclude_segments", ARRAY(sa.Text()), "{}"),
    ):
        op.add_column("promotions", sa.Column(name, kind, nullable=False, server_default=default))
    for name in (
        "buy_quantity",
        "get_quantity",
        "max_applications",
        "min_quantity",
        "budget",
        "budget_spent",
    ):
        op.add_column("promotions", sa.Column(name, sa.BigInteger()))
    for name, condition in (
        ("promotion_budget_spent_non_negative", "budget_spent >= 0"),
        ("promotion_code_unless_automatic", "is_automatic = (code IS NULL)"),
    ):
        op.create_check_constraint(name, "promotions", condition)
    op.create_index(
        "ix_promotions_automatic",
        "promotions",
        ["end_date"],
        postgresql_where=sa.text("is_automatic AND is_active"),
    )


def _add_scope_targets() -> None:
    table = "promotion_scopes"
    for column, entries in _NEW_TARGETS.items():
        op.add_column(table, sa.Column(column, sa.Text()))
        op.create_foreign_key(f"fk_{table}_{column}", table, entries, [column], ["id"])
        is_set = sa.text(f"{column} IS NOT NULL")
        op.create_index(f"ix_{table}_{column}", table, [column], postgresql_where=is_set)
    op.drop_constraint("promotion_scope_target_check", table)
    one_target = f"num_nonnulls(product_id, category_id, tag_id, {', '.join(_NEW_TARGETS)}) = 1"
    op.create_check_constraint("promotion_scope_target_check", table, one_target)
