"""A shop that also reports orders and refunds. Keyword arguments are the API's own fields."""

from uuid import uuid4

from tests.banners.builders import ok
from tests.promotions.shop import Shop, line, path

ORDERS = "/host/orders"


def units(quantity=1, **naming):
    return {"quantity": quantity, **(naming or {"productId": "p0"})}


class Till(Shop):
    """Unless told otherwise, an order is ada's, and is one unit of p0 at 1000."""

    def put(self, id, **fields):
        body = {"customerId": "ada", "lines": [line()], **fields}
        return self.host.put(f"{ORDERS}/{id}", json=body)

    def report(self, id, **fields):
        return ok(self.put(id, **fields), 201)

    def get(self, id):
        return ok(self.host.get(f"{ORDERS}/{id}"))

    def listed(self, **query):
        return [order["id"] for order in ok(self.host.get(ORDERS, params=query))["data"]]

    def take_back(self, id, *lines, **fields):
        body = {"refundId": uuid4().hex, "lines": lines, **fields}
        return self.host.post(f"{ORDERS}/{id}/refunds", json=body)

    def repay(self, id, *lines, **fields):
        return ok(self.take_back(id, *lines, **fields), 201)["amount"]

    def cancel(self, id):
        return self.host.post(f"{ORDERS}/{id}/cancel")

    def automatic(self, name, **fields):
        """A stackable promotion with no code. By default it takes 100 off."""
        return self.coupon(None, name=name, isAutomatic=True, stacking="stackable", **fields)

    def sell(self, cart, **fields):
        """Orders a cart that has no code."""
        self.cart(cart, **fields)
        return ok(self.order(cart))

    def spent(self, *promotions):
        """Each one's `usageCount` and `budgetSpent`."""
        found = [ok(self.admin.get(path(each))) for each in promotions]
        return [(each["usageCount"], each["budgetSpent"]) for each in found]
