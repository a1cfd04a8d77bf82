"""Messages to start from. Each is an e-mail in Markdown that can be sent as it is."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from handbill.messaging.content import Format


@dataclass(frozen=True, kw_only=True)
class Starter:
    name: str
    purpose: str
    title: str
    preheader: str
    message: str
    options: Mapping[str, Any] = field(default_factory=dict)
    """Its other fields, by their names in the API."""
    data: Mapping[str, Any] | None = None
    """A sample of the data that it needs, if it needs any."""

    def fields(self, data_name: str | None = "data") -> dict[str, Any]:
        """Its part of a request's body. `data_name` is what its source calls a message's data."""
        texts = {"title": self.title, "preheader": self.preheader, "message": self.message}
        if self.data:
            texts = {key: text.replace(" data.", f" {data_name}.") for key, text in texts.items()}
        return {**texts, "format": Format.MARKDOWN.value, **self.options}


_ANNOUNCEMENT = """\
# Something new has arrived

Hello {{ user.firstName | default: "there" }},

We have been working on this for a while, and we wanted you to be among the first to see it.

## What you will find

- **More to choose from**, including what you asked for most
- **Less searching**, with the newest things up front
- **The same account**, so there is nothing to set up

[See what's new](/ "button")

Thank you for being with us.
"""

_SALE = """\
# A treat, just for you

Hello {{ user.firstName | default: "there" }},

Had your eye on something? Here is a discount to help make it yours.

> ## {{ coupon.code }}
>
> Your code{% if coupon.validUntil %}, until {{ coupon.validUntil | date: "%-d %B" }}{% endif %}

[Shop the sale](/ "button")

The code is yours alone, and works once. Sign in, then enter it at checkout.
"""

_NEWSLETTER = """\
# The latest from us

Hello {{ user.firstName | default: "there" }}, here is what is worth two minutes of your time.

---

## Just in

The newest arrivals are ready. We picked each one because we would want it ourselves.

[See what's new](/ "button")

---

## Worth another look

Some things stay popular for a reason. [Browse the favourites](/) that people keep coming back for.

---

## Three quick tips

1. **Stay signed in**, and pick up where you left off.
2. **Keep your details current**, so that nothing goes astray.
3. **Add us to your contacts**, and never miss an offer.

Until next time.
"""

_WELCOME = """\
# Welcome{% if user.firstName %}, {{ user.firstName }}{% endif %}

We are glad that you are here. Your account is ready, and getting started takes only a minute.

1. **Look around.** See what is new and what is popular.
2. **Make it yours.** Add your details once, and save time later.
3. **Watch your inbox.** You will hear of our best offers first.

[Get started](/ "button")

See you soon.
"""

_RECEIPT = """\
# Thank you for your order

Hello {{ user.firstName | default: "there" }}, here is your receipt for order \
**{{ data.orderNumber }}**.

| Item | Quantity | Price |
| :-- | --: | --: |
{% for item in data.items %}
| {{ item.name }} | {{ item.quantity }} | {{ item.price }} |
{% endfor %}
| **Total** | | **{{ data.total }}** |

[Go to your account](/ "button")

Keep this e-mail for your records.
"""

ALL = {
    "announcement": Starter(
        name="Announcement",
        purpose="One piece of news, and one button",
        title="Something new has arrived",
        preheader="Be among the first to see it.",
        message=_ANNOUNCEMENT,
    ),
    "sale": Starter(
        name="Sale",
        purpose="A code for each reader. Pick its promotion",
        title="A code just for you{% if user.firstName %}, {{ user.firstName }}{% endif %}",
        preheader="It is yours alone, and it will not last long.",
        message=_SALE,
        options={"uniqueCodes": True, "codeValidDays": 7},
    ),
    "newsletter": Starter(
        name="Newsletter",
        purpose="Three short sections",
        title="The latest from us",
        preheader="New arrivals, old favourites and three quick tips.",
        message=_NEWSLETTER,
    ),
    "welcome": Starter(
        name="Welcome",
        purpose="First steps for someone new",
        title="Welcome{% if user.firstName %}, {{ user.firstName }}{% endif %}",
        preheader="Your account is ready. Here is how to begin.",
        message=_WELCOME,
    ),
    "receipt": Starter(
        name="Receipt",
        purpose="An order's lines and total",
        title="Your receipt for order {{ data.orderNumber }}",
        preheader="Thank you. Your total is {{ data.total }}.",
        message=_RECEIPT,
        options={"transactional": True},
        data={
            "orderNumber": "1042",
            "items": [
                {"name": "Linen shirt", "quantity": 1, "price": "$48.00"},
                {"name": "Wool socks", "quantity": 2, "price": "$18.00"},
            ],
            "total": "$66.00",
        },
    ),
}


def offered(*, has_data: bool) -> dict[str, Starter]:
    """The starters that suit a source whose messages have data of their own, or have none."""
    return {key: starter for key, starter in ALL.items() if has_data or not starter.data}
