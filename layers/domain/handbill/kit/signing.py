"""Tokens that Handbill hands out and must recognise later: `<version>.<payload>.<signature>`."""

from base64 import urlsafe_b64decode, urlsafe_b64encode
from dataclasses import dataclass
from hashlib import blake2b
from hmac import compare_digest

from handbill.kit import process, settings
from handbill.kit.stack_secrets import rotating_keys

_VERSION = b"1."
_SIGNATURE_BYTES = 18


@dataclass(frozen=True)
class SigningSettings:
    signing_key: str = ""
    signing_key_previous: str = ""
    signing_key_pair: str = ""

    def __post_init__(self) -> None:
        if not self.signing_key and not self.signing_key_pair:
            raise settings.SettingError("SIGNING_KEY", "is required")


def sign(purpose: str, payload: bytes) -> str:
    """Make a token. Anyone can read its payload, and it verifies only for the same purpose."""
    signed = _VERSION + _encode(payload)
    return (signed + b"." + _signature(_keys(purpose)[0], signed)).decode()


def verify(purpose: str, token: str) -> bytes | None:
    """The payload, if the current key or the previous one signed the token for this purpose."""
    signed, _, signature = token.encode(errors="replace").rpartition(b".")
    if signed.startswith(_VERSION) and any(
        compare_digest(_signature(key, signed), signature) for key in _keys(purpose)
    ):
        return urlsafe_b64decode(signed.removeprefix(_VERSION) + b"==")
    return None


def keyed_hashes(purpose: str, text: str) -> list[str]:
    """Hashes that hide even a guessable text: the current key's, and then the previous key's."""
    return [_signature(key, text.encode()).decode() for key in _keys(purpose)]


@process.once
def _keys(purpose: str) -> list[bytes]:
    """The current key comes first. Each purpose derives keys of its own."""
    config = settings.load(SigningSettings)
    secrets = rotating_keys(
        config.signing_key, config.signing_key_previous, config.signing_key_pair
    )
    return [blake2b(f"{purpose}:{secret}".encode()).digest() for secret in secrets]


def _signature(key: bytes, signed: bytes) -> bytes:
    return _encode(blake2b(signed, key=key, digest_size=_SIGNATURE_BYTES).digest())


def _encode(data: bytes) -> bytes:
    return urlsafe_b64encode(data).rstrip(b"=")
