"""What the recipes' e-mails say, in Markdown. They promise nothing that some shop may not keep."""

from typing import NamedTuple


class Email(NamedTuple):
    subject: str
    preheader: str
    body: str
    button: str


_HELLO = 'Hello {{ user.firstName | default: "there" }},'
_AND_NAME = "{% if user.firstName %}, {{ user.firstName }}{% endif %}"
# The step's promotion can be changed later, to one that is no percentage.
_DISCOUNT = "{% if coupon.percentOff %}{{ coupon.percentOff }}% off{% else %}a discount{% endif %}"
_END_DAY = '{{ event.endDay | date: "%-d %B" }}'

_PRODUCTS = """\
{% for product in event.products %}
---

{% if product.imageUrl %}
[![{{ product.name }}]({{ product.imageUrl }} "160")]({{ product.url }})
{% endif %}
**[{{ product.name }}]({{ product.url }})**
{{ product.quantity }} at {{ product.price }}

{% endfor %}
{% if event.moreProducts %}{% if event.moreProducts > 0 %}
And {{ event.moreProducts }} more.
{% endif %}{% endif %}

---"""

_CODE = """\
> ## {{ coupon.code }}
>
> Your code{% if coupon.validUntil %}, until {{ coupon.validUntil | date: "%-d %B" }}{% endif %}

It is yours alone, and works once. Sign in, then enter it at checkout."""

WELCOME = Email(
    f"Welcome{_AND_NAME}",
    "Your account is ready, and we are glad to have you.",
    f"""\
# It is good to have you here

{_HELLO}

Thank you for joining us. Your account is ready, so there is nothing more to set up.

We will write when there is something worth your time. Until then, make yourself at home.""",
    "Have a look around",
)

FIRST_STEPS = Email(
    "Not sure where to begin?",
    "Three ways to find the right thing.",
    f"""\
# A good place to start

{_HELLO}

The first choice is the hardest. Here are three ways to make it easier:

1. **Begin with what is popular.** Other people have done some of the looking for you.
2. **Start small.** One thing is enough to find out whether we suit you.
3. **Ask us.** If something is unclear, we would rather hear of it.""",
    "Find your first favourite",
)

CART_REMINDER = Email(
    f"You left something in your cart{_AND_NAME}",
    "Here it is, for when you are ready.",
    f"""\
# Still thinking it over?

{_HELLO}

You were nearly there. Here is what you picked out:

{_PRODUCTS}""",
    "Finish your order",
)

CART_CODE = Email(
    f"Here is {_DISCOUNT} to finish your order",
    "A code of your own is inside.",
    f"""\
# A little help to decide

{_HELLO}

If the price made you pause, here is **{_DISCOUNT}**.

{_CODE}

{_PRODUCTS}""",
    "Use your code",
)

CART_LAST_CALL = Email(
    "Still want these?",
    "This is our last note about this cart.",
    f"""\
# One more look

{_HELLO}

In case yesterday was busy, here is your cart again. This is our last note about it.

{_PRODUCTS}""",
    "Finish your order",
)

THANKS = Email(
    f"Thank you for your first order{_AND_NAME}",
    "It means a lot that you chose us.",
    f"""\
# Thank you

{_HELLO}

A first order takes some trust, and we are grateful for yours.

If anything is not as you hoped, please tell us, so that we can put it right.""",
    "Visit us again",
)

COME_AGAIN = Email(
    "How was your first order?",
    "We hope that it was what you wanted.",
    f"""\
# Two weeks on

{_HELLO}

We hope that your first order was what you wanted. If it was, there is more where it came from, \
and your account is ready for the next one.""",
    "See what else there is",
)

MISSED = Email(
    f"It has been a while{_AND_NAME}",
    "Come and see what you have missed.",
    f"""\
# We have missed you

{_HELLO}

It has been some time since your last order, and we wanted to say hello.

Your account is just as you left it. Come and see what catches your eye.""",
    "See what is new",
)

WIN_BACK_CODE = Email(
    f"Come back to {_DISCOUNT}",
    "A code of your own is inside.",
    f"""\
# A welcome back

{_HELLO}

We would love to see you again, so here is **{_DISCOUNT}** for when you return.

{_CODE}""",
    "Use your code",
)

WIN_BACK_LAST_CALL = Email(
    "The door is open",
    "We are here whenever you need us.",
    f"""\
# Whenever you are ready

{_HELLO}

If now is not the time, we understand. If something put you off, we would like to know what it was.

Either way, thank you for having been our customer.""",
    "Take another look",
)

PLAN_ENDING = Email(
    f"Your plan ends on {_END_DAY}",
    "Renew it to carry on without a break.",
    f"""\
# Your plan is nearly over

{_HELLO}

Your {{{{ event.tier | capitalize }}}} plan ends on **{_END_DAY}**.

Renew before then, and everything carries on without a break.""",
    "Renew your plan",
)

PLAN_LAST_CALL = Email(
    "Your plan is about to end",
    "There is still time to renew.",
    f"""\
# There is still time

{_HELLO}

This is our last reminder that your plan ends on **{_END_DAY}**.

If you would rather let it end, there is nothing to do. Thank you for being with us.""",
    "Renew your plan",
)
