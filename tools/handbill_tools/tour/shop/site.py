"""The demo shop's server. The browser gets only HTML: no token, and none of Handbill's answers."""

import re
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any, Protocol
from urllib.parse import parse_qsl

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from handbill.kit.money import decimals
from handbill_tools.local.gateway import Request, Response
from handbill_tools.local.inline import client_of
from handbill_tools.local.loopback import is_foreign
from handbill_tools.local.stack import Stack
from handbill_tools.tour.artwork import banner
from handbill_tools.tour.guide import Guide, StepError, bearer
from handbill_tools.tour.shop import paths
from handbill_tools.tour.shop.search import MAX_QUERY, Sponsorship, matching
from handbill_tools.tour.shop.visit import DELIVERIES, MAX_QUANTITY, Visit, new_key

_COOKIE = re.compile(r"\bdemo_shop=([0-9a-f]{12})\.([0-9a-f]{12})\b")
_ROUTES = (("GET", paths.PAGE), ("GET", paths.SEARCH), ("POST", paths.CART))
_WHOLE_NUMBER = re.compile("[0-9]{1,15}")
_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).parent),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


class System(Protocol):
    """What the shop needs of the running system."""

    stack: Stack

    def forward(self, request: Request) -> Response: ...
    def token(self, **claims: Any) -> str: ...


class FormError(Exception):
    """The request is not one that the shop's page sends."""


def answer(system: System, request: Request, now: datetime | None = None) -> Response | None:
    """Gives None for a request that is not the shop's. `now` is for a clock that was moved."""
    if request.path in paths.IMAGES:
        return Response(200, [("content-type", "image/png")], banner(*paths.IMAGES[request.path]))
    if (request.method, request.path) not in _ROUTES:
        return None
    if is_foreign(request):
        return _plain(403, "The shop refuses a foreign Host or Origin.")
    try:
        with client_of(system.forward) as client:
            host = Guide(client, system.token(sub="demo-shop", role="SERVICE"))
            return _serve(system, host, request, now or datetime.now(UTC))
    except FormError as error:
        return _plain(400, str(error))
    except StepError:
        return _plain(502, "Handbill did not answer as expected. See the runner's logs.")


def _serve(system: System, host: Guide, request: Request, now: datetime) -> Response:
    currency = system.stack.settings["CURRENCY"]

    def money(minor: int) -> str:
        return f"{Decimal(minor).scaleb(-decimals(currency)):,}"

    known = _COOKIE.search(request.header("cookie"))
    visit = Visit(host, money, *(known.groups() if known else (new_key(), new_key())))
    sponsorship = Sponsorship(host, visit.customer_id, now, decimals(currency))
    if request.path == paths.SEARCH:
        visit.reprice()
        template, extras = (
            "search.html",
            _navigation(host) | _search(host, visit, sponsorship, request),
        )
    elif request.path == paths.PAGE:
        visit.reprice()
        customer = host.acting_as(bearer(system.token(sub=visit.customer_id, role="USER")))
        offers = customer.call("GET", "/api/promotions?includeAutomatic=true")["data"]
        template, extras = "page.html", _navigation(host) | {"offers": offers}
    else:
        _act(visit, sponsorship, dict(parse_qsl(request.body.decode(errors="replace"))))
        template, extras = "cart.html", {}
    html = _TEMPLATES.get_template(template).render(
        extras,
        paths=paths,
        cart=visit.cart,
        products=visit.products,
        notices=visit.notices,
        refused_code=visit.refused_code,
        deliveries=DELIVERIES,
        currency=currency,
        money=money,
    )
    keys = f"{visit.shopper_key}.{visit.cart_key}"
    headers = [
        ("content-type", "text/html; charset=utf-8"),
        ("cache-control", "no-store"),
        ("set-cookie", f"demo_shop={keys}; Path={paths.PAGE}; HttpOnly; SameSite=Lax"),
    ]
    return Response(200, headers, html.encode())


def _navigation(host: Guide) -> dict[str, Any]:
    listed = host.call("GET", "/host/catalog/categories?limit=100")["data"]
    names = {each["id"]: each["name"] for each in listed}
    return {
        "paths": paths,
        "categories": names,
        "query": "",
        "category": "",
        "max_query": MAX_QUERY,
    }


def _search(
    host: Guide, visit: Visit, sponsorship: Sponsorship, request: Request
) -> dict[str, Any]:
    asked = dict(parse_qsl(request.target.partition("?")[2]))
    query, category = " ".join(asked.get("q", "").split()), asked.get("category", "")
    if len(query + category) > MAX_QUERY or not (query + category).isprintable():
        raise FormError(f"q and category take {MAX_QUERY} printable characters.")
    if category:
        query = ""
    sponsored = sponsorship.fill(query, category, visit.products)
    found = [id for id in matching(host, query, category, visit.products) if id not in sponsored]
    return {"query": query, "category": category, "sponsored": sponsored, "found": found}


def _act(visit: Visit, sponsorship: Sponsorship, form: dict[str, str]) -> None:
    match form:
        case {"action": "add", "product": product}:
            if bid := form.get("bid"):
                sponsorship.report_click(bid)
            visit.change_quantity(product, +1)
        case {"action": "take_one", "product": product}:
            visit.change_quantity(product, -1)
        case {"action": "remove", "product": product}:
            visit.change_quantity(product, -MAX_QUANTITY)
        case {"action": "set_delivery", "delivery": delivery} if delivery in DELIVERIES:
            visit.set_delivery(delivery)
        case {"action": "add_code", "code": code}:
            visit.add_code(code)
        case {"action": "remove_code", "code": code}:
            visit.remove_code(code)
        case {"action": "order", "total": total} if _WHOLE_NUMBER.fullmatch(total):
            visit.order(int(total))
            if visit.cart["orderId"]:
                sponsorship.report_purchase(visit.cart)
        case {"action": "start_again"}:
            visit.start_again()
        case _:
            raise FormError("action is unknown, or its field is missing or wrong.")


def _plain(status: int, message: str) -> Response:
    return Response(status, [("content-type", "text/plain; charset=utf-8")], message.encode())
