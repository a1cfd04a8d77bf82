"""Every package's tables, as the migrations must leave them."""

from importlib import import_module

from handbill.kit.db.tables import Table

for package in (
    "kit.feed",
    "catalog",
    "media",
    "experiments",
    "banners",
    "credits",
    "ads",
    "orders",
    "promotions",
    "audience",
    "sponsored",
    "subscriptions",
    "messaging",
    "outreach",
    "journeys",
    "retention",
    "exports",
    "webhooks",
    "host.connections",
):
    import_module(f"handbill.{package}.tables")
import_module("handbill.audience.activity_tables")
import_module("handbill.audience.segment_tables")
import_module("handbill.messaging.click_tables")
import_module("handbill.messaging.order_tables")
import_module("handbill.messaging.template_tables")
import_module("handbill.promotions.cart_tables")
import_module("handbill.promotions.usage_tables")
import_module("handbill.sponsored.event_tables")

METADATA = Table.metadata
