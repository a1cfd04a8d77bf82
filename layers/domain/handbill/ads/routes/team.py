from handbill.ads import analytics
from handbill.ads.team import pausing, placements, prices, review
from handbill.credits import companies
from handbill.kit.api.ignored_fields import IgnoredFields
from handbill.kit.api.operations import create, delete, get, patch, post

_PLACEMENTS = "/team/ads/placements"
_PRICES = f"{_PLACEMENTS}/<id>/prices"
_CAMPAIGNS = "/team/ads/campaigns"
_CREDITS = "/team/credits/<company_id>"
_SAME_PRICES = IgnoredFields(must_match_unless_copy=("prices",))
_WHOLE_CAMPAIGN = IgnoredFields(
    must_match_unless_copy=("placements", "requestedStartDate", "totalCredits")
)

ROUTES = [
    create(_PLACEMENTS, placements.create, ignored=_SAME_PRICES),
    get(_PLACEMENTS, placements.search),
    get(f"{_PLACEMENTS}/<id>", placements.read),
    patch(f"{_PLACEMENTS}/<id>", placements.update, ignored=_SAME_PRICES),
    delete(f"{_PLACEMENTS}/<id>", placements.remove),
    create(_PRICES, prices.create),
    get(_PRICES, prices.search),
    get(f"{_PRICES}/<price_id>", prices.read),
    patch(f"{_PRICES}/<price_id>", prices.update),
    delete(f"{_PRICES}/<price_id>", prices.remove),
    get(_CAMPAIGNS, review.search),
    get(f"{_CAMPAIGNS}/<id>", review.read),
    post(f"{_CAMPAIGNS}/<id>/approve", review.approve, ignored=_WHOLE_CAMPAIGN),
    post(f"{_CAMPAIGNS}/<id>/reject", review.reject, ignored=_WHOLE_CAMPAIGN),
    post(f"{_CAMPAIGNS}/<id>/pause", pausing.pause, ignored=_WHOLE_CAMPAIGN),
    post(f"{_CAMPAIGNS}/<id>/resume", pausing.resume, ignored=_WHOLE_CAMPAIGN),
    post(f"{_CAMPAIGNS}/<id>/cancel", review.cancel, ignored=_WHOLE_CAMPAIGN),
    get(f"{_CAMPAIGNS}/<id>/analytics", analytics.for_team),
    get(_CREDITS, companies.balance),
    create(f"{_CREDITS}/grants", companies.grant, ignored=IgnoredFields(must_match=("kind",))),
    create(f"{_CREDITS}/adjustments", companies.adjust),
    get(f"{_CREDITS}/ledger", companies.entries),
]
