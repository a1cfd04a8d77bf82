from handbill.kit.api.ignored_fields import IgnoredFields
from handbill.kit.api.operations import create, delete, get, post, put
from handbill.kit.auth.access import ADMINS
from handbill.outreach.admin import audiences, campaigns, previews, reports, sending
from handbill.outreach.routes import tracking

_ALL = "/api/admin/subscription-plans/campaigns"
_ONE = f"{_ALL}/<id>"
_WHO_AND_WHEN = ("targetAudience", "scheduledFrom", "scheduledUntil", "promotionalItemId")
_SAME_SEND = IgnoredFields(must_match_unless_copy=(*_WHO_AND_WHEN, "title", "message"))
_SENT_AT_ONCE = IgnoredFields(
    must_match=(*_WHO_AND_WHEN, "type"), must_match_unless_copy=("status",)
)

ROUTES = [
    create(_ALL, campaigns.create),
    get(_ALL, campaigns.search),
    get(f"{_ALL}/active", campaigns.search_live),
    post(f"{_ALL}/preview", previews.preview),
    get(_ONE, campaigns.read),
    put(_ONE, campaigns.update),
    delete(_ONE, campaigns.remove),
    put(f"{_ONE}/status", campaigns.move, ignored=_SAME_SEND),
    get(f"{_ONE}/audience", audiences.read),
    get(f"{_ONE}/deliveries", sending.deliveries),
    get(f"{_ONE}/progress", sending.progress),
    get(f"{_ONE}/report", reports.read),
    post(f"{_ONE}/test-send", sending.test_send),
    post(f"{_ONE}/redispatch", sending.redispatch, ignored=_SAME_SEND),
    *tracking.routes(_ALL, ADMINS.or_holding("Outreach_UPDATE"), tracking.CampaignEventForUser),
    create("/api/admin/notifications/send", sending.broadcast, ignored=_SENT_AT_ONCE),
]
