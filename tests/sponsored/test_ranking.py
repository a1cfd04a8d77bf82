"""Ranking and pricing. Amounts are thousandths of a credit."""

from collections import Counter
from datetime import UTC, datetime
from decimal import Decimal
from fractions import Fraction
from math import ceil
from random import Random

import pytest

from handbill.sponsored import auction
from handbill.sponsored.eligibility import Bidder, Moment
from handbill.sponsored.ranking import Entrant, rank

FLOOR = 10


def bid(product, amount, quality="1", campaign=None):
    """A product's first letter is its company."""
    return Entrant(campaign or product, product[0], product, amount, Decimal(quality))


def outcome(entrants, left=None, seed=0):
    def can_pay(entrant, price):
        return price <= (left or {}).get(entrant.campaign_id, price)

    return rank(entrants, floor=FLOOR, can_pay=can_pay, chance=Random(seed)).ranked


def prices(entrants, **left):
    return [(each.campaign_id, price) for each, price in outcome(entrants, left)]


@pytest.mark.parametrize(
    ("entrants", "expected"),
    [
        ([bid("a", 5000), bid("b", 4000)], [("a", 4001), ("b", 10)]),
        ([bid("a", 5000)], [("a", 10)]),
        (
            [bid("a1", 5000), bid("a2", 4500), bid("b", 1000)],
            [("a1", 1001), ("a2", 1001), ("b", 10)],
        ),
        ([bid("a", 2000), bid("b", 3000, "0.5")], [("a", 1501), ("b", 10)]),
        ([bid("a", 9000, "0.3"), bid("b", 1000)], [("a", 3335), ("b", 10)]),
        # With floats, 3000 * 0.1 / 0.3 and 2100 / 0.7 are not both whole.
        ([bid("a", 9000, "0.3"), bid("b", 3000, "0.1")], [("a", 1001), ("b", 10)]),
        ([bid("a", 9000, "0.7"), bid("b", 2100)], [("a", 3001), ("b", 10)]),
        ([bid("a", 5000), bid("b", 10, "0.1")], [("a", 10), ("b", 10)]),
        ([bid("a", 5000), bid("b", 9), bid("c", 9000, "0")], [("a", 10)]),
    ],
)
def test_a_winner_pays_just_enough_to_beat_the_next_company(entrants, expected):
    assert prices(entrants) == expected


def test_a_tie_is_drawn_and_costs_the_whole_bid():
    firsts = Counter(outcome([bid("a", 700), bid("b", 700)], seed=seed)[0] for seed in range(400))
    assert {price for _, price in firsts} == {700}
    assert min(firsts.values()) > 160
    assert len(firsts) == 2


def test_more_campaigns_for_one_product_win_no_more_ties():
    entrants = [bid("b", 700), *(bid("a", 700, campaign=f"a{n}") for n in range(9))]
    firsts = Counter(outcome(entrants, seed=seed)[0][0].campaign_id for seed in range(400))
    assert 160 < firsts["b"] < 240
    assert len(firsts) == 10


def test_many_spent_campaigns_for_one_product_are_not_priced_over_and_over():
    entrants = [bid("a", 1000 + n, campaign=str(n)) for n in range(200)]
    entrants += [bid(f"b{n}", 500) for n in range(200)]
    asked = Counter()

    def can_pay(entrant, _price):
        asked[entrant] += 1
        return entrant.bid <= 1000

    ranked = rank(entrants, floor=FLOOR, can_pay=can_pay, chance=Random(0)).ranked
    assert ranked[0] == (entrants[0], 501)
    assert max(asked.values()) <= 2


def test_the_others_are_priced_without_one_who_cannot_pay():
    entrants = [bid("a", 5000), bid("b", 4000), bid("c", 1000)]
    assert prices(entrants, b=1000) == [("a", 1001), ("c", 10)]
    assert prices(entrants, a=2000, b=1000) == [("a", 1001), ("c", 10)]
    assert prices(entrants, a=4000) == [("b", 1001), ("c", 10)]
    assert prices(entrants, a=4001)[0] == ("a", 4001)


def test_a_product_ranks_once_and_by_its_next_bid_if_the_best_cannot_pay():
    entrants = [bid("a", 5000, campaign="high"), bid("a", 3000, campaign="low"), bid("b", 4000)]
    assert prices(entrants) == [("high", 4001), ("b", 10)]
    assert prices(entrants, high=100) == [("b", 3001), ("low", 10)]


def random_entrants(chance):
    products = [company + str(number) for company in "abcd" for number in range(3)]
    quality = {each: chance.choice(["0", "0.1", "0.3", "0.333", "0.7", "1"]) for each in products}
    amounts = [5, 10, 11, 300, 1000, 3000, chance.randrange(1, 10**9)]
    return [
        bid(product, chance.choice(amounts), quality[product], campaign=f"c{number}")
        for number, product in enumerate(chance.choices(products, k=chance.randint(1, 12)))
    ]


def score(entrant):
    return entrant.bid * Fraction(entrant.quality)


def test_every_price_follows_the_rule_and_stays_within_the_floor_the_bid_and_the_budget():
    chance = Random(1)
    for seed in range(1000):
        entrants = random_entrants(chance)
        left = {each.campaign_id: chance.choice([0, 500, 10**9]) for each in entrants}
        ranked = outcome(entrants, left, seed)
        order = [each for each, _ in ranked]
        assert order == sorted(order, key=score, reverse=True)
        assert len({each.product_id for each in order}) == len(order)
        for place, (entrant, price) in enumerate(ranked):
            assert FLOOR <= price <= min(entrant.bid, left[entrant.campaign_id])
            below = [each for each in order[place:] if each.company_id != entrant.company_id]
            asked = ceil(score(below[0]) / Fraction(entrant.quality)) + 1 if below else FLOOR
            assert price == min(entrant.bid, max(FLOOR, asked))


def test_raising_a_bid_never_lowers_its_rank():
    def place(entrants, seed):
        order = [each.campaign_id for each, _ in outcome(entrants, seed=seed)]
        return order.index("c0") if "c0" in order else 99

    chance = Random(2)
    for seed in range(1000):
        first, *others = random_entrants(chance)
        raised = first._replace(bid=first.bid + chance.choice([1, 700, 10**6]))
        assert place([raised, *others], seed) <= place([first, *others], seed)


def random_bidder(chance, number, today):
    daily = chance.choice([None, 1000, 3000, 10_000, 100_000])
    return Bidder(
        id=f"c{number}",
        company_id=chance.choice("abc"),
        bid=chance.choice([300, 1000, chance.randrange(5, 3000)]),
        daily_budget=daily,
        total_left=chance.choice([500, 10**6, 10**6]),
        spent_day=today,
        spent_on_that_day=chance.choice([0, chance.randrange(daily or 1)]),
        starts_at=None,
        ends_at=None,
        keywords=(),
        products=(),
        categories=(),
    )


def test_leaving_out_the_losers_changes_no_winner_and_no_price():
    chance, now = Random(3), datetime(2030, 1, 1, tzinfo=UTC)
    for seed in range(1500):
        moment = Moment(now, now.date(), chance.uniform(0.1, 1))
        bidders = [random_bidder(chance, number, now.date()) for number in range(14)]
        found = [(each, f"{each.company_id}{chance.randrange(8)}") for each in bidders]
        asked = auction.Auction(slots=chance.randint(1, 3))
        everyone = auction.run(found, asked, moment, Random(seed), with_losers=True).ranked
        assert auction.run(found, asked, moment, Random(seed)).ranked == everyone[: asked.slots]
