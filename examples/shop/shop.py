"""A small shop that has Handbill price its carts, keep its customers and send its receipts.

docs/integrating.md says how to generate `handbill_client` and run this. The shop has no sign-in,
takes no money, and forgets everything when it stops.
"""

from typing import Annotated, Any, NamedTuple, TypeVar
from uuid import uuid4

import click
from flask import Flask, abort, request
from flask.typing import ResponseReturnValue
from handbill_client import AuthenticatedClient, models
from handbill_client.api.host_sync import (
    apply_cart_coupon,
    place_order,
    price_lines,
    put_cart,
    put_category,
    put_product,
    put_user,
)
from handbill_client.api.outreach_admin import send_message
from httpx import Timeout, TransportError
from pydantic import BaseModel, Field, ValidationError
from standardwebhooks import Webhook, WebhookVerificationError
from werkzeug.exceptions import HTTPException

Answer = TypeVar("Answer")


class Product(NamedTuple):
    name: str
    category: str
    price: int
    """In minor units, such as cents."""


CATEGORIES = {"books": "Books", "stationery": "Stationery"}
PRODUCTS = {"atlas": Product("Atlas", "books", 2000), "pen": Product("Pen", "stationery", 300)}
DELIVERY = 400
# The rest of a price is not for a shopper: `notApplied` names promotions that are meant for others.
SHOWN = ("subtotal", "discount", "shipping", "shippingDiscount", "total", "promotions", "hints")


class Customer(BaseModel):
    name: str
    email: str


class Cart(BaseModel):
    customer: str
    items: dict[str, Annotated[int, Field(gt=0)]]
    """How many of each product."""
    code: str | None = None
    delivered: bool = False

    @property
    def shipping(self) -> int:
        return DELIVERY if self.delivered else 0

    def lines(self) -> list[models.CartLine]:
        if unknown := sorted(self.items.keys() - PRODUCTS.keys()):
            abort(400, f"We do not sell {', '.join(unknown)}.")
        return [
            models.CartLine(product_id=id, quantity=quantity, unit_price=PRODUCTS[id].price)
            for id, quantity in self.items.items()
        ]


class Checkout(Cart):
    total: int | None = None
    """What the shopper was shown. Handbill refuses the order at any other total."""


class Refused(Exception):
    def __init__(self, error: models.ErrorBody) -> None:
        super().__init__(error.message)
        self.error = error


def accepted(answer: Answer | models.ErrorBody | None) -> Answer:
    """The generated client returns Handbill's errors. This raises them."""
    if isinstance(answer, models.ErrorBody):
        raise Refused(answer)
    if answer is None:
        raise RuntimeError("Handbill answered with no body.")
    return answer


def send_catalogue(client: AuthenticatedClient) -> None:
    for id, name in CATEGORIES.items():
        accepted(put_category.sync(id, client=client, body=models.CategoryBody(name=name)))
    for id, (name, category, price) in PRODUCTS.items():
        product = models.ProductBody(name=name, category_ids=[category], price=price)
        accepted(put_product.sync(id, client=client, body=product))


def price(client: AuthenticatedClient, cart: Cart) -> models.CartPrice:
    """This stores nothing and holds no code, so it can be called on every page."""
    body = models.PricesBody(
        customer_id=cart.customer,
        lines=cart.lines(),
        shipping=cart.shipping,
        codes=[cart.code] if cart.code else [],
    )
    return accepted(price_lines.sync(client=client, body=body))


def order(client: AuthenticatedClient, cart: Checkout) -> models.PricedCart:
    id = str(uuid4())
    body = models.CartBody(customer_id=cart.customer, lines=cart.lines(), shipping=cart.shipping)
    accepted(put_cart.sync(id, client=client, body=body))
    if cart.code:
        coupon = models.CouponBody(code=cart.code)
        accepted(apply_cart_coupon.sync(id, client=client, body=coupon))
    expected = models.OrderBody(order_id=id, expected_total=cart.total)
    return accepted(place_order.sync(id, client=client, body=expected))


def send_receipt(client: AuthenticatedClient, cart: Cart, placed: models.PricedCart) -> None:
    """The order's id is the idempotency key, so calling this again sends no second receipt."""
    items = [{"name": PRODUCTS[id].name, "quantity": count} for id, count in cart.items.items()]
    data = {"items": items, "total": f"{placed.total / 100:.2f}"}
    body = models.NewMessage.from_dict(
        {"template": "receipt", "userId": cart.customer, "data": data}
    )
    accepted(send_message.sync(client=client, body=body, idempotency_key=str(placed.order_id)))


def for_shopper(priced: models.CartPrice | models.PricedCart) -> dict[str, Any]:
    return {name: value for name, value in priced.to_dict().items() if name in SHOWN}


def make_app(client: AuthenticatedClient, webhook: Webhook) -> Flask:
    app = Flask(__name__)
    # An event may arrive twice, so each is kept under its id. In a database, make that the key.
    heard: dict[str, dict[str, Any]] = {}

    @app.put("/customers/<id>")
    def save_customer(id: str) -> ResponseReturnValue:
        customer = Customer.model_validate_json(request.get_data())
        changes = models.UserChanges(name=customer.name, email=customer.email)
        return accepted(put_user.sync(id, client=client, body=changes)).to_dict()

    @app.post("/price")
    def show_price() -> ResponseReturnValue:
        return for_shopper(price(client, Cart.model_validate_json(request.get_data())))

    @app.post("/checkout")
    def check_out() -> ResponseReturnValue:
        cart = Checkout.model_validate_json(request.get_data())
        try:
            placed = order(client, cart)
        except Refused as refused:
            if refused.error.error_code != "CART_TOTAL_CHANGED":
                raise
            return {"error": "The total has changed.", **for_shopper(price(client, cart))}, 409
        # A real shop now charges `placed.total`, and calls `cancel_order` if the charge fails.
        try:
            send_receipt(client, cart, placed)
        except (Refused, TransportError):  # The order stands, so the shopper must not try again.
            app.logger.exception("No receipt was sent for %s", placed.order_id)
        return {"order": placed.order_id, **for_shopper(placed)}

    @app.post("/webhook")
    def hear() -> ResponseReturnValue:
        try:
            # The signature is of the exact bytes, so they must not be parsed first.
            event = webhook.verify(request.get_data(), dict(request.headers))
        except WebhookVerificationError:
            abort(401, "This is not signed by Handbill.")
        if event["type"] == "order.placed":
            placed = models.OrderPlacedEvent.from_dict(event)
            heard[event["id"]] = {"order": placed.subject.id, "total": placed.data.total}
        return "", 204

    @app.get("/heard")
    def list_heard() -> ResponseReturnValue:
        return list(heard.values())

    @app.errorhandler(Refused)
    def pass_on_refusal(refused: Refused) -> ResponseReturnValue:
        # A 401 or a 403 is about the shop's own token, which is no fault of its customer's.
        status = refused.error.status_code
        return {"error": str(refused)}, 502 if status in (401, 403) else status

    @app.errorhandler(ValidationError)
    def name_bad_fields(error: ValidationError) -> ResponseReturnValue:
        faults = (f"{'.'.join(map(str, e['loc'])) or 'body'}: {e['msg']}" for e in error.errors())
        return {"error": "; ".join(faults)}, 400

    @app.errorhandler(TransportError)
    def report_outage(_error: TransportError) -> ResponseReturnValue:
        return {"error": "Handbill did not answer."}, 502

    @app.errorhandler(HTTPException)
    def answer_in_json(error: HTTPException) -> ResponseReturnValue:
        return {"error": error.description}, error.code or 500

    return app


@click.command(context_settings={"show_default": True})
@click.option("--url", envvar="HANDBILL_URL", required=True, show_envvar=True)
@click.option("--token", envvar="HANDBILL_TOKEN", required=True, show_envvar=True)
@click.option("--secret", envvar="WEBHOOK_SECRET", required=True, show_envvar=True)
@click.option("--port", default=8001)
def main(url: str, token: str, secret: str, port: int) -> None:
    """Send the catalogue to Handbill, then serve the shop on loopback."""
    client = AuthenticatedClient(url, token=token, timeout=Timeout(30))
    try:
        send_catalogue(client)
    except (Refused, TransportError) as error:
        raise click.ClickException(f"Cannot send the catalogue to {url}: {error}") from None
    make_app(client, Webhook(secret)).run("127.0.0.1", port)


if __name__ == "__main__":
    main()
