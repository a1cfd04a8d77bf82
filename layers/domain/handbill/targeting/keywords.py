"""How text is cut into words, so that a keyword matches whole words in any case and script."""

import unicodedata
from collections.abc import Iterable

MOST_WORDS = 8
"""In a phrase that a rule names."""

_ZERO_WIDTH_SPACE = "\u200b"


def words_of(text: str) -> list[str]:
    """The runs of letters, marks and digits, in the one spelling that is compared."""
    # Symbols go first, since normalising would turn a trade mark sign into letters of its word.
    spaced = "".join(map(_within_word, text))
    folded = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", spaced).casefold())
    # Folding the Turkish capital İ leaves a second dot on the i.
    return folded.replace("i\u0307", "i").split()


def phrases_in(texts: Iterable[str]) -> frozenset[str]:
    """Every phrase that a rule could name and one of these texts holds."""
    return frozenset(
        " ".join(words[start:end])
        for words in map(words_of, texts)
        for start in range(len(words))
        for end in range(start + 1, min(start + MOST_WORDS, len(words)) + 1)
    )


def _within_word(character: str) -> str:
    """A regular expression's `\\w` would not do: it cuts Devanagari words at each vowel sign."""
    kind = unicodedata.category(character)
    # Soft hyphens, joiners and variation selectors only change how a word is drawn.
    if (kind == "Cf" and character != _ZERO_WIDTH_SPACE) or "\ufe00" <= character <= "\ufe0f":
        return ""
    return character if kind[0] in "LMN" else " "
