"""What each column of an imported file is taken for: by its title, unless the caller says."""

import re
from collections.abc import Mapping, Sequence

from handbill.audience import attributes
from handbill.audience.importing import attribute_cells
from handbill.audience.importing.consent_titles import consent_of
from handbill.audience.importing.meanings import CONSENT, KEYS, Meaning
from handbill.kit.errors import Invalid
from handbill.kit.importing.titles import LONGEST_TITLE, check_distinct, indexes_of, squash

_MOST_CONSENT_COLUMNS = 100
_MOST_ATTRIBUTE_COLUMNS = 300

# Each field's titles, in groups. If a file has titles from two groups, the earlier group's is read.
_TITLES = {
    Meaning.ID: ["id userid", "externalid extid", "customerid", "uuid"],
    Meaning.EMAIL: ["email emailaddress", "useremail customeremail", "billingemail"],
    Meaning.NAME: ["name fullname"],
    Meaning.FIRST_NAME: ["firstname", "givenname", "fname", "billingfirstname"],
    Meaning.LAST_NAME: ["lastname", "surname", "familyname", "lname", "billinglastname"],
    Meaning.PHONE: ["mobile mobilenumber", "phone phonenumber", "telephone", "mobilephonenumber"],
    Meaning.ROLE: ["role"],
    Meaning.TIER: ["tier"],
    Meaning.COUNTRY: ["countrycode", "country", "defaultaddresscountrycode", "countryregion"],
    Meaning.TIME_ZONE: ["timezone"],
    Meaning.LANGUAGE: ["language", "preferredlanguage", "locale"],
    Meaning.CREATED_AT: ["createdat", "signupdate", "datejoined", "datecreated", "createdate"],
    Meaning.SEGMENTS: ["segments segment"],
}
_FIELDS = {
    title: (meaning, rank)
    for meaning, groups in _TITLES.items()
    for rank, group in enumerate(groups)
    for title in group.split()
}
# Titles that mean something else in one tool's export, by a title that only that tool has.
_IN_EXPORT_WITH = {
    # Mailchimp leaves OPTIN_TIME empty for a subscriber who did not come through its own form.
    "memberrating": {"optintime": (Meaning.IGNORE, 0), "cc": (Meaning.COUNTRY, 9)},
    # beehiiv's tier is that of the newsletter, and must not replace the user's.
    "apisubscriptionid": {"tier": (Meaning.IGNORE, 0)},
}

_DATE_TITLE = re.compile("(at|edon|date|time|timestamp)$")
_REASON_TITLE = re.compile("(unsub|opt(ed)?out|suppress).*reason")


def field_of(title: str) -> Meaning | None:
    found = _FIELDS.get(squash(title))
    return found[0] if found else None


def choose(titles: Sequence[str], chosen: Mapping[str, Meaning]) -> dict[int, Meaning]:
    """Return the meaning of each column by its index, without the columns that are not known.

    `chosen` is the caller's choice, by a column's title or by its number from 1.
    """
    squashed = [squash(title)[:LONGEST_TITLE] for title in titles]
    known = dict(_FIELDS)
    for telltale in _IN_EXPORT_WITH.keys() & set(squashed):
        known |= _IN_EXPORT_WITH[telltale]
    ranked = {index: known[title] for index, title in enumerate(squashed) if title in known}
    for index, title in enumerate(titles):
        if attribute_cells.key_in(title):
            ranked[index] = (Meaning.ATTRIBUTE, 0)
        elif index not in ranked and (meaning := consent_of(title)):
            ranked[index] = (meaning, 0)
    for name, meaning in chosen.items():
        ranked |= dict.fromkeys(indexes_of(name, squashed), (meaning, -1))
    if CONSENT.isdisjoint(meaning for meaning, _ in ranked.values()):
        # With nothing plainer in the file, a reason for leaving is the only sign that someone left.
        reasons = (index for index, title in enumerate(squashed) if _REASON_TITLE.search(title))
        ranked = dict.fromkeys(reasons, (Meaning.STATUS, 0)) | ranked
    best: dict[Meaning, int] = {}
    for meaning, rank in ranked.values():
        best[meaning] = min(rank, best.get(meaning, rank))
    return {
        index: meaning
        for index, (meaning, rank) in sorted(ranked.items())
        if meaning not in _TITLES or rank == best[meaning]
    }


def opt_in_dates(meanings: Mapping[int, Meaning], titles: Sequence[str]) -> dict[int, set[int]]:
    """For each date of an opt-in that has plainer columns beside it, return those columns."""
    found: dict[int, set[int]] = {}
    for opt_in, others in ((Meaning.OPT_IN, {Meaning.STATUS}), (Meaning.SMS_OPT_IN, set())):
        stating = {index for index, each in meanings.items() if each in {opt_in, *others}}
        dates = {
            index
            for index in stating
            if meanings[index] is opt_in and _DATE_TITLE.search(squash(titles[index]))
        }
        if plainer := stating - dates:
            found |= dict.fromkeys(dates, plainer)
    return found


def attribute_names(meanings: Mapping[int, Meaning], titles: Sequence[str]) -> dict[int, str]:
    """Name each column that is kept as an attribute, as in `attributes.plan`."""
    names = {}
    for index, meaning in meanings.items():
        if meaning is Meaning.ATTRIBUTE:
            key = " ".join((attribute_cells.key_in(titles[index]) or titles[index]).split())
            try:
                names[index] = attribute_cells.PREFIX + attributes.check_key(key)
            except ValueError as error:
                fault = f"cannot have column {index + 1} kept as an attribute: {error}"
                raise Invalid({"body": fault}) from None
    if len(names) > _MOST_ATTRIBUTE_COLUMNS:
        raise Invalid({"body": f"has over {_MOST_ATTRIBUTE_COLUMNS} columns of attributes"})
    return names


def check(meanings: Mapping[int, Meaning], line: int) -> None:
    """Refuse a header that names nobody, or has two columns for one field."""
    if KEYS.isdisjoint(meanings.values()):
        raise Invalid({"body": "has no column that is taken for id or email"})
    if sum(meaning in CONSENT for meaning in meanings.values()) > _MOST_CONSENT_COLUMNS:
        raise Invalid({"body": f"has over {_MOST_CONSENT_COLUMNS} columns about consent"})
    check_distinct({index: each for index, each in meanings.items() if each in _TITLES}, line)
