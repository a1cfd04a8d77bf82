"""Countries' English names, which CRMs and mailing tools export in place of codes."""

from functools import cache

from handbill.kit import countries
from handbill.kit.importing.titles import squash

# The tz database's table has a short name for each country. These are the other usual ones.
_OTHER_NAMES = {
    "AS": ["American Samoa"],
    "CD": ["Democratic Republic of the Congo"],
    "CG": ["Republic of the Congo"],
    "CI": ["Ivory Coast", "Cote d'Ivoire"],
    "CZ": ["Czechia"],
    "GB": ["Britain (UK)", "Great Britain"],
    "KP": ["Korea (North)"],
    "KR": ["Korea (South)", "Republic of Korea"],
    "MM": ["Myanmar"],
    "NL": ["The Netherlands"],
    "RU": ["Russian Federation"],
    "SZ": ["Eswatini"],
    "TR": ["Türkiye"],
    "US": ["United States of America", "USA"],
    "WS": ["Samoa"],
}


def to_code(cell: str) -> str:
    """Return the code of a country's name, and any other text as it is."""
    return _codes().get(squash(cell), cell) if len(cell) > 2 else cell


@cache
def _codes() -> dict[str, str]:
    named = list(countries.names().items())
    named += [(code, name.replace("&", "and").replace("St ", "Saint ")) for code, name in named]
    named += [(code, name) for code, names in _OTHER_NAMES.items() for name in names]
    return {squash(name): code for code, name in named}
