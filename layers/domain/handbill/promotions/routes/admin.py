from handbill.kit.api.ignored_fields import IgnoredFields
from handbill.kit.api.operations import create, get, patch, post, rate_limited
from handbill.promotions import settings
from handbill.promotions.admin import backtest, codes, promotions, stats

_ALL = "/api/admin/promotions"
_ONE = f"{_ALL}/<id>"
_SAME_COUNT = IgnoredFields(must_match_unless_copy=("usageCount", "budgetSpent"))
_RANDOM_CODES = IgnoredFields(must_match_unless_copy=("codes",), copy_has=("batchId",))

ROUTES = rate_limited(
    settings.admin_limit,
    create(_ALL, promotions.create, ignored=_SAME_COUNT),
    get(_ALL, promotions.search),
    post(f"{_ALL}/backtest", backtest.run),
    get(_ONE, promotions.read),
    patch(_ONE, promotions.update, ignored=_SAME_COUNT),
    post(f"{_ONE}/disable", promotions.switch, is_active=False),
    post(f"{_ONE}/enable", promotions.switch, is_active=True),
    post(f"{_ONE}/extend", promotions.extend),
    create(f"{_ONE}/codes", codes.make, ignored=_RANDOM_CODES),
    get(f"{_ONE}/codes", codes.search),
    get(f"{_ONE}/stats", stats.report),
)
