"""The settings of coupons, and the rate limits that follow from them."""

from dataclasses import dataclass

from handbill.kit import settings
from handbill.kit.rate_limit import Limit


@dataclass(frozen=True)
class PromotionSettings:
    cart_abandoned_minutes: int = 60
    promotion_hold_minutes: int = 30
    promotion_admin_rate_limit: int = 120
    promotion_admin_rate_window_seconds: int = 60
    promotion_customer_operation_rate_limit: int = 60
    promotion_customer_rate_window_seconds: int = 60
    promotion_admin_cache_ttl_seconds: int = 120
    promotion_customer_cache_ttl_seconds: int = 120


def current() -> PromotionSettings:
    return settings.load(PromotionSettings)


def admin_limit() -> Limit:
    config = current()
    return Limit(
        "promotion_admin",
        config.promotion_admin_rate_limit,
        config.promotion_admin_rate_window_seconds,
    )


def customer_limit() -> Limit:
    config = current()
    return Limit(
        "promotion_customer",
        config.promotion_customer_operation_rate_limit,
        config.promotion_customer_rate_window_seconds,
    )
