"""What CloudFront says about a request. Only it knows the origin secret, so only it is believed."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from hmac import compare_digest
from ipaddress import IPv6Address, IPv6Network, ip_address

from handbill.kit import settings
from handbill.kit.errors import Forbidden
from handbill.kit.stack_secrets import rotating_keys


@dataclass(frozen=True)
class EdgeSettings:
    origin_secret: str = ""
    origin_secret_previous: str = ""
    origin_secret_pair: str = ""
    web_acl_arn: str = ""

    def __post_init__(self) -> None:
        if self.web_acl_arn and not self.origin_secret and not self.origin_secret_pair:
            raise settings.SettingError("ORIGIN_SECRET", "is required with WEB_ACL_ARN")


def refuse_firewall_bypass(headers: Mapping[str, str]) -> None:
    """With a firewall on CloudFront, the gateway's own address must not be a way round it."""
    if settings.load(EdgeSettings).web_acl_arn and not came_through_cloudfront(headers):
        raise Forbidden("Use this API's public address.")


def visitor_address(headers: Mapping[str, str], source_ip: str) -> str:
    """For IPv6 it is the /64, since one subscriber has every address in theirs."""
    if (viewer := headers.get("cloudfront-viewer-address")) and came_through_cloudfront(headers):
        with suppress(ValueError):
            address, _, _port = viewer.rpartition(":")
            return _subscriber_network(address.strip("[]"))
    return _subscriber_network(source_ip) if ":" in source_ip else source_ip


def _subscriber_network(text: str) -> str:
    address = ip_address(text)
    if isinstance(address, IPv6Address):
        return str(address.ipv4_mapped or IPv6Network((address, 64), strict=False))
    return text


def came_through_cloudfront(headers: Mapping[str, str]) -> bool:
    config = settings.load(EdgeSettings)
    sent = headers.get("x-origin-secret", "").encode(errors="replace")
    secrets = rotating_keys(
        config.origin_secret, config.origin_secret_previous, config.origin_secret_pair
    )
    return any(compare_digest(sent, secret.encode()) for secret in secrets)
