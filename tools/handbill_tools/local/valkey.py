"""A one-node Valkey cluster, so that a command across slots fails here as it does on AWS."""

from pathlib import Path

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from handbill_tools.local.binaries import program
from handbill_tools.local.server import LOOPBACK, Server, free_port

SLOTS = 16384


class Valkey(Server):
    name = "valkey"

    def __init__(self, data: Path) -> None:
        super().__init__(data)
        self.url = f"redis://{LOOPBACK}:{self.port}"

    def connect(self) -> redis.Redis:
        return redis.Redis(LOOPBACK, self.port, socket_timeout=10, retry=Retry(NoBackoff(), 0))

    def empty(self) -> None:
        with self.connect() as client:
            client.flushall()

    def _prepare(self) -> list[str]:
        # It always starts empty: nothing in it may be needed, and nothing stale comes back.
        (self._folder / "nodes.conf").unlink(missing_ok=True)
        return [
            program("valkey-server"),
            *("--bind", LOOPBACK, "--port", str(self.port), "--save", ""),
            *("--cluster-enabled", "yes", "--cluster-port", str(free_port())),
            # A node that gets its slots late stays down for this long, or by default for 5 s.
            *("--cluster-node-timeout", "500"),
        ]

    def _answers(self) -> bool:
        try:
            with self.connect() as client:
                state = client.cluster("INFO")
                if not int(state["cluster_slots_assigned"]):
                    client.cluster("ADDSLOTSRANGE", 0, SLOTS - 1)
                return bool(state["cluster_state"] == "ok")
        except redis.ConnectionError:
            return False
