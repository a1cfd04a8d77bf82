"""Codes that are hard to guess and easy to type."""

import secrets

# Without 0, O, 1, I and L, which are mistaken for each other, and U, which words are made of.
_ALPHABET = b"23456789ABCDEFGHJKMNPQRSTVWXYZ"
_LENGTH = 12  # 59 bits
_ROUNDS = 256 // len(_ALPHABET)
_TO_LETTERS = (_ALPHABET * _ROUNDS).ljust(256)
_UNEVEN = bytes(range(len(_ALPHABET) * _ROUNDS, 256))


def generate(count: int) -> list[str]:
    """Make `count` codes. Whole blocks of random bytes are translated, which suits a large count.

    256 is not a multiple of the alphabet's length, so the highest bytes would favour its first
    letters. Those bytes are thrown away.
    """
    letters = b""
    while (missing := count * _LENGTH - len(letters)) > 0:
        letters += secrets.token_bytes(missing).translate(_TO_LETTERS, _UNEVEN)
    return [letters[at : at + _LENGTH].decode() for at in range(0, len(letters), _LENGTH)]
