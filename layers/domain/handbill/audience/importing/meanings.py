"""What a column of a file of users can hold."""

from enum import StrEnum


class Meaning(StrEnum):
    IGNORE = "ignore"
    ID = "id"
    EMAIL = "email"
    NAME = "name"
    FIRST_NAME = "firstName"
    LAST_NAME = "lastName"
    PHONE = "phone"
    ROLE = "role"
    TIER = "tier"
    COUNTRY = "country"
    TIME_ZONE = "timeZone"
    LANGUAGE = "language"
    CREATED_AT = "createdAt"
    SEGMENTS = "segments"
    ATTRIBUTE = "attribute"
    OPT_OUT = "marketingOptOut"
    OPT_IN = "marketingOptIn"
    STATUS = "status"
    UNCLEAR = "unclearConsent"
    BOUNCED = "bounced"
    COMPLAINED = "complained"
    SMS_OPT_OUT = "smsOptOut"
    SMS_OPT_IN = "smsOptIn"


SMS_CONSENT = frozenset({Meaning.SMS_OPT_OUT, Meaning.SMS_OPT_IN})
CONSENT = SMS_CONSENT | {
    Meaning.OPT_OUT,
    Meaning.OPT_IN,
    Meaning.STATUS,
    Meaning.UNCLEAR,
    Meaning.BOUNCED,
    Meaning.COMPLAINED,
}
KEYS = frozenset({Meaning.ID, Meaning.EMAIL})
"""A row needs one of these to say whom it is about."""
