"""A cart, indexed once so that each promotion finds its lines without reading them all."""

from collections import defaultdict

from handbill.promotions.cart_contents import CartContents
from handbill.promotions.terms import ProductSet, Terms


class CartSummary:
    """Lines are named by their position in the cart."""

    def __init__(self, cart: CartContents) -> None:
        self.contents = cart
        self.lines = cart.lines
        self.totals = [line.total for line in cart.lines]
        self.subtotal = sum(self.totals)
        # This order is the same however the host listed the lines, so it can settle ties.
        self.by_product = sorted(range(len(cart.lines)), key=self._product_order)

        self._of_product: dict[str, list[int]] = defaultdict(list)
        self._of_category: dict[str, list[int]] = defaultdict(list)
        self._of_tag: dict[str, list[int]] = defaultdict(list)
        self._of_brand: dict[str, list[int]] = defaultdict(list)
        for position, line in enumerate(cart.lines):
            self._of_product[line.product_id].append(position)
            for category_id in line.category_ids:
                self._of_category[category_id].append(position)
            for tag_id in line.tag_ids:
                self._of_tag[tag_id].append(position)
            if line.brand_id is not None:
                self._of_brand[line.brand_id].append(position)
        self._products = frozenset(self._of_product)
        self._categories = frozenset(self._of_category)
        self._tags = frozenset(self._of_tag)
        self._brands = frozenset(self._of_brand)
        self._all_ids = self._products | self._categories | self._tags | self._brands

    def eligible(self, terms: Terms) -> list[int]:
        """The lines that are in the promotion's scope and not excluded, in product order."""
        # Most promotions miss most carts, and this one look tells so.
        ids = terms.scope.all_ids
        if ids and ids.isdisjoint(self._all_ids):
            return []
        return self._covered(terms.scope, terms.excluded)

    def rewardable(self, terms: Terms) -> list[int]:
        """The lines that buy-X-get-Y may reward, in product order."""
        return self._covered(terms.get_scope or terms.scope, terms.excluded)

    def total_of(self, positions: list[int]) -> int:
        return sum(self.totals[position] for position in positions)

    def units_of(self, positions: list[int]) -> int:
        return sum(self.lines[position].quantity for position in positions)

    def _covered(self, scope: ProductSet, excluded: ProductSet) -> list[int]:
        if not scope and not excluded:
            return self.by_product
        covered = self._lines_in(scope) if scope else set(self.by_product)
        if excluded:
            covered -= self._lines_in(excluded)
        return [position for position in self.by_product if position in covered]

    def _lines_in(self, products: ProductSet) -> set[int]:
        return {
            position
            for ids, lines_of in (
                (self._products & products.product_ids, self._of_product),
                (self._categories & products.category_ids, self._of_category),
                (self._tags & products.tag_ids, self._of_tag),
                (self._brands & products.brand_ids, self._of_brand),
            )
            for each in ids
            for position in lines_of[each]
        }

    def _product_order(self, position: int) -> tuple[str, int, int, str]:
        line = self.lines[position]
        return line.product_id, line.unit_price, line.quantity, line.line_id or ""
