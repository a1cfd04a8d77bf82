"""What the shop's server asks of Handbill for one shopper. It uses only the `/host` routes."""

from collections.abc import Callable
from secrets import token_hex
from typing import Any
from urllib.parse import urlencode

from handbill_tools.tour.guide import Guide
from handbill_tools.tour.promotions import SHIPPING
from handbill_tools.tour.shop import refusals

DELIVERIES = {"Standard": SHIPPING, "Express": 900}
MAX_QUANTITY = 99
_EMPTY_CART = {"lines": [], "shipping": 0, "orderId": None}


def new_key() -> str:
    return token_hex(6)


class Visit:
    """The shop stores nothing. A cookie has the two keys, and Handbill has the cart."""

    def __init__(
        self, host: Guide, money: Callable[[int], str], shopper_key: str, cart_key: str
    ) -> None:
        self._host, self._money = host, money
        self.shopper_key, self.cart_key = shopper_key, cart_key
        self.notices: list[str] = []
        self.refused_code = ""
        listed = host.call("GET", "/host/catalog/products?limit=100")["data"]
        self.products = {each["id"]: each for each in listed if each["price"] is not None}
        stored = host.send("GET", self._path, status=(200, 404))
        self.cart: Any = stored.json() if stored.is_success else _EMPTY_CART

    @property
    def customer_id(self) -> str:
        return f"demo-visitor-{self.shopper_key}"

    @property
    def _path(self) -> str:
        return f"/host/carts/demo-cart-{self.cart_key}"

    @property
    def _quantities(self) -> dict[str, int]:
        return {line["productId"]: line["quantity"] for line in self.cart["lines"]}

    def reprice(self) -> None:
        """A stored cart is as it was last priced, and the promotions may have changed since."""
        self._leave_ordered_cart()
        if self.cart["lines"]:
            self._save(self._quantities, self.cart["shipping"])

    def change_quantity(self, product: str, by: int) -> None:
        self._leave_ordered_cart()
        quantity = max(0, self._quantities.get(product, 0) + by)
        if quantity and not self._is_on_sale(product):
            self.notices.append("That product is not on sale.")
        elif quantity > MAX_QUANTITY:
            self.notices.append(f"We sell at most {MAX_QUANTITY} of each product.")
        else:
            self._save(self._quantities | {product: quantity}, self.cart["shipping"] or SHIPPING)

    def set_delivery(self, delivery: str) -> None:
        self._leave_ordered_cart()
        self._save(self._quantities, DELIVERIES[delivery])

    def add_code(self, code: str) -> None:
        if not self._is_open:
            return
        typed = {"code": code, "add": True}
        answer = self._host.send("PUT", f"{self._path}/coupon", status=(200, 400, 404), json=typed)
        if answer.is_success:
            self._show(answer.json())
        else:
            self.refused_code = code
            self.notices.append(refusals.why_refused(code, answer.json()))

    def remove_code(self, code: str) -> None:
        if self._is_open and code in self.cart["codes"]:
            query = urlencode({"code": code})
            self._show(self._host.call("DELETE", f"{self._path}/coupon?{query}"))

    def order(self, total: int) -> None:
        """`total` is what the shopper saw, and Handbill refuses the order at any other."""
        if not self._is_open:
            return
        order = {"orderId": f"demo-order-{self.cart_key}", "expectedTotal": total}
        answer = self._host.send("POST", f"{self._path}/order", status=(200, 400, 409), json=order)
        if answer.is_success:
            # A real shop now charges the total, and cancels the order if the charge fails.
            self._show(answer.json())
            return
        error = answer.json()
        if error["errorCode"] not in ("CART_TOTAL_CHANGED", "PROMOTION_NOT_APPLICABLE"):
            self.notices.append(f"Nothing was ordered. {error['message']}")
            return
        self.reprice()  # This also takes off a code that no longer applies.
        was, now = self._money(total), self._money(self.cart["total"])
        change = f"The total has changed from {was} to {now}" if was != now else "The cart changed"
        self.notices.append(f"{change}, so nothing was ordered. Check it, and order again.")

    def start_again(self) -> None:
        if self._is_open:
            self._host.send("DELETE", self._path, status=(204, 404))  # This frees its holds.
        self.shopper_key, self.cart_key, self.cart = new_key(), new_key(), _EMPTY_CART

    @property
    def _is_open(self) -> bool:
        return bool(self.cart["lines"]) and not self.cart["orderId"]

    def _is_on_sale(self, product: str) -> bool:
        return product in self.products and self.products[product]["inStock"]

    def _leave_ordered_cart(self) -> None:
        if self.cart["orderId"]:
            self.cart_key, self.cart = new_key(), _EMPTY_CART

    def _save(self, quantities: dict[str, int], shipping: int) -> None:
        """Prices come from the catalogue, never from the browser."""
        lines = [
            {"productId": id, "quantity": quantity, "unitPrice": self.products[id]["price"]}
            for id, quantity in quantities.items()
            if quantity and self._is_on_sale(id)
        ]
        cart = {"customerId": self.customer_id, "lines": lines, "shipping": shipping}
        self._show(self._host.save(self._path, cart))

    def _show(self, cart: Any) -> None:
        self.cart = cart
        if cart["removed"]:
            removed = [cart["removed"], *cart.get("alsoRemoved", ())]
            self.notices += map(refusals.why_removed, removed)
