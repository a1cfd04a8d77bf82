"""The fields and sections that the forms of the kinds of promotion are put together from."""

from dataclasses import replace

from handbill.console import sources
from handbill.console.forms.fields import Field, Folded
from handbill.console.forms.kinds import (
    CHOICE,
    END,
    FLAG,
    MINOR,
    NUMBER,
    PICKS,
    PROSE,
    START,
    WHOLE,
    Kind,
)
from handbill.console.pages.promotions.tiers import TIERS
from handbill.promotions.tables import CartType, PaymentMethod
from handbill.promotions.terms import DiscountType, Stacking

Parts = tuple[Field | str, ...]

_NO_LIMIT = "Blank is no limit."
_AUTOMATIC_OR_NOT = Kind(
    "choice",
    lambda texts: texts[0] == "automatic",
    lambda is_automatic: ["automatic" if is_automatic else ""],
    blank=False,
)
_BY_CODE = ("isAutomatic", "")


def _catalogue_pickers(paths: tuple[str, str, str], label: str) -> Parts:
    """Pickers of products, categories and tags. `label` has a place for that noun."""
    among = (sources.PRODUCTS, sources.CATEGORIES, sources.TAGS)
    return tuple(
        Field(path, label.format(source.name).capitalize(), PICKS, source=source, wide=is_wide)
        for path, source, is_wide in zip(paths, among, (True, False, False), strict=True)
    )


NAME = Field(
    "name", "Name", hint="Customers may see it. An automatic promotion needs one.", wide=True
)
CODE = Field(
    "code", "Code", hint="What customers type.", required=True, codes=("PROMOTION_CODE_EXISTS",)
)
AUTOMATIC_OR_BY_CODE: Parts = (
    NAME,
    Field(
        "isAutomatic",
        "Customers get it",
        _AUTOMATIC_OR_NOT,
        choices=[("", "By typing a code"), ("automatic", "Automatically")],
    ),
    replace(CODE, when=_BY_CODE),
)

PERCENT_OFF = Field("discountValue", "Percentage off", NUMBER, required=True, alias="percentOff")
AMOUNT_OFF = Field("discountValue", "Amount off", MINOR, required=True, alias="amountOff")
PERCENT_OR_AMOUNT: Parts = (
    Field(
        "discountType",
        "Discount",
        CHOICE,
        required=True,
        choices=[(DiscountType.PERCENTAGE, "Percentage"), (DiscountType.FIXED, "Fixed amount")],
        default=DiscountType.PERCENTAGE,
    ),
    replace(PERCENT_OFF, when=("discountType", DiscountType.PERCENTAGE)),
    replace(AMOUNT_OFF, when=("discountType", DiscountType.FIXED)),
)
CAP = Field("maxDiscountCap", "Largest discount", MINOR, f"In one order. {_NO_LIMIT}")
SMALLEST_CART = Field("minCartValue", "Smallest cart", MINOR, "Before any discount.")
BUY_X_GET_Y: Parts = (
    Field("buyQuantity", "Buy", WHOLE, "Three for two is buy 2, get 1.", required=True),
    Field("getQuantity", "Get", WHOLE, "The cheapest items are the ones given.", required=True),
    replace(PERCENT_OFF, label="Percentage off those", hint="100 makes them free.", default=100),
    Field("maxApplications", "Times in one order", WHOLE, _NO_LIMIT),
)
TIER_ROWS = Field(
    "tiers",
    "Tiers",
    TIERS,
    "From the lowest spend up. The highest that the cart reaches applies. Empty a row to drop it.",
    required=True,
    wide=True,
)
SHIPPING: Parts = (
    replace(PERCENT_OFF, label="Percentage off shipping", hint="100 makes it free.", default=100),
    replace(SMALLEST_CART, hint="The goods, after their discounts."),
)

SCOPE: Parts = (
    *_catalogue_pickers(("productIds", "categoryIds", "tagIds"), "{}"),
    Field("brandIds", "Brands", PICKS, source=sources.BRANDS, wide=True),
)
GET_SCOPE: Parts = (
    Folded("What they get: leave all blank for more of what they buy"),
    *_catalogue_pickers(
        ("getScope.productIds", "getScope.categoryIds", "getScope.tagIds"), "{} to get"
    ),
)
EXCLUSIONS: Parts = (
    Folded("Exclusions: these never count, whatever is chosen above"),
    *_catalogue_pickers(
        ("excludedProductIds", "excludedCategoryIds", "excludedTagIds"), "Excluded {}"
    ),
)
LIMITS: Parts = (
    "Dates and limits",
    Field("startDate", "Valid from", START),
    Field("endDate", "Valid until", END),
    Field("usageLimit", "Uses in all", WHOLE, _NO_LIMIT),
    Field("usageLimitPerCustomer", "Uses for each customer", WHOLE, _NO_LIMIT),
    Field("budget", "Budget", MINOR, f"In all orders. {_NO_LIMIT}"),
)
CUSTOMERS: Parts = (
    Folded("Customers: first orders and segments"),
    Field("firstOrderOnly", "Only on a customer's first order", FLAG),
    Field("segments", "Only these segments", PICKS, source=sources.SEGMENTS),
    Field("excludeSegments", "Not these segments", PICKS, source=sources.SEGMENTS),
)
CARTS: Parts = (
    Folded("Carts: size, type and payment"),
    Field("minQuantity", "Fewest items", WHOLE, "Of those that it applies to."),
    Field(
        "cartTypeEligibility",
        "Cart type",
        CHOICE,
        choices=[(each, each.capitalize()) for each in sorted(CartType)],
        default=CartType.ANY,
    ),
    Field(
        "paymentMethodEligibility",
        "Payment method",
        CHOICE,
        choices=[(each, each.capitalize()) for each in sorted(PaymentMethod)],
        default=PaymentMethod.ANY,
    ),
)
_PRIORITY = Field("priority", "Priority", WHOLE._replace(blank=0), "Higher goes first.", default=0)
STACKING: Parts = (
    Folded("With other promotions: stacking and priority"),
    Field(
        "stacking",
        "Stacking",
        CHOICE,
        "The customer gets what saves most: one exclusive promotion, or all the stackable ones.",
        choices=[(each, each.capitalize()) for each in Stacking],
        default=Stacking.EXCLUSIVE,
    ),
    _PRIORITY,
)
SHIPPING_PRIORITY: Parts = (
    Folded("With other promotions: priority"),
    replace(_PRIORITY, hint="A cart gets the best shipping promotion. Higher wins a tie."),
)
DESCRIPTION = Field("description", "Description", PROSE)
LISTING: Parts = (
    Folded("Description and listing"),
    DESCRIPTION,
    Field("isPublic", "List it for customers", FLAG, default=True),
)
CODES_ONLY = Field(
    "codesOnly",
    "Only its single-use codes work",
    FLAG,
    "Its own code is off and unlisted.",
    when=_BY_CODE,
)
