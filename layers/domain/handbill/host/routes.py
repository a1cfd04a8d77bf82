"""The routes by which the host app sends Handbill its catalogue, carts and users."""

from handbill.audience import activity_routes, labels, users
from handbill.catalog import categories, entries, importing, products
from handbill.catalog.tables import Brand, Category, Company, Product, Seo, Tag
from handbill.host import catalog, erasure, refunds, user_import, user_subscriptions
from handbill.host.connections import routes as connections
from handbill.kit.api.ignored_fields import IgnoredFields
from handbill.kit.api.operations import create, delete, get, post, put
from handbill.orders import importing as order_import
from handbill.orders import reading, reporting
from handbill.promotions import carts, orders, prices
from handbill.promotions.routes.cart_copies import COPY_HAS, SAME_LINES
from handbill.subscriptions.routes import host as redemptions

_NAME_ONLY_ENTRIES = {
    "/host/catalog/tags": Tag,
    "/host/catalog/brands": Brand,
    "/host/companies": Company,
}
_NAME_ONLY_ENTRY = {f"{path}/<id>": table for path, table in _NAME_ONLY_ENTRIES.items()}
_CATEGORY = "/host/catalog/categories/<id>"
_SEO = "/host/catalog/seo/<id>"
_PRODUCT = "/host/catalog/products/<id>"
_CART = "/host/carts/<id>"
_ORDER = "/host/orders/<id>"
_USER = "/host/users/<id>"
_CART_FIELDS = ("customerId", "lines", "code", "subtotal", "discount", "total")
_SAME_CART = IgnoredFields(must_match_unless_copy=_CART_FIELDS, copy_has=COPY_HAS)
_SAME_COUPON = IgnoredFields(
    must_match_unless_copy=("code", "discount", "orderId"), copy_has=COPY_HAS
)
_SAME_CODE = IgnoredFields(must_match=("code",))
_WHOLE_ORDER = IgnoredFields(
    must_match=("total", "amount", "refundAmount", "lines", "items", "productId", "quantity"),
    answered_as={"amount": "total", "refundAmount": "total", "items": "lines"},
)
_SAME_SUMS = IgnoredFields(must_match=("id", "currency", "subtotal", "discount", "total"))
_SAME_AMOUNT = IgnoredFields(must_match=("amount", "shippingAmount", "refundedLines"))
_WHOLE_PLAN = IgnoredFields(must_match=("unusedValue", "sentToWallet", "currency", "endDate"))

ROUTES = [
    *(get(path, entries.browse, table=table) for path, table in _NAME_ONLY_ENTRIES.items()),
    *(get(path, entries.read, table=table) for path, table in _NAME_ONLY_ENTRY.items()),
    *(put(path, entries.save, table=table) for path, table in _NAME_ONLY_ENTRY.items()),
    *(delete(path, catalog.remove, table=table) for path, table in _NAME_ONLY_ENTRY.items()),
    get("/host/catalog/categories", categories.browse),
    get(_CATEGORY, categories.read),
    put(_CATEGORY, categories.save),
    delete(_CATEGORY, catalog.remove, table=Category),
    get("/host/catalog/seo", entries.browse_seo),
    get(_SEO, entries.read_seo),
    put(_SEO, entries.save_seo),
    delete(_SEO, catalog.remove, table=Seo),
    get(f"{_SEO}/usage", catalog.seo_usage),
    get("/host/catalog/products", products.browse),
    post("/host/catalog/products/import", importing.import_products),
    get(_PRODUCT, products.read),
    put(_PRODUCT, products.save),
    delete(_PRODUCT, catalog.remove, table=Product),
    get(_CART, carts.read),
    put(_CART, carts.save, ignored=_SAME_COUPON),
    delete(_CART, carts.remove),
    put(f"{_CART}/coupon", carts.apply_coupon, ignored=SAME_LINES),
    delete(f"{_CART}/coupon", carts.remove_coupon),
    post(f"{_CART}/order", orders.place, ignored=_SAME_CART),
    post("/host/prices", prices.quote, ignored=_SAME_CODE),
    get("/host/orders", reading.browse),
    post("/host/orders/import", order_import.import_orders),
    get(_ORDER, reading.read),
    put(_ORDER, reporting.save, ignored=_SAME_SUMS),
    create(f"{_ORDER}/refunds", refunds.create, ignored=_SAME_AMOUNT),
    post(f"{_ORDER}/refund", refunds.refund_cart_order, ignored=_WHOLE_ORDER),
    post(f"{_ORDER}/cancel", refunds.cancel, ignored=_WHOLE_ORDER),
    get("/host/users", users.browse),
    post("/host/users/import", user_import.import_users),
    get(_USER, users.read),
    put(_USER, users.save),
    delete(_USER, erasure.erase),
    post("/host/segments/<name>/members", labels.change_members),
    get(f"{_USER}/subscription", user_subscriptions.subscription),
    post(
        f"{_USER}/subscription/cancel", user_subscriptions.cancel_subscription, ignored=_WHOLE_PLAN
    ),
    *activity_routes.ROUTES,
    *redemptions.ROUTES,
    *connections.ROUTES,
]
