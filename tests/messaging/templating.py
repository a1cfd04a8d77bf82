"""The calls of an admin who writes templates, and of a host that sends them."""

from tests.banners.builders import ok
from tests.outreach.marketer import Marketer

TEMPLATES = "/api/admin/message-templates"
NOTICES = "/api/admin/message-notices"
MESSAGES = "/host/messages"


def receipt(**fields):
    written = {"title": "Order {{ data.order }}", "message": "Thank you, {{ user.id }}."}
    return {"key": "receipt", "channel": "EMAIL", "transactional": True, **written, **fields}


def at(template, rest=""):
    return f"{TEMPLATES}/{template['id']}{rest}"


def refusal(answer):
    return answer.status_code, answer.json()["errorCode"]


def faulty_fields(answer):
    return [fault["field"] for fault in ok(answer, 400)["details"]["fields"]]


class Messenger(Marketer):
    def template(self, **fields):
        return ok(self.admin.post(TEMPLATES, json=receipt(**fields)), 201)

    def ask(self, user="ada", template="receipt", headers=None, **data):
        body = {"template": template, "userId": user, "data": data}
        return self.host.post(MESSAGES, json=body, headers=headers)

    def outcome(self, accepted):
        self._system.drain()
        return ok(self.host.get(f"{MESSAGES}/{ok(accepted, 202)['id']}"))

    def switch(self, key, is_on=True):
        return ok(self.admin.put(f"{NOTICES}/{key}", json={"isOn": is_on}))

    def events(self, types):
        return ok(self.host.get("/host/events", params={"types": types}))["data"]
