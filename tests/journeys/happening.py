"""Makes things happen to users, a second apart, and reads what became of their runs."""

from datetime import timedelta
from uuid import UUID

from handbill.audience import anonymous
from handbill.host.connections import guests
from handbill.journeys import counts, following
from handbill.kit.db.work import transaction
from handbill.kit.feed.readers import follow
from handbill.orders import recording
from handbill.orders.tables import Source
from tests.journeys.planner import wait
from tests.segments.upkeep import Shop

FEED, LOG = following.READERS
VIEWED = {"event": "Viewed"}


class Scene(Shop):
    """Nothing is read from either log until `run`, `read` or `runs` is called."""

    def __init__(self, planner, system, admin, sql, clock):
        super().__init__(system, admin, sql)
        self.planner, self.clock = planner, clock

    def journey(self, *steps, **fields):
        self._tick()
        return self.planner.journey(*steps or [wait(24 * 60)], **fields)

    def ago(self, hours=0):
        return self.clock.now() - timedelta(hours=hours)

    def person(self, user, **fields):
        self._tick()
        self.planner.person(user, **fields)

    def did(self, user, name="Viewed", hours_ago=0, **properties):
        self._tick()
        body = {"name": name, "at": self.ago(hours_ago).isoformat(), "properties": properties}
        self.host.post(f"/host/users/{user}/events", json=body).raise_for_status()
        self.system.drain()
        self._tick()

    def all_did(self, users, name):
        self._tick()
        self.sql(
            """INSERT INTO activity (key, type, user_id, properties, occurred_at, received_at)
            SELECT gen_random_uuid(), :name, unnest(CAST(:users AS text[])), '{}', :now, :now""",
            name=name,
            users=users,
            now=self.ago(),
        )

    def ordered(self, user, hours_ago=0, source=Source.HOST):
        self._tick()
        lines, id = [recording.NewLine("hat", 1, 500)], f"order-{self.ago().isoformat()}"
        order = recording.NewOrder(id, user, source, lines, placed_at=self.ago(hours_ago))
        with transaction() as work:
            recording.record(work, order)
        self._tick()

    def as_guest(self, device):
        """Views something, and then orders."""
        self._tick()
        self.all_did([None], "Viewed")
        self.sql("UPDATE activity SET anonymous_id = :device WHERE user_id IS NULL", device=device)
        self.ordered(guests.customer_id(device), source=Source.ACTIVITY)

    def signed_in(self, user, device):
        with transaction() as work:
            anonymous.link(work, device, user)
            guests.claim_orders(work, [device])

    def read(self, *readers):
        for reader in readers:
            with transaction() as work:
                follow(work, reader)

    def runs(self, journey):
        """Such as `a ACTIVE`, by user and then by age, after a run of the minutely job."""
        self.run()
        assert self.sql("SELECT reader FROM feed_bookmarks WHERE failures > 0") == []
        found = self.sql(
            "SELECT user_id, status FROM journey_runs WHERE journey_id = :id ORDER BY user_id, id",
            id=journey["id"],
        )
        return [f"{user} {status}" for user, status in found]

    def entered(self, journey):
        with transaction() as work:
            [found] = counts.of(work, [UUID(journey["id"])]).values()
        return found.entered

    def _tick(self):
        self.clock.advance(seconds=1)
