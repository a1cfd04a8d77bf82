"""Says a promotion's terms in one sentence, and why a cart did not get it."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

from handbill.console.formats import counted, money, percent
from handbill.promotions.admin.bodies import NewPromotion, TierBody
from handbill.promotions.eligibility import Reason
from handbill.promotions.terms import ANY, DiscountType, Stacking
from handbill.promotions.views import PromotionView, TierView

SavedOrDraft = PromotionView | NewPromotion
Ids = Mapping[str, Sequence[str]]
"""Catalogue ids by their kind: `products`, `categories`, `tags` or `brands`."""
Names = Mapping[tuple[str, str], str]
"""The catalogue's names, by kind and id."""

MOST_NAMED = 3
# For each kind: what goes before its names, and how one and how several are counted.
_CATALOGUE_WORDS = {
    "products": ("", "{} chosen product", "{} chosen products"),
    "categories": ("anything in ", "anything in {} category", "anything in {} categories"),
    "tags": ("anything tagged ", "anything with {} tag", "anything with one of {} tags"),
    "brands": ("anything by ", "anything by {} brand", "anything by {} brands"),
}
_REASONS = {
    Reason.DISABLED: "It is disabled.",
    Reason.NOT_STARTED: "It has not started yet.",
    Reason.EXPIRED: "It has expired.",
    Reason.EXPERIMENT_ARM: "An experiment or the holdout keeps it from this customer.",
    Reason.EMPTY_CART: "The cart is empty.",
    Reason.MIN_CART_VALUE: "The cart is below the amount that it asks for.",
    Reason.NO_ELIGIBLE_ITEMS: "Nothing in the cart earns it.",
    Reason.USAGE_LIMIT: "It has no uses left.",
    Reason.CUSTOMER_LIMIT: "This customer has used it as often as one customer may.",
    Reason.CART_TYPE: "It is for another type of cart.",
    Reason.PAYMENT_METHOD: "It is for another way of paying.",
    Reason.MIN_QUANTITY: "The cart has too few of the items that it is for.",
    Reason.NOT_FIRST_ORDER: "It is for first orders, and this customer has ordered before.",
    Reason.SEGMENT: "Its segments leave this customer out.",
    Reason.BUDGET: "What is left of its budget does not cover this cart.",
    Reason.BETTER_OFFER_APPLIED: "Another promotion saves the customer at least as much.",
}


def reason_in_words(reason: Reason | str) -> str:
    return _REASONS[Reason(reason)]


def sentence(view: SavedOrDraft, names: Names | None = None) -> str:
    """What it gives, on what, to whom and how. Dates, uses in all and the budget are left out.

    Products and the like are counted where there are many, or where `names` lacks one.
    """
    names = names or {}
    clauses = [_benefit(view, names), *_bounds(view, names), *_conditions(view), _how(view)]
    if view.stacking is Stacking.STACKABLE and view.discount_type is not DiscountType.SHIPPING:
        clauses.append("on top of other stackable promotions")
    return ", ".join(clauses) + "."


def scope_of(view: SavedOrDraft) -> Ids:
    return {
        "products": view.product_ids,
        "categories": view.category_ids,
        "tags": view.tag_ids,
        "brands": view.brand_ids,
    }


def exclusions_of(view: SavedOrDraft) -> Ids:
    return {
        "products": view.excluded_product_ids,
        "categories": view.excluded_category_ids,
        "tags": view.excluded_tag_ids,
    }


def rewards_of(view: SavedOrDraft) -> Ids:
    if not (rewards := view.get_scope):
        return {}
    return {
        "products": rewards.product_ids,
        "categories": rewards.category_ids,
        "tags": rewards.tag_ids,
    }


def _benefit(view: SavedOrDraft, names: Names) -> str:
    scope = _goods(scope_of(view), names)
    # Buy X get Y and shipping are free unless they have a value.
    value = view.discount_value or Decimal(100)
    match view.discount_type:
        case DiscountType.PERCENTAGE:
            return f"{_off(view.discount_type, value)} {scope or 'everything'}"
        case DiscountType.FIXED:
            off = _off(view.discount_type, value)
            return f"{off} the total of {scope}" if scope else f"{off} the cart"
        case DiscountType.BUY_X_GET_Y:
            bought = f"{view.buy_quantity:,} of {scope or 'anything'}"
            rewards = _goods(rewards_of(view), names)
            earned = f"{view.get_quantity:,} " + (f"of {rewards}" if rewards else "more")
            price = "free" if value == 100 else f"at {percent(value)} off"
            return f"Buy {bought} and get {earned} {price}"
        case DiscountType.TIERED:
            on = f" on {scope}" if scope else ""
            tiers: Sequence[TierView | TierBody] = view.tiers
            steps = [
                f"{money(tier.min_subtotal)}{'' if place else on}"
                f" for {_off(tier.discount_type, tier.discount_value)}"
                for place, tier in enumerate(tiers)
            ]
            return f"Spend {_either(steps)}"
        case DiscountType.SHIPPING:
            shipping = "Free shipping" if value == 100 else f"{percent(value)} off shipping"
            return f"{shipping} with {scope}" if scope else shipping


def _bounds(view: SavedOrDraft, names: Names) -> Iterator[str]:
    if excluded := _goods(exclusions_of(view), names):
        yield f"but not on {excluded}"
    if view.max_applications:
        yield f"at most {_times(view.max_applications)} in an order"
    if view.max_discount_cap is not None:
        yield f"up to {money(view.max_discount_cap)} an order"


def _conditions(view: SavedOrDraft) -> Iterator[str]:
    carts = [
        "" if view.cart_type_eligibility == ANY else view.cart_type_eligibility,
        "carts",
        f"of {money(view.min_cart_value)} or more" if view.min_cart_value else "",
        "" if view.payment_method_eligibility == ANY else f"paid {view.payment_method_eligibility}",
    ]
    if (kind_of_cart := " ".join(filter(None, carts))) != "carts":
        yield f"in {kind_of_cart}"
    if view.min_quantity:
        yield f"when buying at least {counted(view.min_quantity, 'item')}"
    if view.first_order_only:
        yield "on a first order"
    segments = [
        f"{relation} {_segments(listed)}"
        for relation, listed in (("in", view.segments), ("not in", view.exclude_segments))
        if listed
    ]
    if segments:
        yield f"for customers {' and '.join(segments)}"
    if view.usage_limit_per_customer:
        yield f"{_times(view.usage_limit_per_customer)} for each customer"


def _how(view: SavedOrDraft) -> str:
    if view.is_automatic:
        return "with no code needed"
    return "with a single-use code" if view.codes_only else f"with the code {view.code}"


def _goods(ids_by_kind: Ids, names: Names) -> str:
    """Such as "Kettle or anything in Kitchen". It is empty if there are no ids."""
    phrases = []
    for kind, ids in ids_by_kind.items():
        opening, one, several = _CATALOGUE_WORDS[kind]
        known = [names[kind, id] for id in ids if (kind, id) in names]
        if len(ids) > MOST_NAMED or len(known) < len(ids):
            phrases.append((one if len(ids) == 1 else several).format(f"{len(ids):,}"))
        elif known:
            phrases.append(opening + _either(known))
    return _either(phrases)


def _segments(listed: Sequence[str]) -> str:
    if len(listed) > MOST_NAMED:
        return f"any of {len(listed):,} segments"
    return _either([f"“{name}”" for name in listed])


def _off(kind: str, value: Decimal) -> str:
    return f"{money(int(value)) if kind == DiscountType.FIXED else percent(value)} off"


def _times(count: int) -> str:
    return {1: "once", 2: "twice"}.get(count) or f"{count:,} times"


def _either(texts: Sequence[str]) -> str:
    return " or ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))
