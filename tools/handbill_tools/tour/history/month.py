"""The demo shop's first month, lived through by the functions. Repeating it adds nothing."""

import threading
from collections.abc import Callable
from datetime import datetime, timedelta

from handbill.kit import clock
from handbill_tools.local.child import runner_pipe
from handbill_tools.local.worker import exit_with_parent
from handbill_tools.tour import ads, banners, coupons, decisions, offers, pictures, promotions
from handbill_tools.tour.guide import Guide
from handbill_tools.tour.history import (
    book_club,
    left_carts,
    mailing,
    sales,
    shoe_week,
    shoppers,
    traffic,
    trials,
)
from handbill_tools.tour.history.days import DAYS, days_until
from handbill_tools.tour.history.past import Past
from handbill_tools.tour.products import PRODUCTS

MAILING_DAY = DAYS - 9
SALE_FROM_DAY = DAYS - 4
LETTER_DAY = DAYS - 7
TOP_UP = {"credits": 100, "note": "Top-up"}
REJECTED = "Weekend shifts"
REVIEWERS_NOTE = "We cannot run a claim about pay without a figure. Give the hourly rate."


def live(
    past: Past, now: datetime, banners_are_live: Callable[[Guide], None] = lambda _: None
) -> dict[str, dict[str, str]]:
    """Gives what each product's set-up gave, or nothing if the demo was here before."""
    days = days_until(now, clock.zone())
    opening = days[0].start - timedelta(minutes=10)
    admin = past.at(opening)
    if _opened_at_another_time(admin, opening):
        return {}
    # The banner for Singapore gets no traffic, so the newcomer's own click is its only one.
    banners.set_up(admin)
    banners_are_live(admin)
    home, hero = banners.launch_for_everybody(admin), decisions.set_up(admin)
    coupons.set_up(admin)
    offer = offers.set_up(admin)["offer"]
    ad_campaign, week = ads.open_slot(admin)
    booking = admin.call("GET", f"{ads.REVIEW}/{ad_campaign}")["placements"][0]["id"]

    trials.run_book_sale(past, now)  # It comes before the later promotions, which would apply too.
    for day in days:
        past.at(day.start)
        past.run_job("ad_credit_consume")
        sales.take_orders(past, day)
        sales.sell_plans(past, day)
        if day.number == SALE_FROM_DAY:
            promotions.set_up(past.at(day.start))
        if day.number >= SALE_FROM_DAY:
            sales.take_sale_orders(past, day)
        if day.number == MAILING_DAY:
            mailing.send(past, day, offer)
    _leave_work_for_staff(past, now, week)
    shoppers.bring_in(past, now)
    book_club.send_letter(past, days[LETTER_DAY].start)
    left_carts.remind(past, now)
    shoe_week.live(past, days[-shoe_week.DAYS :])
    trials.begin_checkout_test(past, now)

    admin = past.at(now)
    for ids, usual, clicked in ((home, 150, 0.028), (hero, 80, 0.055)):
        seen = (event for day in days for event in traffic.banner_events(day, ids, usual, clicked))
        past.write("banner_event_writer", seen)
    served = (event for day in days for event in traffic.ad_events(day, booking, 90))
    past.write("ad_event_writer", served)
    for job in ("banner_stats_rollup", "ad_stats_rollup"):
        past.run_job(job)
    return {name: product.set_up(admin) for name, product in PRODUCTS.items()}


def _opened_at_another_time(admin: Guide, opening: datetime) -> bool:
    """Another data folder may have used this database."""
    return any(
        abs(datetime.fromisoformat(slot["createdAt"]) - opening) > timedelta(minutes=10)
        for slot in admin.listed("/team/ads/placements")
        if slot["key"] == ads.KEY
    )


def _leave_work_for_staff(past: Past, now: datetime, price: str) -> None:
    declined = past.at(now - timedelta(minutes=50))
    sales.pay_by_card(past, declined, "demo-member-declined", {"planId": "GOLD"}, "declined")
    sales.promise_a_transfer(past.at(now - timedelta(minutes=20)), "demo-member-by-bank")
    _reject_an_ad(past.at(now - timedelta(minutes=10)), price)


def _reject_an_ad(admin: Guide, price: str) -> None:
    credits = f"/team/credits/{ads.BAKERY.company}"
    if all(entry["note"] != TOP_UP["note"] for entry in admin.listed(f"{credits}/ledger")):
        admin.create(f"{credits}/grants", TOP_UP)
    owner = admin.acting_as(ads.BAKERY.sign_in(admin))
    campaign = owner.ensure(ads.CAMPAIGNS, {"name": REJECTED}, key="name")
    if campaign["status"] == "draft":
        boast = ads.BAKERY._replace(headline="The best pay in town")
        ads.book_and_submit(owner, boast, campaign["id"], price)
    if campaign["status"] != "rejected":
        admin.call("POST", f"{ads.REVIEW}/{campaign['id']}/reject", {"notes": REVIEWERS_NOTE})


def main() -> None:
    """Runs as a child of the runner, which learns of a failure by the pipe's closing.

    It sends None once the home page's banners can be served, and at the end what `live` gave.
    """
    pipe = runner_pipe()
    stack, url, folder, now, runner = pipe.recv()
    threading.Thread(target=exit_with_parent, args=[runner], daemon=True).start()

    def show_banners(admin: Guide) -> None:
        pictures.point_at(admin, url)
        pipe.send(None)

    past = Past(stack)
    with past.entered(folder):
        pipe.send(live(past, now, show_banners))
