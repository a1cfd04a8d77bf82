"""What a deploy would be told, by its user or by the infrastructure stacks."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from handbill_tools.local.account import arn


@dataclass(frozen=True)
class Addresses:
    """Where this run's servers listen. Blank for a reader that needs only the settings."""

    database: str = ""
    redis: str = ""
    aws: str = ""
    api: str = ""
    providers: Mapping[str, str] = field(default_factory=dict)
    """Each stand-in's address, by the parameter that takes it."""


def local_parameters(addresses: Addresses) -> dict[str, str]:
    return {
        "TimeZone": "Asia/Singapore",
        "Currency": "KES",
        "PublicUrl": addresses.api,
        "AppBaseUrl": "https://example.com",
        "PhoneRegion": "KE",
        "AdsAllowedDomains": "example.com",
        "SesFromAddress": "offers@example.com",
        "WebhookAllowedHosts": "127.0.0.1,localhost",
        **addresses.providers,
        **{name: secret_arn(name) for name in supplied_secrets(addresses)},
    }


def supplied_secrets(addresses: Addresses) -> dict[str, str]:
    """The text of each secret that the template does not make, by the parameter for its ARN."""
    return {"DatabaseUrlSecret": addresses.database, "RedisUrlSecret": addresses.redis}


def secret_arn(name: str) -> str:
    return arn("secretsmanager", f"secret:{name}")
