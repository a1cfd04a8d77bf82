"""The console's menu: areas, grouped by what people come to do. Each has one or more tabs."""

from collections.abc import Callable
from typing import NamedTuple


class Tab(NamedTuple):
    path: str
    label: str


class Area(NamedTuple):
    label: str
    tabs: tuple[Tab, ...]


def _area(label: str, path: str, *tabs: tuple[str, str]) -> Area:
    """A tab's address is the area's with an ending, unless it is given whole."""
    whole = (Tab(to if to.startswith("/console") else path + to, name) for to, name in tabs)
    return Area(label, tuple(whole) or (Tab(path, label),))


ADVERTISER = "/console/advertiser"
GROUPS = {
    "": (
        _area("Overview", "/console"),
        _area("Campaigns", ADVERTISER),
        _area("Sponsored products", f"{ADVERTISER}/sponsored"),
        _area("Placements", f"{ADVERTISER}/placements"),
        _area("Creatives", f"{ADVERTISER}/creatives"),
        _area("Credits", f"{ADVERTISER}/credits"),
    ),
    "Know your customers": (
        _area("Customers", "/console/customers"),
        _area("Segments", "/console/customers/segments"),
        _area("Orders", "/console/customers/orders"),
        _area(
            "Import", "/console/customers/import", ("", "Customer list"), ("/orders", "Past orders")
        ),
    ),
    "Reach them": (
        _area(
            "Outreach campaigns",
            "/console/outreach",
            ("", "Campaigns"),
            ("/broadcasts", "Broadcasts"),
            ("/templates", "Templates"),
            ("/brand", "Brand"),
            ("/rules", "Sending rules"),
        ),
        _area("Journeys", "/console/journeys"),
        _area(
            "Banner campaigns",
            "/console/banners",
            ("", "Campaigns"),
            ("/library", "Banners"),
            ("/placements", "Placements"),
            ("/console/explain", "Explain a slot"),
        ),
    ),
    "Give discounts": (
        _area(
            "Promotions", "/console/coupons", ("", "Promotions"), ("/simulator", "Cart simulator")
        ),
        _area(
            "Subscription offers",
            "/console/offers",
            ("", "Offers"),
            ("/plans", "Plans"),
            ("/payments", "Payments"),
            ("/wallets", "Wallets"),
            ("/callbacks", "Unmatched callbacks"),
        ),
    ),
    "Sell ad space": (
        _area(
            "Ad campaigns",
            "/console/ads",
            ("", "Review queue"),
            ("/campaigns", "Campaigns"),
            ("/placements", "Inventory"),
            ("/credits", "Credits"),
        ),
        _area("Sponsored products", "/console/ads/sponsored"),
    ),
    "See what it earned": (
        _area(
            "Experiments",
            "/console/experiments",
            ("", "Experiments"),
            ("/holdout", "Global holdout"),
        ),
        _area("Ad earnings", "/console/ads/earnings"),
        _area("Exports", "/console/exports"),
    ),
    "Set up": (
        _area("Connections", "/console/customers/connections"),
        _area("Webhooks", "/console/webhooks"),
        _area("Images", "/console/images"),
        _area("History", "/console/history"),
    ),
}


# The overview offers these to someone who may add things, but has no figures to see.
STARTS = (
    ("/console/banners/campaigns/new", "New banner campaign"),
    ("/console/banners/library/new", "New banner"),
    ("/console/banners/placements/new", "New banner placement"),
    ("/console/ads/placements/new", "New ad placement"),
    ("/console/coupons/new", "New promotion"),
    ("/console/offers/new", "New offer"),
    ("/console/offers/plans/new", "New plan"),
    ("/console/outreach/new", "New outreach campaign"),
    ("/console/outreach/broadcasts/new", "New broadcast"),
    ("/console/outreach/templates/new", "New message template"),
    ("/console/journeys/new", "New journey"),
    ("/console/experiments/new", "New experiment"),
    ("/console/webhooks/new", "New webhook"),
    ("/console/customers/connections/new", "New write key"),
    ("/console/customers/segments/new", "New segment"),
)


def menu(can_open: Callable[[str], bool]) -> dict[str, list[tuple[Area, str]]]:
    """Return, by heading, the areas that a person may open, each with its first such tab."""
    shown: dict[str, list[tuple[Area, str]]] = {}
    for heading, areas in GROUPS.items():
        for area in areas:
            if path := next((tab.path for tab in area.tabs if can_open(tab.path)), ""):
                shown.setdefault(heading, []).append((area, path))
    return shown


def locate(path: str) -> tuple[Area, Tab]:
    """Return the area and the tab that a page is in."""
    tabs = ((area, tab) for areas in GROUPS.values() for area in areas for tab in area.tabs)
    around = ((area, tab) for area, tab in tabs if path.startswith(tab.path))
    return max(around, key=lambda found: len(found[1].path))
