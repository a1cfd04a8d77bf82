"""The cart simulator: what a made-up cart would cost, and what every promotion does to it.

The form is sent as a query, so a cart can be bookmarked. Each picked product adds two fields to it.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any, NamedTuple
from urllib.parse import urlencode

from sqlalchemy import select

from handbill.catalog.tables import Product
from handbill.console import sources
from handbill.console.forms.errors import renaming_error_fields
from handbill.console.forms.fields import Field, Form, choice
from handbill.console.forms.kinds import LIST, MINOR, PICK, PICKS, START, WHOLE
from handbill.console.forms.posted import BACK, Posted
from handbill.console.pages.registry import Pages
from handbill.console.promotion_sentences import reason_in_words
from handbill.console.visit import Show, SubmittedForm, Visit
from handbill.kit.api.models import validate_input
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid
from handbill.kit.text import is_storable
from handbill.promotions import prices
from handbill.promotions.eligibility import Reason
from handbill.promotions.tables import CartType
from handbill.promotions.terms import ANY
from handbill.promotions.views import PromotionView

PAGES = Pages("/console/coupons/simulator")
_PRODUCTS = Field("products", "Products", PICKS, source=sources.PRODUCTS, wide=True)
_OTHER_GOODS = Field("otherGoods", "Other goods", MINOR, "One item that is not in the catalogue.")
_OTHER_GOODS_ID = "(other goods)"
_CHECKOUT = Form(
    _OTHER_GOODS,
    Field("shipping", "Shipping", MINOR),
    Field("codes", "Codes", LIST, "With commas between them.", wide=True),
    Field(
        "customerId",
        "Customer",
        PICK,
        choices=[("", "A new visitor")],
        source=sources.PEOPLE,
        wide=True,
    ),
    Field("at", "At", START, "Blank is now. With no time, it is the start of the day.", wide=True),
    choice("cartType", "Cart type", (CartType.DIGITAL, CartType.PHYSICAL), default="digital"),
    Field("paymentMethod", "Payment method", hint="As your app names it.", default="online"),
)


class _Row(NamedTuple):
    """A picked product, and the fields of its line."""

    product_id: str
    name: str
    quantity: Field
    unit_price: Field


@PAGES.get("", prices.explain)
def simulate(visit: Visit) -> Show:
    rows = _rows(visit.work, visit.query_form.texts.get(_PRODUCTS.key, ()))
    of_lines = (field for row in rows for field in (row.quantity, row.unit_price))
    form = Form(_PRODUCTS, *of_lines, *_CHECKOUT.fields)
    posted, answer, problem = _with_blanks_filled(form, visit.query_form), None, None
    if BACK not in visit.query:
        try:
            body = _body(form, posted, rows)
            answer = prices.explain(visit.work, body) if body.lines else None
        except Invalid as fault:
            problem = fault
    visit.sent = SubmittedForm(visit.path, posted, problem)
    return Show(
        "promotions/simulator",
        "Cart simulator",
        form=form,
        products=_PRODUCTS,
        rows=rows,
        checkout=_CHECKOUT,
        answer=answer,
        names={row.product_id: row.name for row in rows} | {_OTHER_GOODS_ID: _OTHER_GOODS.label},
        why_not=_why_not,
        ended=_ended(answer, posted) if answer else [],
    )


def address_for(promotion: PromotionView, now: datetime) -> str:
    """The simulator, with this promotion's code and cart type, and its start if that is ahead."""
    start = promotion.start_date
    filled = {
        "codes": not promotion.codes_only and promotion.code,
        "cartType": promotion.cart_type_eligibility != ANY and promotion.cart_type_eligibility,
        "at": start and start > now and START.show(start),
    }
    return f"{PAGES.base}?{urlencode({k: v for k, v in filled.items() if v}, doseq=True)}"


def _rows(work: Work, picked: Sequence[str]) -> list[_Row]:
    """A product that has left the catalogue is known by its id."""
    ids = list(dict.fromkeys(id for id in picked if id and is_storable(id)))
    found = select(Product.id, Product.name, Product.price).where(Product.id.in_(ids))
    known = {id: (name, price) for id, name, price in work.session.execute(found)}
    return [_row(place, id, *known.get(id, (id, None))) for place, id in enumerate(ids)]


def _row(place: int, id: str, name: str, price: int | None) -> _Row:
    quantity = Field(
        f"lines.{place}.quantity", "Quantity", WHOLE, default=1, alias=f"quantity.{id}"
    )
    unit_price = Field(
        f"lines.{place}.unitPrice",
        "Unit price",
        MINOR,
        "The catalogue has no price for it." if price is None else "",
        required=price is None,
        default=price,
        alias=f"price.{id}",
    )
    return _Row(id, name, quantity, unit_price)


def _with_blanks_filled(form: Form, posted: Posted) -> Posted:
    defaults = form.initial_texts(None).items()
    filled = {key: list(text) for key, text in defaults if text and not posted.text(key).strip()}
    return replace(posted, texts=posted.texts | filled)


def _body(form: Form, posted: Posted, rows: Sequence[_Row]) -> prices.ExplainBody:
    typed, faults = form.read(posted)
    if faults:
        raise Invalid(faults)
    typed.pop(_PRODUCTS.name, None)
    lines: list[dict[str, Any]] = [
        {"productId": row.product_id, **typed["lines"][str(place)]}
        for place, row in enumerate(rows)
    ]
    if (amount := typed.pop(_OTHER_GOODS.name, None)) is not None:
        lines.append({"productId": _OTHER_GOODS_ID, "quantity": 1, "unitPrice": amount})
    in_form = {f"lines.{len(rows)}.unitPrice": _OTHER_GOODS.name, "lines": _PRODUCTS.name}
    with renaming_error_fields(lambda name: in_form.get(name, name)):
        return validate_input(prices.ExplainBody.model_validate, typed | {"lines": lines})


def _why_not(outcome: prices.Outcome) -> str:
    if outcome.reason == prices.CODE_NOT_ENTERED:
        return "Its code was not entered."
    return reason_in_words(outcome.reason) if outcome.reason else ""


def _ended(answer: prices.Explanation, posted: Posted) -> list[prices.Outcome]:
    """The ended promotions whose codes were not entered. They pile up, so the page folds them."""
    entered = {code.upper() for code in LIST.read([posted.text("codes")])}
    return [
        outcome
        for outcome in answer.outcomes
        if outcome.reason in (Reason.DISABLED, Reason.EXPIRED) and outcome.code not in entered
    ]
