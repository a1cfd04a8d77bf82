"""E-mail through whichever provider `EMAIL_PROVIDER` names."""

from dataclasses import dataclass

from handbill.kit import settings
from handbill.messaging.protocol import Send
from handbill.messaging.providers import sendgrid, ses


@dataclass(frozen=True)
class EmailProviderSettings:
    email_provider: str = "sendgrid"

    def __post_init__(self) -> None:
        if self.email_provider not in ("sendgrid", "ses"):
            complaint = f"must be sendgrid or ses, not {self.email_provider!r}"
            raise settings.SettingError("EMAIL_PROVIDER", complaint)


SETTINGS = (EmailProviderSettings, sendgrid.SendGridSettings, ses.SesSettings)


def connect() -> Send:
    return ses.connect() if _is_ses() else sendgrid.connect()


def sender_name() -> str:
    return ses.from_address() if _is_ses() else sendgrid.sender_name()


def warning() -> str | None:
    """Say what keeps the provider from sending to everyone, as far as it tells."""
    return ses.warning() if _is_ses() else None


def _is_ses() -> bool:
    return settings.load(EmailProviderSettings).email_provider == "ses"
