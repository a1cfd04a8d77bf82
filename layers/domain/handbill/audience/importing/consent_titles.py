"""Tells from a column's title whether it is about consent, and whether a yes in it opts in."""

import re

from handbill.audience.importing.meanings import Meaning
from handbill.kit.importing.titles import LONGEST_TITLE, squash

# A consent title is a word that gives its polarity, among words that do not change it.
_FILLER = """(?:e?mails?|emailing|marketing|newsletters?|promotional|promotions|communications?
    |is|has|hs|all|from|to|of|for|and|or|receive|global|customer|buyer|user|contact|gdpr|flag
    |status|state)*"""
_WHEN = "(?:at|on|date|time|datetime|timestamp)"
_POLARITY_WORDS = {
    Meaning.OPT_OUT: """opt(?:ed)?out | (?:un|non)sub(?:scribed?)? | notsubscribed | disabled
        | (?:black|block)list(?:ed)? | suppressed | do(?:not|nt)(?:e?mail|contact|send|market)
        | no(?:e?mails?|marketing|newsletters?) | dnc | abgemeldet | désabonné | désinscrit""",
    Meaning.OPT_IN: """opt(?:ed)?in | subscribed? | consent(?:ed|given)? | newsletter | marketing
        | (?:accepts?|allows?|wants|can)(?:e?mails?|marketing|newsletters?)
        | (?:e?mail|marketing)(?:permission|allowed|enabled) | e?mailable""",
    Meaning.BOUNCED: "(?:hard)?bounced? | hardbouncereason | clean(?:ed|(?=time))",
    Meaning.COMPLAINED: "complained | (?:spam)?complaint | markedasspam",
}
_CONSENT_TITLES = {
    meaning: re.compile(f"{_FILLER}(?:{words}){_FILLER}{_WHEN}?", re.VERBOSE)
    for meaning, words in _POLARITY_WORDS.items()
}
_SMS = re.compile("sms|textmessages?")
_EMAIL = re.compile("mail(?!ing)")
_STATUS_TITLE = re.compile(
    """(e?mail(address)?|subscriber|subscription|member|contact|list|and|or)*status
    | (e?mail(address)?|subscriber|subscription)+state | (e?mail)?suppressions? | subscriptions?""",
    re.VERBOSE,
)
_CONSENT_LIKE = re.compile(
    """consent | opt(ed)?(in|out) | unsub | subscribed | gdpr | suppress | (black|block)list
    | do(not|nt)(e?mail|contact|send) | newsletter | mailinglist | permissionto | einwilligung
    | (accept|allow|agree|want|receive).*(marketing|mail|offers|promo)
    | (marketing|mail|contact)(pref|permi|subscription)""",
    re.VERBOSE,
)
# A title that ends in one of these words goes with a consent column without being one. It must be
# a whole word, or "Valid" would end in "id".
_BESIDE_CONSENT = re.compile(
    r"""(\b|consent|optin|optout|unsub|campaign)
    (id|ip|title|name|reason(\ ?other)?|source|method|level|url|count|rate|updated(\ ?at)?)$""",
    re.VERBOSE,
)
_WORD_BREAK = re.compile(r"[\W_]+|(?<=[a-z])(?=[A-Z])")
_OTHER_CONSENT = re.compile("doubleopt|cookie|tracking")


def consent_of(title: str) -> Meaning | None:
    """The kind of consent column that has this title."""
    squashed = squash(title)[:LONGEST_TITLE]
    names_email = bool(_EMAIL.search(squashed))
    squashed, names_sms = _SMS.subn("email", squashed)
    meaning = _polarity_of(squashed)
    if meaning and names_sms and not names_email:
        is_opt_in = meaning in (Meaning.OPT_IN, Meaning.STATUS)
        return Meaning.SMS_OPT_IN if is_opt_in else Meaning.SMS_OPT_OUT
    if meaning or not _CONSENT_LIKE.search(squashed):
        return meaning
    words = _WORD_BREAK.sub(" ", title[:LONGEST_TITLE]).strip().casefold()
    is_only_whatsapp = "whatsapp" in squashed and not (names_email or names_sms)
    if is_only_whatsapp or _OTHER_CONSENT.search(squashed) or _BESIDE_CONSENT.search(words):
        return None
    return Meaning.UNCLEAR


def _polarity_of(squashed: str) -> Meaning | None:
    if _STATUS_TITLE.fullmatch(squashed):
        return Meaning.STATUS
    if squashed.startswith("optedoutofemail"):  # HubSpot adds the name of a kind of e-mail.
        return Meaning.OPT_OUT
    return next((each for each, form in _CONSENT_TITLES.items() if form.fullmatch(squashed)), None)
