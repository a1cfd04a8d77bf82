"""The products on the tour, in order. Adding one takes a module and a line in `PRODUCTS`."""

from collections.abc import Mapping
from typing import Protocol

from handbill_tools.tour import (
    ads,
    banners,
    coupons,
    customers,
    decisions,
    experiments,
    exports,
    feed,
    images,
    journeys,
    messages,
    offers,
    outreach,
    promotions,
    sponsored,
    targeting,
    webhooks,
)
from handbill_tools.tour.guide import Guide


class Product(Protocol):
    def set_up(self, guide: Guide) -> dict[str, str]:
        """The first steps, which are also the demo data. Gives the ids that the others need.

        A run that was cut short is repeated from the top, so this makes nothing twice. It
        may run beside the set-up of any other product.
        """

    def walk(self, guide: Guide, ids: Mapping[str, str]) -> None:
        """The other steps. Only a scratch system gets them, so they may leave any mess."""

    def things_to_try(self, url: str, ids: Mapping[str, str]) -> str:
        """Commands to paste, for /_local/try. Each is a line that starts with two spaces."""


PRODUCTS: Mapping[str, Product] = {
    "House banners": banners,
    "Paid ads": ads,
    "Coupons": coupons,
    "Promotions": promotions,
    "Offers and checkout": offers,
    "Outreach": outreach,
    "Customers": customers,
    "Decisions": decisions,
    "Images": images,
    "Messages": messages,
    "The feed": feed,
    "Webhooks": webhooks,
    "Exports": exports,
    "Targeted ads and budgets": targeting,
    "Sponsored products": sponsored,
    "Experiments": experiments,
    "Journeys": journeys,  # It is last, since it runs the jobs days ahead.
}
