"""How bids reach the processes that run auctions, and what happens when Redis fails."""

from functools import partial
from time import monotonic

import pytest

from handbill.kit import cache, process
from handbill.kit import clock as kit_clock
from handbill.kit.db import driver
from handbill.kit.errors import Unavailable
from handbill.sponsored import bid_book, bid_rows, bid_store
from tests.ads.builders import answer
from tests.kit.network import Relay, refusing_port
from tests.sponsored.auctions import prices

run = partial(driver.run, even_during_outage=True)
BOTH = [("shoe", 1001), ("boot", 10)]


@pytest.fixture
def acme(seller):
    return seller("a")


@pytest.fixture
def shoe(acme, seller, admin):
    """A campaign that leads an auction which this process has already run."""
    campaign = acme.start("shoe", bid=5)
    seller("b").start("boot", bid=1)
    assert prices(admin, "shoe", "boot") == BOTH
    return campaign


@pytest.fixture
def parsed(monkeypatch):
    """The ids of the campaigns that this process takes in."""
    ids, parse = [], bid_rows.parse
    monkeypatch.setattr(bid_rows, "parse", lambda id, body: ids.append(id) or parse(id, body))
    return ids


def test_an_edit_arrives_alone_in_the_auctions_one_round_trip(
    system, acme, shoe, admin, configure, parsed
):
    with Relay(system.postgres.url) as postgres, Relay(system.valkey.url) as redis:
        configure(DATABASE_URL=postgres.url, REDIS_URL=redis.url)
        prices(admin, "shoe")
        answer(acme.edit(shoe, bid=0.5))
        for seen in (postgres.sent, redis.sent, parsed):
            seen.clear()
        assert prices(admin, "shoe", "boot") == [("boot", 501), ("shoe", 10)]
        assert (len(postgres.sent), len(redis.sent), parsed) == (0, 1, [shoe["id"]])


def test_pausing_resuming_and_swapping_products_show_at_once(acme, shoe, admin):
    answer(acme.act(shoe, "pause"))
    assert prices(admin, "shoe", "boot") == [("boot", 10)]
    answer(acme.act(shoe, "start"))
    assert prices(admin, "shoe", "boot") == BOTH
    acme.stock("hat")
    answer(acme.edit(shoe, productIds=["hat"]))
    assert prices(admin, "shoe", "hat") == [("hat", 10)]


@pytest.mark.parametrize(
    "change",
    [
        "UPDATE sponsored_campaigns SET status = 'PAUSED' WHERE company_id = 'a'",
        "UPDATE catalog_products SET in_stock = false WHERE id = 'shoe'",
        "UPDATE catalog_products SET company_id = 'c' WHERE id = 'shoe'",
    ],
)
def test_an_auction_finds_a_change_that_was_never_published(clock, shoe, admin, sql, change):
    sql(change)
    assert prices(admin, "shoe", "boot") == BOTH
    clock.advance(seconds=91)
    assert prices(admin, "shoe", "boot") == [("boot", 10)]


def test_the_minutely_job_finds_it_first_and_resends_nothing_else(
    system, clock, shoe, admin, sql, parsed
):
    system.run_job("feed_catch_up")
    sql("UPDATE sponsored_campaigns SET bid_milli = 500 WHERE company_id = 'a'")
    clock.advance(seconds=60)
    system.run_job("feed_catch_up")
    assert prices(admin, "shoe", "boot") == [("boot", 501), ("shoe", 10)]
    assert parsed == [shoe["id"]]


@pytest.mark.parametrize("flushed", [False, True])
@pytest.mark.parametrize("slow_one", ["publication", "sweep"])
def test_a_slow_writer_cannot_bring_back_a_paused_campaign(
    system, acme, shoe, admin, flushed, slow_one
):
    def overtaken(statement, parameters):
        rows = run(statement, parameters)
        if flushed:
            system.valkey.empty()
        answer(acme.act(shoe, "pause"))
        prices(admin, "shoe")
        return rows

    if slow_one == "sweep":
        assert bid_store.try_sweep(overtaken, kit_clock.now())
    else:
        bid_store.publish(overtaken, [shoe["id"]])
    assert prices(admin, "shoe", "boot") == [("boot", 10)]


def test_a_flush_is_mended_by_the_next_auction_a_page_at_a_time(
    system, acme, shoe, admin, monkeypatch
):
    monkeypatch.setattr(bid_store, "CHANGES_PER_FETCH", 1)
    system.valkey.empty()
    acme.start("hat", bid=3)
    assert prices(admin, "shoe", "boot", "hat") == [("shoe", 1001), ("hat", 1001), ("boot", 10)]


@pytest.mark.parametrize("key", bid_store._KEYS)
def test_one_evicted_key_counts_as_a_flush(acme, shoe, admin, key):
    cache.run(("DEL", key))
    answer(acme.act(shoe, "pause"))
    assert prices(admin, "shoe", "boot") == [("boot", 10)]
    process.reset()
    assert prices(admin, "shoe", "boot") == [("boot", 10)]


def test_the_minutely_job_fills_redis_when_auctions_cannot(system, shoe, admin, monkeypatch):
    def too_slow(*_, **__):
        raise Unavailable("database")

    system.valkey.empty()
    process.reset()
    with monkeypatch.context() as slow_database:
        slow_database.setattr(driver, "run", too_slow)
        assert prices(admin, "shoe", "boot") == []
    cache.run(("DEL", bid_store._LEASE))
    system.run_job("feed_catch_up")
    monkeypatch.setattr(driver, "run", too_slow)
    assert prices(admin, "shoe", "boot") == BOTH


def test_while_one_process_refills_redis_the_others_leave_the_database_alone(
    system, shoe, admin, monkeypatch
):
    system.valkey.empty()
    monkeypatch.setattr(driver, "run", lambda *_, **__: pytest.fail("An auction ran SQL."))

    def meanwhile(statement, parameters):
        assert prices(admin, "shoe", "boot") == BOTH
        return run(statement, parameters)

    assert bid_store.try_sweep(meanwhile, kit_clock.now())


def test_the_log_starts_afresh_when_stopped_campaigns_pile_up(acme, shoe, admin, monkeypatch):
    before = bid_store.fetch(bid_store.Position()).position
    monkeypatch.setattr(bid_store, "_MOST_STOPPED", 0)
    answer(acme.act(shoe, "end"))
    acme.start("hat", bid=3)
    assert prices(admin, "shoe", "boot", "hat") == [("hat", 1001), ("boot", 10)]
    changes = bid_store.fetch(before)
    assert (changes.afresh, len(changes.bodies)) == (True, 2)


def test_a_process_that_hears_nothing_soon_names_no_winners(shoe, admin, monkeypatch):
    with monkeypatch.context() as outage:
        outage.setattr("handbill.kit.cache.run", lambda *commands, **_: [None] * len(commands))
        assert prices(admin, "shoe", "boot") == BOTH
        outage.setattr(bid_book, "monotonic", lambda: monotonic() + 16)
        assert prices(admin, "shoe", "boot") == []
    assert prices(admin, "shoe", "boot") == BOTH


def test_with_redis_down_auctions_answer_and_run_no_sql(system, shoe, admin, configure):
    with refusing_port() as port, Relay(system.postgres.url) as postgres:
        configure(REDIS_URL=f"redis://127.0.0.1:{port}", DATABASE_URL=postgres.url)
        assert prices(admin, "shoe", "boot") == []
        assert postgres.sent == []


def test_with_the_database_down_auctions_go_on(shoe, admin, configure, clock):
    with refusing_port() as port:
        configure(DATABASE_URL=f"postgresql://nobody@127.0.0.1:{port}/none")
        clock.advance(hours=1)
        assert prices(admin, "shoe", "boot") == BOTH
