"""Colours that stay readable beside a brand's own, by WCAG's measure of contrast."""

from functools import lru_cache

DEFAULT = "#1d4ed8"
WHITE, BLACK, DARK_CARD = "#ffffff", "#000000", "#1f2937"
_READABLE = 4.5


@lru_cache(maxsize=16)
def palette(color: str | None) -> dict[str, str]:
    """Return the colours of a button, of its label, and of a link in light and in dark mode."""
    color = color or DEFAULT
    return {
        "button": color,
        "label": WHITE if contrast(color, WHITE) >= _READABLE else BLACK,
        "link": _readable(color, on=WHITE, towards=BLACK),
        "dark_link": _readable(color, on=DARK_CARD, towards=WHITE),
    }


def contrast(one: str, other: str) -> float:
    darker, lighter = sorted(map(_luminance, (one, other)))
    return (lighter + 0.05) / (darker + 0.05)


def _readable(color: str, *, on: str, towards: str) -> str:
    """Mix in as little black or white as makes the colour readable on this background."""
    pairs = list(zip(_channels(color), _channels(towards), strict=True))
    mixes = (
        "#" + bytes(round(own + (other - own) * tenths / 10) for own, other in pairs).hex()
        for tenths in range(11)
    )
    return next(mix for mix in mixes if contrast(mix, on) >= _READABLE)


def _luminance(color: str) -> float:
    red, green, blue = (
        share / 12.92 if share <= 0.04045 else float(((share + 0.055) / 1.055) ** 2.4)
        for share in (channel / 255 for channel in _channels(color))
    )
    return 0.2126 * red + 0.7152 * green + 0.0722 * blue


def _channels(color: str) -> bytes:
    return bytes.fromhex(color[1:])
