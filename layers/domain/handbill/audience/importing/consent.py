"""What a cell of an imported file says about a person's consent to marketing."""

import re
import unicodedata
from enum import IntEnum
from functools import lru_cache, reduce

from handbill.audience.importing.meanings import Meaning
from handbill.kit.importing import cells
from handbill.kit.importing.titles import squash


class Consent(IntEnum):
    """Where a row's cells disagree, `strictest` says which counts."""

    NOT_STATED = 0
    GIVEN = 1
    UNCLEAR = 2
    PROBABLY_REFUSED = 3
    """A no in a cell that may be misread. It opts out, which can be undone, and does no more."""
    REFUSED = 4
    BOUNCED = 5
    COMPLAINED = 6
    COMPLAINED_AND_BOUNCED = 7


SUPPRESSION_REASONS = {
    "unsubscribe": {Consent.REFUSED},
    "complaint": {Consent.COMPLAINED, Consent.COMPLAINED_AND_BOUNCED},
    "bounce": {Consent.BOUNCED, Consent.COMPLAINED_AND_BOUNCED},
}

# What yes and no mean in each kind of column. In any other, they could mean either.
_YES_AND_NO = {
    Meaning.OPT_OUT: (Consent.REFUSED, Consent.GIVEN),
    Meaning.OPT_IN: (Consent.GIVEN, Consent.REFUSED),
    Meaning.SMS_OPT_OUT: (Consent.REFUSED, Consent.GIVEN),
    Meaning.SMS_OPT_IN: (Consent.GIVEN, Consent.REFUSED),
    Meaning.BOUNCED: (Consent.BOUNCED, Consent.NOT_STATED),
    Meaning.COMPLAINED: (Consent.COMPLAINED, Consent.NOT_STATED),
}
_STATUS_WORDS = {
    word: consent
    for consent, words in {
        Consent.GIVEN: "subscribed subscribe optin optedin consented angemeldet abonné suscrito",
        Consent.REFUSED: """
            unsubscribed unsubscribe unsub optout optedout declined denied refused revoked withdrawn
            blocklisted blacklisted blocked suppressed usersuppressed donotemail donotcontact
            inactive disabled paused cancelled canceled archived deleted redacted
            neversubscribed notsubscribed nonsubscribed transactional nonmarketingcontact
            pending unconfirmed validating needsattention abgemeldet désabonné désinscrit""",
        Consent.BOUNCED: """
            cleaned bounced bounce hardbounce hardbounced undeliverable invalid invalidemail
            unknownuser""",
        Consent.COMPLAINED: "complained complaint spam spamcomplaint spamreport junk",
    }.items()
    for word in words.split()
}
CLEAR_REFUSALS = frozenset(
    phrase.replace("-", space)
    for phrase in [
        "unsubscribed",
        "unsubscribe",
        "unsub",
        "opt-out",
        "opted-out",
        "not-subscribed",
        "non-subscribed",
        "never-subscribed",
        "do-not-email",
        "do-not-mail",
        "do-not-contact",
        "blocklisted",
        "blacklisted",
        "suppressed",
        "cleaned",
        "bounced",
        "hard-bounce",
        "hard-bounced",
        "complained",
        "spam-complaint",
        "abgemeldet",
        "désabonné",
        "désinscrit",
    ]
    for space in ("", " ", "-", "_")
)
"""Cells, in lower case, that say no whatever their column's title is."""
# These are no obstacle, but may describe an account rather than consent, so they lift no opt-out.
_IN_GOOD_STANDING = frozenset({"active", "enabled", "confirmed", "marketingcontact"})
_AGREEMENT = _IN_GOOD_STANDING | {"accepted", "agreed", "allowed", "granted", "given"}
# Only whether a date is there matters, so the order of its day and month does not.
_DATE = re.compile(
    r"""(\d{1,4}[-/.]\ ?\d{1,2}[-/.]\ ?\d{1,4}
       | (\d{1,2}\.?[-\ ])?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?
         [-\ ](\d{1,2},?\ )?\d{2,4}
       )([T,\ ]+\d{1,2}:[\d:.,+\-\s]*(z|[ap]m|utc|gmt)?)?
       | [2-7]\d{4}([.,]\d+)?  # a spreadsheet's count of days
       | [12]\d{9}(\d{3})?     # Unix time""",
    re.VERBOSE | re.IGNORECASE,
)
_NO_DATE = ("0000-00-00", "0001-01-01")  # MySQL, Go and .NET write these for an empty date.
_LISTED_REASON = re.compile(r"""reason['"]: *['"](\w+)""")


def strictest(one: Consent, other: Consent) -> Consent:
    """A complaint does not replace a bounce, since only a bounce stops transactional mail."""
    if {one, other} == {Consent.BOUNCED, Consent.COMPLAINED}:
        return Consent.COMPLAINED_AND_BOUNCED
    return max(one, other)


@lru_cache(maxsize=1024)
def read(meaning: Meaning, cell: str) -> Consent:
    is_opt_in = meaning in (Meaning.OPT_IN, Meaning.SMS_OPT_IN)
    # Spreadsheets write times with no-break spaces, which this turns into plain ones.
    cell = unicodedata.normalize("NFKC", cells.unwrap(cell))
    if not cell or cell == "[]" or cell.startswith(_NO_DATE):
        # A list may mark only those who agreed, so an empty cell there must not pass for a yes.
        return Consent.UNCLEAR if is_opt_in or meaning is Meaning.UNCLEAR else Consent.NOT_STATED
    word = squash(cell)
    if word in _STATUS_WORDS:
        return _STATUS_WORDS[word]
    if reasons := _LISTED_REASON.findall(cell):  # Klaviyo lists its suppressions as JSON.
        listed = (_STATUS_WORDS.get(squash(reason), Consent.UNCLEAR) for reason in reasons)
        return reduce(strictest, listed)
    if meaning is Meaning.UNCLEAR:
        return Consent.UNCLEAR
    if meaning is Meaning.STATUS:
        return Consent.NOT_STATED if word in _IN_GOOD_STANDING else Consent.UNCLEAR
    yes, no = _YES_AND_NO[meaning]
    if cell.lower() in cells.FLAGS:
        return yes if cells.FLAGS[cell.lower()] else no
    if _DATE.fullmatch(cell) or (is_opt_in and word in _AGREEMENT):
        return yes
    return Consent.UNCLEAR
