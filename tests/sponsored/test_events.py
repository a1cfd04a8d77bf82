import pytest

from tests.sponsored.traffic import EVENTS, analytics, billed, event, purchase, report, won


@pytest.fixture
def host(signed_in):
    return signed_in("SERVICE")


def test_forged_and_organic_events_and_unknown_fields_are_ignored(system, host, seller, sql):
    acme = seller()
    campaign = acme.start("shoe")
    cheap, dear = won(campaign, 10), won(campaign, 900)
    forged = [dear[:-1], f"{dear.rpartition('.')[0]}.{cheap.rpartition('.')[2]}", "é", "1.."]
    organic = [{"entity": {"type": "product", "id": "shoe"}}, event(None), event("")]
    real = event(cheap, placement={"path": "/search"}, channel="onsite")
    report(host, clicks=[*map(event, forged), *organic, real], pageviews=[{"id": "p"}])
    report(host)
    system.drain()
    assert billed(acme, campaign) == (1, 0.01, {})
    assert sql("SELECT count(*) FROM sponsored_events") == [(1,)]


@pytest.mark.slow
def test_events_are_taken_with_the_database_down_and_billed_with_redis_down(system, host, seller):
    acme = seller()
    campaign = acme.start("shoe")
    system.drain()
    system.postgres.stop()
    try:
        report(host, clicks=[event(won(campaign))])
    finally:
        system.postgres.start()
    system.valkey.stop()
    try:
        system.drain()
    finally:
        system.valkey.start()
    assert billed(acme, campaign) == (1, 0.301, {})


@pytest.mark.parametrize(
    ("body", "field"),
    [
        ({"clicks": [event("x")] * 51}, "clicks"),
        ({"impressions": [{}] * 51}, "impressions"),
        ({"purchases": [purchase("o", "ada", ("p", 1, 1))] * 51}, "purchases"),
        ({"clicks": [{}, event("x", occurredAt="soon")]}, "clicks.1.occurredAt"),
        ({"clicks": [event("x", opaqueUserId="")]}, "clicks.0.opaqueUserId"),
        ({"clicks": ["x"]}, "clicks.0"),
        ({"purchases": [purchase("o", "ada")]}, "purchases.0.items"),
        ({"purchases": [purchase("o", "ada", ("p", 0, 1))]}, "purchases.0.items.0.quantity"),
        ({"purchases": [purchase("o", "ada", ("p", 1, -1))]}, "purchases.0.items.0.unitPrice"),
        ({"purchases": [purchase("o", "ada", ("p", 1, "1"))]}, "purchases.0.items.0.unitPrice"),
        ({"purchases": [purchase("o", "ada", ("p", 10**6, 10**8 - 1))]}, "purchases.0.items"),
    ],
)
def test_bad_input_names_its_field(host, body, field):
    refused = host.post(EVENTS, json=body)
    assert refused.status_code == 400
    assert refused.json()["message"].startswith(f"{field}: ")


def test_the_largest_purchase_fits_the_queue(system, host, sql):
    items = [(f"{number:03}" + "😀" * 125, 1, 1) for number in range(500)]
    report(host, purchases=[purchase("o", "ada", *items)])
    system.drain()
    assert sql("SELECT count(*), sum(amount) FROM sponsored_purchases") == [(500, 50_000)]


def test_major_units_are_read_exactly(system, host, seller):
    acme = seller()
    campaign = acme.start("a", "b", "c")
    clicks = [event(won(campaign, product=id), "ada") for id in "abc"]
    items = [("a", 3, 19.99), ("a", 1, 0.29), ("b", 1, 0.1 + 0.2), ("c", 3, 3.3333)]
    report(host, clicks=clicks, purchases=[purchase("o", "ada", *items)])
    system.drain()
    products = analytics(acme, campaign)["products"]
    assert [each["revenue"] for each in products] == [6026, 30, 1000]
