from handbill.kit.api.operations import get, put
from handbill.messaging.admin import rules

_RULES = "/api/admin/sending-rules"

ROUTES = [get(_RULES, rules.read), put(_RULES, rules.update)]
