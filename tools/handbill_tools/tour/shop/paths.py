"""Where the runner serves the demo shop, and the images of its banners and products."""

from handbill_tools.tour.banners import GENERAL_OFFER, GIFT_CARDS, LOCAL_OFFER

PAGE = "/_local/shop"
CART, SEARCH = f"{PAGE}/cart", f"{PAGE}/search"
WIDE_IMAGE, NARROW_IMAGE = f"{PAGE}/wide.png", f"{PAGE}/narrow.png"
BANNER_IMAGES = {
    GENERAL_OFFER: f"{PAGE}/season.png",
    LOCAL_OFFER: f"{PAGE}/delivery.png",
    GIFT_CARDS: f"{PAGE}/gift-cards.png",
}
_PRODUCT_COLOURS = {
    "demo-atlas": "#1e40af",
    "demo-novel": "#9f1239",
    "demo-pen": "#334155",
    "demo-wool-socks": "#92400e",
    "demo-cotton-socks": "#0e7490",
    "demo-jumper": "#166534",
    "demo-mug": "#6b21a8",
    "demo-lamp": "#b45309",
    "demo-road-shoes": "#b91c1c",
    "demo-canvas-shoes": "#0f766e",
    "demo-trail-shoes": "#3f6212",
    "demo-walking-boots": "#78350f",
    "demo-leather-shoes": "#44403c",
}
PRODUCT_IMAGES = {id: f"{PAGE}/{id}.png" for id in _PRODUCT_COLOURS}
IMAGES = {
    **{
        PRODUCT_IMAGES[id]: (id.split("-")[-1].title(), colour, 400, 240)
        for id, colour in _PRODUCT_COLOURS.items()
    },
    WIDE_IMAGE: ("10% off books", "#1e3a8a", 1200, 280),
    NARROW_IMAGE: ("10% off books", "#1e3a8a", 640, 400),
    BANNER_IMAGES[GIFT_CARDS]: (GIFT_CARDS, "#9d174d", 1200, 280),
    BANNER_IMAGES[GENERAL_OFFER]: (GENERAL_OFFER, "#6b21a8", 1200, 280),
    BANNER_IMAGES[LOCAL_OFFER]: (LOCAL_OFFER, "#115e59", 1200, 280),
}


def product_links(url: str, product: str) -> dict[str, str]:
    """They are whole URLs, since an e-mail would read a path as one on the host's site."""
    return {"url": f"{url}{PAGE}#{product}", "imageUrl": url + PRODUCT_IMAGES[product]}
