"""Each operation's id, which a generated client uses as the name of its function.

In these tables a path has `*` for each parameter. An id that has been released never changes.
"""

import re

from pydantic.alias_generators import to_camel, to_pascal

_BILLING = "/api/admin/subscription-plans"

RESOURCES = {
    "/host/catalog/categories": "Category",
    "/host/catalog/tags": "Tag",
    "/host/catalog/brands": "Brand",
    "/host/catalog/seo": "SeoRecord",
    "/host/catalog/products": "Product",
    "/host/companies": "Company",
    "/host/carts": "Cart",
    "/host/orders": "Order",
    "/host/users": "User",
    "/host/events": "Event",
    "/host/exports": "Export",
    "/host/write-keys": "WriteKey",
    "/host/skipped-items": "SkippedItem",
    "/host/webhooks": "Webhook",
    "/host/webhooks/*/deliveries": "WebhookDelivery",
    "/host/offers/redemptions": "OfferRedemption",
    "/admin/banners": "Banner",
    "/admin/placements": "Placement",
    "/admin/campaigns": "BannerCampaign",
    "/admin/campaigns/*/placements": "CampaignPlacement",
    "/admin/campaigns/*/placements/*/banners": "Assignment",
    "/admin/targeting-rules": "TargetingRule",
    "/team/ads/placements": "AdPlacement",
    "/team/ads/placements/*/prices": "AdPrice",
    "/team/ads/campaigns": "AdCampaign",
    "/employers/ads/placements": "BookablePlacement",
    "/team/sponsored/campaigns": "SponsoredCampaign",
    "/employers/sponsored/campaigns": "MySponsoredCampaign",
    "/employers/sponsored/products": "MyProduct",
    "/employers/ads/creatives": "Creative",
    "/employers/ads/campaigns": "MyAdCampaign",
    "/employers/ads/campaigns/*/placements": "Booking",
    "/api/admin/promotions": "Coupon",
    "/api/admin/promotions/*/codes": "CouponCode",
    "/api/admin/media": "Image",
    "/api/admin/segments": "Segment",
    "/api/admin/segments/*/members": "SegmentMember",
    f"{_BILLING}/plans": "Plan",
    f"{_BILLING}/promotional-items": "Offer",
    f"{_BILLING}/payments": "Payment",
    f"{_BILLING}/wallets": "Wallet",
    f"{_BILLING}/unmatched-callbacks": "UnmatchedCallback",
    f"{_BILLING}/campaigns": "OutreachCampaign",
    f"{_BILLING}/campaigns/*/deliveries": "Delivery",
    "/api/admin/message-templates": "MessageTemplate",
    "/api/admin/message-templates/*/messages": "TemplateMessage",
    "/api/admin/message-notices": "Notice",
    "/api/admin/journeys": "Journey",
    "/api/admin/experiments": "Experiment",
    "/host/messages": "Message",
    "/subscriptions/payments": "MyPayment",
}
"""A collection's path, and what it holds. Its routes are named by `_name_by_resource`."""

IDS = {
    "GET /openapi.json": "getOpenapiFile",
    "GET /host/status": "getStatus",
    "GET /api/admin/history": "listHistory",
    "GET /api/admin/journeys/*/existing-members": "countJourneyExistingMembers",
    "PUT /host/carts/*/coupon": "applyCartCoupon",
    "DELETE /host/carts/*/coupon": "removeCartCoupon",
    "POST /host/carts/*/order": "placeOrder",
    "POST /host/orders/import": "importOrders",
    "POST /host/orders/*/refunds": "createOrderRefund",
    "POST /host/users/import": "importUsers",
    "POST /host/segments/*/members": "changeLabelMembers",
    "DELETE /host/users/*": "eraseUser",
    "POST /host/users/*/subscription/cancel": "cancelUserSubscription",
    "POST /host/catalog/products/import": "importProducts",
    "POST /host/webhooks/*/rotate-secret": "rotateWebhookSecret",
    "DELETE /host/write-keys/*": "revokeWriteKey",
    **{
        f"POST /v1/{call}": f"receiveSegment{call.title()}"
        for call in ("batch", "import", "identify", "track", "page", "screen", "alias", "group")
    },
    # Banners
    "POST /admin/campaigns/*/placements": "attachPlacement",
    "DELETE /admin/campaigns/*/placements/*": "detachPlacement",
    "GET /banners/serve/*": "serveBanners",
    "POST /banners/events/impression": "countBannerImpression",
    "POST /banners/events/click": "countBannerClick",
    # Ads and credits
    "GET /team/credits/*": "getCredits",
    "POST /team/credits/*/grants": "grantCredits",
    "POST /team/credits/*/adjustments": "adjustCredits",
    "GET /team/credits/*/ledger": "listCreditEntries",
    "GET /employers/credits": "getMyCredits",
    "GET /employers/credits/ledger": "listMyCreditEntries",
    "GET /employers/ads/placements/*/availability": "getPlacementAvailability",
    "POST /employers/ads/creatives/uploads": "startCreativeUpload",
    "GET /public/org/companies/*/ads-creatives/*": "getCreativeFile",
    "GET /marketplace/ads/campaign_placements/*": "serveAd",
    "POST /marketplace/ads/impressions/*/viewed": "countAdView",
    "PATCH /marketplace/ads/impressions/*/viewed": "countAdViewByPatch",
    "GET /marketplace/ads/clicks/*": "followAdClick",
    # Coupons
    "POST /api/admin/promotions/*/codes": "createCouponCodes",
    "POST /api/admin/promotions/backtest": "backtestPromotion",
    "POST /host/prices": "priceLines",
    "GET /api/promotions": "listPublicCoupons",
    "GET /api/promotions/my-usage": "listMyCouponUses",
    "POST /api/promotions/validate": "validateCoupon",
    "POST /api/promotions/apply": "applyCoupon",
    "POST /api/promotions/remove": "removeCoupon",
    "GET /api/mobile/promotions": "listPublicCouponsMobile",
    "GET /api/mobile/promotions/my-usage": "listMyCouponUsesMobile",
    "POST /api/mobile/promotions/validate": "validateCouponMobile",
    "POST /api/mobile/promotions/apply": "applyCouponMobile",
    "POST /api/mobile/promotions/remove": "removeCouponMobile",
    # Subscriptions
    f"PUT {_BILLING}/promotional-items/*": "updateOffer",
    f"POST {_BILLING}/wallets/*/top-ups": "topUpWallet",
    "GET /subscriptions/plans": "listPlansOnSale",
    "POST /subscriptions/validate-promo": "validatePromoCode",
    "POST /subscriptions/subscribe": "subscribe",
    "POST /subscriptions/mpesa-subscribe": "subscribeByMpesa",
    "GET /subscriptions/mpesa-payment-status/*": "getMpesaPayment",
    "GET /subscriptions/current": "getMySubscription",
    "GET /subscriptions/wallet": "getMyWallet",
    "POST /webhooks/stripe": "receiveStripeEvent",
    "POST /webhooks/mobile-money/*": "receiveMobileMoneyCallback",
    "POST /webhooks/mpesa/*": "receiveMpesaCallback",
    # Outreach
    "GET /api/admin/brand": "getMessageBrand",
    "PUT /api/admin/brand": "updateMessageBrand",
    "POST /api/admin/message-previews": "previewMessageDraft",
    f"PUT {_BILLING}/campaigns/*": "updateOutreachCampaign",
    f"GET {_BILLING}/campaigns/active": "listLiveOutreachCampaigns",
    f"POST {_BILLING}/campaigns/preview": "previewMessage",
    f"PUT {_BILLING}/campaigns/*/status": "setOutreachCampaignStatus",
    f"POST {_BILLING}/campaigns/*/test-send": "sendTestMessage",
    f"POST {_BILLING}/campaigns/*/impression": "countOutreachImpression",
    f"POST {_BILLING}/campaigns/*/click": "countOutreachClick",
    f"POST {_BILLING}/campaigns/*/conversion": "countOutreachConversion",
    "POST /api/admin/message-templates/*/test-send": "sendTestOfTemplate",
    "PUT /api/admin/message-notices/*": "switchNotice",
    "POST /host/messages": "sendMessage",
    "POST /api/admin/notifications/send": "sendBroadcast",
    "GET /api/admin/sending-rules": "getSendingRules",
    "PUT /api/admin/sending-rules": "updateSendingRules",
    "GET /subscriptions/campaigns/active": "listMyMessages",
    "POST /subscriptions/campaigns/*/impression": "countMyMessageImpression",
    "POST /subscriptions/campaigns/*/click": "countMyMessageClick",
    "POST /subscriptions/campaigns/*/conversion": "countMyMessageConversion",
    "POST /notifications/device-token": "registerDevice",
    "GET /notifications/device-token": "listMyDevices",
    "DELETE /notifications/device-token": "unregisterDevice",
    "GET /messages/click/*": "followMessageClick",
    "GET /messages/open/*": "countMessageOpen",
    "GET /messages/unsubscribe/*": "showUnsubscribePage",
    "POST /messages/unsubscribe/*": "unsubscribe",
    "POST /messages/resubscribe/*": "requestResubscribe",
    "GET /messages/confirm/*": "showResubscribePage",
    "POST /messages/confirm/*": "confirmResubscribe",
    "POST /webhooks/sendgrid": "receiveSendgridEvents",
    # Segments
    "POST /api/admin/segments/preview": "previewSegment",
    # Journeys
    "GET /api/admin/journeys/*/runs": "listJourneyRuns",
    # Experiments
    "GET /api/admin/holdout": "getHoldout",
    "PUT /api/admin/holdout": "putHoldout",
    "POST /host/experiments/*/exposures": "createExposures",
    "GET /host/users/*/experiments": "listUserExperiments",
    # Decisions and images
    "POST /decisions": "decide",
    "POST /v2/auctions": "createAuctions",
    "POST /v2/events": "reportSponsoredEvents",
    "POST /admin/decisions/explain": "explainDecision",
    "GET /tag.js": "getTagScript",
    "POST /api/admin/media": "uploadImage",
    "GET /public/media/*": "getImageFile",
}
"""The routes that belong to no resource, or that its pattern would name badly."""

_ITEM_VERBS = {"GET": "get", "PUT": "put", "PATCH": "update", "DELETE": "delete"}


def chosen_id(method: str, path: str) -> str | None:
    """None for a route that the tables do not cover."""
    pattern = re.sub(r"\{\w+\}", "*", path)
    return IDS.get(f"{method} {pattern}") or _name_by_resource(method, pattern)


def operation_id(method: str, path: str) -> str:
    return chosen_id(method, path) or to_camel(legacy_id(method, path).lower())


def legacy_id(method: str, path: str) -> str:
    """The id as the first release made it."""
    return "_".join([method.lower(), *re.findall(r"[A-Za-z]+", path)])


def _name_by_resource(method: str, path: str) -> str | None:
    """Such as listBanners, createBanner, getBanner, restoreBanner and getBannerStats."""
    if noun := RESOURCES.get(path):
        plural = re.sub("(?<!e)y$", "ie", noun) + "s"
        return {"GET": f"list{plural}", "POST": f"create{noun}"}.get(method)
    collection, _, rest = path.rpartition("/*")
    noun, word = RESOURCES.get(collection), rest.removeprefix("/")
    if not noun or not re.fullmatch("[a-z]*", word):
        return None
    if not word:
        return _ITEM_VERBS[method] + noun if method in _ITEM_VERBS else None
    if method == "GET":
        return f"get{noun}{to_pascal(word)}"
    return word + noun if method in ("POST", "PATCH") else None
