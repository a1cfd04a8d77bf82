"""Where the runner serves the demo shop, and the demo banners' images."""

from handbill_tools.tour.banners import GENERAL_OFFER, LOCAL_OFFER

PAGE = "/_local/shop"
CART = f"{PAGE}/cart"
WIDE_IMAGE, NARROW_IMAGE = f"{PAGE}/wide.png", f"{PAGE}/narrow.png"
HOME_IMAGES = {GENERAL_OFFER: f"{PAGE}/season.png", LOCAL_OFFER: f"{PAGE}/delivery.png"}
IMAGES = {
    WIDE_IMAGE: ("10% off books", "#1e3a8a", 1200, 280),
    NARROW_IMAGE: ("10% off books", "#1e3a8a", 640, 400),
    HOME_IMAGES[GENERAL_OFFER]: (GENERAL_OFFER, "#6b21a8", 1200, 280),
    HOME_IMAGES[LOCAL_OFFER]: (LOCAL_OFFER, "#115e59", 1200, 280),
}
