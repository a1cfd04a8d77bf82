"""The calls of someone who runs journeys. Keyword arguments are the API's own fields."""

from tests.banners.builders import ok
from tests.messaging.templating import Messenger

JOURNEYS = "/api/admin/journeys"


def message(title="Hello", **fields):
    return {"type": "message", "title": title, "message": "Good to see you.", **fields}


def wait(minutes=60, **fields):
    return {"type": "wait", "minutes": minutes, **fields}


def welcome(*steps, **fields):
    trigger = {"event": "user.created"}
    return {"name": "Welcome", "trigger": trigger, "steps": [*steps] or [message()], **fields}


def at(journey, rest=""):
    return f"{JOURNEYS}/{journey['id']}{rest}"


class Planner(Messenger):
    def draft(self, *steps, **fields):
        return ok(self.admin.post(JOURNEYS, json=welcome(*steps, **fields)), 201)

    def journey(self, *steps, **fields):
        """An active one. By default a new user starts it, and it sends one e-mail."""
        return self.do(self.draft(*steps, **fields), "activate")

    def do(self, journey, action, **body):
        """`action` is activate, pause or archive."""
        return ok(self.admin.post(at(journey, f"/{action}"), json=body))

    def edit(self, journey, **fields):
        return ok(self.admin.patch(at(journey), json=fields))

    def settle(self):
        """Follow the feed, take the steps that are due, and send. Gives everything sent so far."""
        for _ in range(20):
            done = self._system.run_job("feed_catch_up")
            self._system.drain()
            if not any(done.values()):
                return self.outbox()
        raise AssertionError(f"The feed's job still finds work: {done}")
