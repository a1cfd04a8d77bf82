"""The link's own process: a TCP proxy on loopback that delays all data and counts round trips.

It is one plain `select` loop, since asyncio's streams would add a quarter to a round trip.
"""

import select
import socket
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from time import monotonic
from typing import Any

from handbill_tools.local.child import runner_pipe
from handbill_tools.local.server import LOOPBACK

DELAY_SECONDS = 0.0005
# A sleep ends late by up to about this much, so the last part of each wait is spent polling.
POLLING_SECONDS = 0.00015


@dataclass(eq=False)
class Direction:
    """One half of a connection: what has been read from `source`, on its way to `target`."""

    source: socket.socket
    target: socket.socket
    held: deque[tuple[float, bytes]] = field(default_factory=deque)
    """Pieces of data, each with the time when it is due. An empty piece is the source's close."""
    source_open: bool = True

    def receive(self, now: float) -> None:
        """Each piece is due from its own arrival, so pieces sent together also wait together."""
        try:
            data = self.source.recv(65536)
        except ConnectionError:
            data = b""
        self.source_open = bool(data)
        self.held.append((now + DELAY_SECONDS, data))

    def deliver(self, now: float) -> bool:
        """Sends what is due and fits the target's buffer. Says whether any data was sent."""
        sent = 0
        with suppress(BlockingIOError):
            while self.held and self.held[0][0] <= now:
                due, data = self.held[0]
                if not data:
                    raise EOFError
                sent = self.target.send(data)
                self.held.popleft()
                if rest := data[sent:]:
                    self.held.appendleft((due, rest))
        return sent > 0


class Relay:
    """A client's connection to a store."""

    def __init__(self, client: socket.socket, store: socket.socket) -> None:
        for end in (client, store):
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            end.setblocking(False)
        self.requests, self.replies = Direction(client, store), Direction(store, client)
        self._awaits_reply = False

    def deliver(self, now: float) -> bool:
        """Says whether this completed a round trip, which the first reply after a request does."""
        completed = self.replies.deliver(now) and self._awaits_reply
        if completed:
            self._awaits_reply = False
        if self.requests.deliver(now):
            self._awaits_reply = True
        return completed

    def close(self) -> None:
        self.requests.source.close()
        self.replies.source.close()


class Proxy:
    def __init__(self, store_ports: list[int]) -> None:
        self._store_ports = {socket.create_server((LOOPBACK, 0)): port for port in store_ports}
        self.ports = [listener.getsockname()[1] for listener in self._store_ports]
        self._relays: list[Relay] = []
        self._trips = 0

    def serve(self, pipe: "Connection[Any, Any]") -> None:
        """Relays until the pipe closes, and answers each message on it with the count of trips."""
        while True:
            directions = [way for relay in self._relays for way in (relay.requests, relay.replies)]
            readable = {way.source: way for way in directions if way.source_open}
            dues = [way.held[0][0] for way in directions if way.held]
            timeout = max(0, min(dues) - monotonic() - POLLING_SECONDS) if dues else None
            watched: list[Any] = [pipe, *self._store_ports, *readable]
            # `select` waits to the microsecond, where `poll` and `epoll` round up to a millisecond.
            ready, _, _ = select.select(watched, [], [], timeout)
            now = monotonic()
            for source in ready:
                if source in readable:
                    readable[source].receive(now)
                elif source is pipe:
                    pipe.recv()
                    pipe.send(self._trips)
                else:
                    self._accept(source)
            self._deliver(now)

    def _accept(self, listener: socket.socket) -> None:
        client, _ = listener.accept()
        try:
            store = socket.create_connection((LOOPBACK, self._store_ports[listener]))
        except ConnectionError:
            client.close()
        else:
            self._relays.append(Relay(client, store))

    def _deliver(self, now: float) -> None:
        for relay in list(self._relays):
            try:
                if relay.deliver(now):
                    self._trips += 1
            except (EOFError, ConnectionError):
                relay.close()
                self._relays.remove(relay)


def main() -> None:
    """Reads the stores' ports from the pipe, answers with the proxy's own, and then relays."""
    with runner_pipe() as pipe, suppress(EOFError, ConnectionError):
        proxy = Proxy(pipe.recv())
        pipe.send(proxy.ports)
        proxy.serve(pipe)
