"""The console's areas and their tabs. A person is shown those that they may open."""

from collections.abc import Callable
from typing import NamedTuple


class Area(NamedTuple):
    path: str
    label: str
    tabs: tuple[tuple[str, str], ...] = ()


ADVERTISER = "/console/advertiser"
AREAS = (
    Area("/console", "Overview"),
    Area(
        "/console/banners",
        "Banners",
        (("", "Campaigns"), ("/library", "Banners"), ("/placements", "Placements")),
    ),
    Area(
        "/console/ads",
        "Ads",
        (
            ("", "Review queue"),
            ("/campaigns", "Campaigns"),
            ("/sponsored", "Sponsored products"),
            ("/placements", "Inventory"),
            ("/credits", "Credits"),
            ("/earnings", "Earnings"),
        ),
    ),
    Area("/console/coupons", "Promotions", (("", "Promotions"), ("/simulator", "Cart simulator"))),
    Area(
        "/console/offers",
        "Offers",
        (
            ("", "Offers"),
            ("/plans", "Plans"),
            ("/payments", "Payments"),
            ("/wallets", "Wallets"),
            ("/callbacks", "Unmatched callbacks"),
        ),
    ),
    Area(
        "/console/outreach",
        "Outreach",
        (
            ("", "Campaigns"),
            ("/broadcasts", "Broadcasts"),
            ("/templates", "Templates"),
            ("/brand", "Brand"),
            ("/rules", "Sending rules"),
        ),
    ),
    Area("/console/journeys", "Journeys"),
    Area(
        "/console/experiments", "Experiments", (("", "Experiments"), ("/holdout", "Global holdout"))
    ),
    Area(
        "/console/customers",
        "Customers",
        (
            ("", "Users"),
            ("/orders", "Orders"),
            ("/segments", "Segments"),
            ("/import", "Import users"),
            ("/connections", "Connections"),
        ),
    ),
    Area("/console/images", "Images"),
    Area("/console/explain", "Explain"),
    Area("/console/webhooks", "Webhooks"),
    Area("/console/history", "History"),
    Area("/console/exports", "Exports"),
    Area(ADVERTISER, "Campaigns"),
    Area(f"{ADVERTISER}/sponsored", "Sponsored products"),
    Area(f"{ADVERTISER}/placements", "Placements"),
    Area(f"{ADVERTISER}/creatives", "Creatives"),
    Area(f"{ADVERTISER}/credits", "Credits"),
)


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


def menu(can_open: Callable[[str], bool]) -> list[tuple[Area, str]]:
    """Return each area that has a tab that a person may open, with the first such tab's address."""
    tabs = ((area, [area.path + tab for tab, _ in area.tabs] or [area.path]) for area in AREAS)
    return [(area, path) for area, paths in tabs if (path := next(filter(can_open, paths), ""))]


def locate(path: str) -> tuple[Area, tuple[str, str]]:
    """Return the area that a page is in, and the address and label of its tab."""
    area = max((each for each in AREAS if path.startswith(each.path)), key=lambda a: len(a.path))
    tabs = [(area.path + tab, label) for tab, label in area.tabs or (("", area.label),)]
    return area, max((tab for tab in tabs if path.startswith(tab[0])), key=lambda t: len(t[0]))
