"""The demo shop's shoe department, whose goods belong to three sellers."""

from typing import NamedTuple

from handbill_tools.tour.guide import Guide
from handbill_tools.tour.promotions import CATEGORIES, CLOTHING
from handbill_tools.tour.shop import paths

CATEGORY = "demo-shoes"
STRIDE, SUMMIT, COBBLER = "demo-stride", "demo-summit", "demo-cobbler"
SELLERS = {STRIDE: "Demo Stride", SUMMIT: "Demo Summit", COBBLER: "Demo Cobbler"}
ROAD, CANVAS = "demo-road-shoes", "demo-canvas-shoes"
TRAIL, BOOTS = "demo-trail-shoes", "demo-walking-boots"


class Pair(NamedTuple):
    name: str
    seller: str
    price: int


PAIRS = {
    ROAD: Pair("Demo road shoes", STRIDE, 7900),
    CANVAS: Pair("Demo canvas shoes", STRIDE, 3500),
    TRAIL: Pair("Demo trail shoes", SUMMIT, 8900),
    BOOTS: Pair("Demo walking boots", SUMMIT, 12000),
    "demo-leather-shoes": Pair("Demo leather shoes", COBBLER, 9500),
}


def add_category(guide: Guide) -> None:
    known = {each["id"] for each in guide.listed("/host/catalog/categories?search=demo-")}
    for id, (name, parent) in {
        CLOTHING: CATEGORIES[CLOTHING],
        CATEGORY: ("Demo shoes", CLOTHING),
    }.items():
        if id not in known:
            guide.save(f"/host/catalog/categories/{id}", {"name": name, "parentId": parent})


def stock(guide: Guide) -> None:
    add_category(guide)
    if any(guide.listed(f"/host/catalog/products?search={ROAD}")):
        return
    url = guide.setting("PUBLIC_URL")
    rows = [
        {"id": id, "name": name, "companyId": seller, "price": price, "categoryIds": [CATEGORY]}
        | paths.product_links(url, id)
        for id, (name, seller, price) in PAIRS.items()
    ]
    rejected = guide.call("POST", "/host/catalog/products/import", rows)["rejected"]
    guide.check("each pair of shoes goes in with its seller's companyId", rejected, [])
