"""The tour's own workings. The whole of it runs in test_wheel.py."""

from contextlib import suppress

import pytest

from handbill_tools.tour import ads, offers, outreach
from handbill_tools.tour.guide import StepError
from handbill_tools.tour.products import PRODUCTS
from tests.tools.guides import InlineGuide


@pytest.fixture
def guide(system):
    return InlineGuide(system)


def row_counts(sql):
    tables = sql("SELECT tablename FROM pg_tables WHERE schemaname = 'public'")
    return {name: sql(f"SELECT count(*) FROM {name}")[0][0] for (name,) in tables}


@pytest.mark.slow
@pytest.mark.parametrize("product", PRODUCTS.values(), ids=PRODUCTS)
def test_demo_data_cut_short_after_every_write_is_finished_without_copies(
    system, guide, sql, product
):
    product.set_up(guide)
    uninterrupted = row_counts(sql)
    system.reset()

    written = set()

    def interrupt_after_a_new_write(answer):
        # An upload's form is asked for on each attempt until its creative exists.
        write = (answer.request.method, answer.request.url, answer.request.content)
        if write[0] != "GET" and write not in written:
            written.add(write)
            raise InterruptedError

    system.client.event_hooks["response"].append(interrupt_after_a_new_write)
    for _ in range(100):
        with suppress(InterruptedError):
            product.set_up(InlineGuide(system))
            break
    else:
        pytest.fail("The set-up never finished.")
    assert row_counts(sql) == uninterrupted


@pytest.mark.slow
def test_demo_data_in_an_older_folder_changes_no_price_or_e_mail_of_its_owners(guide):
    """Such a folder gets each product's set-up, and no history."""
    guide.save("/host/catalog/products/own", {"name": "Own"})
    for product in PRODUCTS.values():
        product.set_up(guide)
    lines = [{"productId": "own", "quantity": 4, "unitPrice": 9000}]
    cart = guide.save("/host/carts/own", {"customerId": "own", "lines": lines, "shipping": 500})
    assert (cart["total"], cart["promotions"], cart["hints"]) == (36_500, [], [])
    assert not any(guide.call("GET", "/api/admin/brand").values())


@pytest.mark.parametrize("domains", ["", "shop.example, jobs.example"])
def test_the_demo_ad_runs_whichever_domains_are_allowed(guide, configure, domains):
    configure(ADS_ALLOWED_DOMAINS=domains)
    ads.set_up(guide)
    assert guide.call("GET", ads.SERVE)["headline"] == ads.BAKERY.headline


@pytest.mark.parametrize("currency", ["KES", "EUR", "JPY", "KWD"])
def test_the_demo_offer_works_in_any_currency_and_any_year(guide, configure, clock, currency):
    configure(CURRENCY=currency)
    offers.set_up(guide)
    clock.set("2100-01-01")
    later = guide.signed_in(role="USER")
    preview = guide.call("POST", offers.PREVIEW, offers.GOLD_WITH_CODE, headers=later)
    assert (preview["savings"], preview["currency"]) == (780, currency)


def test_the_demo_leaves_a_plan_that_was_there_and_takes_only_a_demo_code(guide):
    guide.save(f"{offers.PLANS}/GOLD", {"priceMonthly": 5})
    offers.set_up(guide)
    prices = {plan["tier"]: plan["priceMonthly"] for plan in guide.listed(offers.PLANS)}
    assert prices == {"BASIC": 1300, "GOLD": 5, "PLATINUM": 6500}
    assert [offer["promoCode"] for offer in guide.listed(offers.OFFERS)] == ["DEMO20"]


def test_the_demo_campaigns_send_nothing_and_reach_only_the_demo_segment(system, guide):
    guide.save("/host/users/mine", {"email": "mine@example.com"})
    ids = outreach.set_up(guide)
    system.run_job("outreach_dispatch")
    system.drain()
    assert system.providers.outbox() == []
    assert guide.call("GET", f"{outreach.CAMPAIGNS}/{ids['email']}/audience")["total"] == 3
    for user, shown in (("mine", []), (outreach.FREE_USER, [ids["banner"]])):
        headers = guide.signed_in(sub=user, role="USER")
        inbox = guide.call("GET", f"{outreach.IN_APP}/active", headers=headers)
        assert [campaign["id"] for campaign in inbox["campaigns"]] == shown


def test_an_unexpected_status_fails_the_step_and_shows_the_answer(guide):
    with pytest.raises(StepError, match=r"answered 404, not 200.*PLACEMENT_NOT_FOUND"):
        guide.call("GET", "/banners/serve/nowhere")


def test_a_claim_that_does_not_hold_fails_the_step(guide):
    with pytest.raises(StepError, match="clicks: expected 2, got 1"):
        guide.check("clicks", 1, 2)
