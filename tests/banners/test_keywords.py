import pytest
from hypothesis import given
from hypothesis import strategies as st

from handbill.targeting.fitting import excluding_each_other, fitting_visitors
from handbill.targeting.keywords import MOST_WORDS, phrases_in
from handbill.targeting.rules import Operator, RuleType, first_failed_rule, read_rule
from tests.banners.test_properties import seeded


def rule(keyword, operator=Operator.EQUALS):
    return read_rule(RuleType.KEYWORD, operator, keyword)


def matches(keyword, text):
    return not first_failed_rule([rule(keyword)], {"keyword": phrases_in([text])})


@pytest.mark.parametrize(
    ("keyword", "text", "expected"),
    [
        ("shoes", "(red) Shoes!", True),
        ("shoes", "horseshoes", False),
        ("shoe", "shoes", False),
        ("running shoes", "Trail-Running  shoes", True),
        ("running shoes", "running red shoes", False),
        ("running shoes", "shoes running", False),
        ("straße", "STRASSE", True),
        ("café", "CAFE\N{COMBINING ACUTE ACCENT}", True),
        ("caf", "café", False),
        ("izmir", "İZMİR", True),
        ("nike", "Nike™", True),
        ("tv", "\N{FULLWIDTH LATIN CAPITAL LETTER T}\N{FULLWIDTH LATIN CAPITAL LETTER V}", True),
        ("shoes", "❤\N{VARIATION SELECTOR-16}shoes", True),
        ("shoes", "horse\N{SOFT HYPHEN}shoes", False),
        ("कम", "कमी", False),
    ],
)
def test_a_keyword_matches_whole_words(keyword, text, expected):
    assert matches(keyword, text) is expected


WORDS = st.lists(st.sampled_from(["a", "ab", "b", "é"]), min_size=1, max_size=MOST_WORDS)


@seeded
@given(WORDS, WORDS, WORDS)
def test_a_phrase_matches_where_its_words_stand_together(phrase, before, after):
    keyword, text = " ".join(phrase), " ".join(before + after)
    assert matches(keyword, text.upper()) == (f" {keyword} " in f" {text} ")
    assert matches(keyword, "/".join(before + phrase + after))


def test_a_forecast_tries_a_page_on_each_keyword_by_itself():
    visitors = fitting_visitors([rule(["hats", "shoes"], Operator.IN)])
    assert {("hats",), ("shoes",)} <= {visitor["keyword"] for visitor in visitors}


def test_a_phrase_cannot_be_had_without_its_words():
    assert excluding_each_other([rule("red shoes"), rule("red", Operator.NOT_EQUALS)])
    assert fitting_visitors([rule("red"), rule("shoes"), rule("red shoes", Operator.NOT_EQUALS)])
