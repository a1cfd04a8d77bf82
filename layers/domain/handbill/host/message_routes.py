"""The routes of message templates, of the notices, and of the host's messages to one person."""

from handbill.host import template_editing
from handbill.kit.api.operations import create, delete, get, patch, post, put
from handbill.messaging import single_messages
from handbill.messaging.admin import notice_switches, template_sending, templates

_ALL = "/api/admin/message-templates"
_ONE = f"{_ALL}/<id>"
_NOTICES = "/api/admin/message-notices"

ROUTES = [
    create(_ALL, templates.create),
    get(_ALL, templates.search),
    get(_ONE, templates.read),
    patch(_ONE, template_editing.update),
    delete(_ONE, template_editing.remove),
    get(f"{_ONE}/usage", template_editing.usage),
    get(f"{_ONE}/messages", template_sending.messages),
    get(f"{_ONE}/stats", template_sending.stats),
    post(f"{_ONE}/test-send", template_sending.test_send),
    get(_NOTICES, notice_switches.search),
    put(f"{_NOTICES}/<key>", notice_switches.switch),
    post("/host/messages", single_messages.send, status=202),
    get("/host/messages/<id>", single_messages.read),
]
