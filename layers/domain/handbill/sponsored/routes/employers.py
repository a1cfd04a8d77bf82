from handbill.kit.api.ignored_fields import IgnoredFields
from handbill.kit.api.operations import create, delete, get, patch, post
from handbill.sponsored import analytics, explaining, products, sellers

_CAMPAIGNS = "/employers/sponsored/campaigns"
_SAME_STATUS = IgnoredFields(must_match_unless_copy=("status", "companyId"))
_SAME_TERMS = IgnoredFields(
    must_match_unless_copy=("productIds", "keywords", "bid", "dailyBudget", "totalBudget")
)

ROUTES = [
    get("/employers/sponsored/products", products.search),
    create(_CAMPAIGNS, sellers.create, ignored=_SAME_STATUS),
    get(_CAMPAIGNS, sellers.search),
    get(f"{_CAMPAIGNS}/<id>", sellers.read),
    patch(f"{_CAMPAIGNS}/<id>", sellers.update, ignored=_SAME_STATUS),
    delete(f"{_CAMPAIGNS}/<id>", sellers.remove),
    post(f"{_CAMPAIGNS}/<id>/start", sellers.start, ignored=_SAME_TERMS),
    post(f"{_CAMPAIGNS}/<id>/pause", sellers.pause),
    post(f"{_CAMPAIGNS}/<id>/end", sellers.end),
    get(f"{_CAMPAIGNS}/<id>/explain", explaining.explain),
    get(f"{_CAMPAIGNS}/<id>/analytics", analytics.for_seller),
]
