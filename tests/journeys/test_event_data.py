"""What a template sees as `event`."""

import json
from uuid import uuid4

import pytest
from sqlalchemy import select

from handbill.audience.activity_tables import Activity
from handbill.feed.event_types import EVENT_TYPES
from handbill.journeys import event_data
from handbill.kit.db.work import transaction
from handbill.kit.feed.tables import FeedEvent
from handbill.messaging import previews
from handbill.messaging.content import Draft, Format
from handbill.messaging.protocol import Channel
from handbill.messaging.tables import SourceKind
from tests.banners.builders import ok
from tests.promotions.shop import NOW, Shop, line

LISTING = """{% for product in event.products %}
[![{{ product.name }}]({{ product.imageUrl }} "240")]({{ product.url }})
**{{ product.name }}**, {{ product.quantity }} at {{ product.price }}
{% endfor %}"""


@pytest.fixture
def store(signed_in, clock, configure):
    configure(APP_BASE_URL="https://shop.example")
    clock.set(NOW)
    return Shop(signed_in)


@pytest.fixture
def seen(system, clock):
    def of_carts_and_orders():
        clock.advance(hours=1)
        system.run_job("feed_catch_up")
        found = select(FeedEvent).where(FeedEvent.type.in_(["cart.abandoned", "order.placed"]))
        with transaction() as work:
            events = work.session.scalars(found.order_by(FeedEvent.seq)).all()
            return event_data.of_feed_events(work, events)

    return of_carts_and_orders


def test_carts_and_orders_bring_their_products(store, seen):
    store.stock("products", "mug", name="Mug", url="/mug", imageUrl="https://cdn.example/m.png")
    store.cart("bought", lines=[line("gone", 500)]), ok(store.order("bought", "left"))
    store.cart("left", lines=[line("mug", 120000, 2), line("gone")])
    order, cart = seen()
    assert (order["orderId"], order["formatted"]["total"]) == ("left", "KES 5.00")
    assert [(each["name"], each["url"]) for each in order["products"]] == [("gone", None)]
    assert (cart["cartId"], len(cart["products"]), cart["moreProducts"]) == ("left", 2, 0)
    assert cart["products"][0] == {
        "id": "mug",
        "name": "Mug",
        "url": "https://shop.example/mug",
        "imageUrl": "https://cdn.example/m.png",
        "quantity": 2,
        "price": "KES 1,200.00",
        "total": "KES 2,400.00",
    }


def test_a_cart_that_changed_hands_shows_nothing_of_its_new_customer(store, seen):
    store.cart("c")
    assert len(seen()[0]["products"]) == 1
    ok(store.send("c", customerId="bob"))
    assert [len(each["products"]) for each in seen()] == [0, 1]


def test_a_long_cart_is_cut_short_and_says_by_how_much(store, seen):
    address = "https://shop.example/" + "x" * 1900
    store.stock("products", "long", url=address, imageUrl=address)
    store.cart("many", lines=[line(f"p{n}") for n in range(30)])
    store.cart("heavy", lines=[line("long")] * 20)
    heavy, many = sorted(seen(), key=lambda each: each["cartId"])
    assert [each["id"] for each in many["products"]] == [f"p{n}" for n in range(20)]
    assert many["moreProducts"] == 10
    assert (len(heavy["products"]), heavy["moreProducts"]) == (8, 12)
    assert len(json.dumps(heavy)) <= event_data.MOST_BYTES


def test_markdown_lists_the_products_and_their_names_stay_text(store, seen):
    name = "<b>[Mug](https://other.example) {{ 1 }}"
    store.stock("products", "mug", name=name, url="/mug", imageUrl="/mug.png")
    store.cart("c", lines=[line("mug"), line("unlisted")])
    [event] = seen()
    draft = Draft(
        channel=Channel.EMAIL,
        source_kind=SourceKind.TEMPLATE,
        source_id=uuid4(),
        title="Your cart",
        message=LISTING,
        format=Format.MARKDOWN,
        data_name="event",
    )
    with transaction() as work:
        html = previews.of_draft(work, draft, data=event).html
    assert 'href="https://shop.example/mug"' in html
    assert 'src="https://shop.example/mug.png"' in html
    assert "&lt;b&gt;[Mug](https://other.example) {{ 1 }}</strong>, 1 at KES 10.00" in html
    assert 'href="https://other.example' not in html
    assert "unlisted" in html


def test_an_activity_gives_its_properties_without_those_too_large():
    rows = [Activity(properties={"plan": "pro", "notes": "x" * size}) for size in (1, 40_000)]
    assert event_data.of_activity(rows) == [{"plan": "pro", "notes": "x"}, {"plan": "pro"}]


def test_a_sample_has_the_shape_of_the_real_thing(store, seen):
    for name, event_type in EVENT_TYPES.items():
        event_type.data.model_validate(event_data.sample(name))
    store.cart("c")
    [real], sample = seen(), event_data.sample("cart.abandoned")
    assert sample.keys() == real.keys()
    assert sample["products"][0].keys() == real["products"][0].keys()
    assert event_data.sample("subscription.ending")["endDay"] == "2027-03-04"
    assert event_data.sample("Product Viewed") == {}
