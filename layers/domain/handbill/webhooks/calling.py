"""One POST to an endpoint, bounded in time and in bytes.

`kit.outbound` does not suit: it looks a name up itself, and its timeouts start again with each
byte, so an answer that drips could hold it for ever. Only an answer's head is read here.
"""

import io
import socket
import ssl
from collections.abc import Mapping
from http.client import HTTPConnection, HTTPException
from time import monotonic
from typing import Any, NamedTuple

from handbill.kit import process
from handbill.kit.user_agent import USER_AGENT
from handbill.webhooks import addresses
from handbill.webhooks.addresses import Target

TOTAL_SECONDS = 10.0
_CONNECT_SECONDS = 3.0  # For each address but the last, so that a dead one leaves time for others.
_MOST_BYTES = 64 * 1024
TIMED_OUT = "No answer came in time."
_FAULTS: dict[type[Exception], str] = {
    TimeoutError: TIMED_OUT,
    socket.gaierror: "The host's name was not found.",
    UnicodeError: "The host's name was not found.",
    ssl.SSLCertVerificationError: "The host's certificate is not valid.",
    ssl.SSLError: "No secure connection could be made.",
    ConnectionRefusedError: "The connection was refused.",
    OSError: "The connection failed.",
    HTTPException: "The answer was not HTTP, or its headers were too long.",
}


class Outcome(NamedTuple):
    status_code: int | None
    error: str | None
    """Why there is no status. It quotes nothing that the endpoint sent."""
    milliseconds: int = 0
    retry_after: str = ""
    """The answer's Retry-After header, as it came."""


def post(url: str, headers: Mapping[str, str], body: bytes) -> Outcome:
    started = monotonic()
    status, fault, retry_after = None, None, ""
    try:
        target = addresses.target_of(url)
        status, retry_after = _post(target, headers, body, started + TOTAL_SECONDS)
    except addresses.Refused as refusal:
        fault = f"The URL {refusal}."
    except tuple(_FAULTS) as error:
        fault = next(words for kind, words in _FAULTS.items() if isinstance(error, kind))
    return Outcome(status, fault, round((monotonic() - started) * 1000), retry_after)


def _post(
    target: Target, headers: Mapping[str, str], body: bytes, deadline: float
) -> tuple[int, str]:
    with _connect(target, deadline) as link:
        connection = HTTPConnection(target.host, target.port)
        connection.default_port = 443 if target.is_https else 80  # Host leaves this one out.
        connection.sock = _BoundedLink(link, deadline)
        own = {"content-type": "application/json", "user-agent": USER_AGENT, "connection": "close"}
        connection.request("POST", target.path, body, {**own, **headers})
        with connection.getresponse() as answer:
            return answer.status, answer.getheader("retry-after", "")


def _connect(target: Target, deadline: float) -> socket.socket:
    link = _dial_any(addresses.resolve(target, _seconds_until(deadline)), target.port, deadline)
    if not target.is_https:
        return link
    with link:  # Wrapping takes the connection over, so this closes it only after a failure.
        link.settimeout(_seconds_until(deadline))
        return tls_context().wrap_socket(link, server_hostname=target.host)


def _dial_any(found: list[str], port: int, deadline: float) -> socket.socket:
    failures: list[OSError] = []
    for number, address in enumerate(found, start=1):
        seconds = _seconds_until(deadline)
        if number < len(found):
            seconds = min(seconds, _CONNECT_SECONDS)
        try:
            return dial(address, port, seconds)
        except OSError as error:
            failures.append(error)
    raise failures[0] if failures else socket.gaierror()


def dial(address: str, port: int, seconds: float) -> socket.socket:
    """`address` is numeric, so no name is looked up again."""
    link = socket.create_connection((address, port), seconds)
    link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return link


@process.once
def tls_context() -> ssl.SSLContext:
    return ssl.create_default_context()


def _seconds_until(deadline: float) -> float:
    if (left := deadline - monotonic()) <= 0:
        raise TimeoutError
    return left


class _BoundedLink:
    """What `http.client` needs of a socket, with one deadline for all of it."""

    def __init__(self, link: socket.socket, deadline: float) -> None:
        self._link, self._deadline = link, deadline

    def sendall(self, data: bytes) -> None:
        self._link.settimeout(_seconds_until(self._deadline))
        self._link.sendall(data)

    def makefile(self, _mode: str) -> io.BufferedReader:
        return io.BufferedReader(_BoundedReader(self._link, self._deadline))

    def close(self) -> None:
        self._link.close()


class _BoundedReader(io.RawIOBase):
    def __init__(self, link: socket.socket, deadline: float) -> None:
        self._link, self._deadline, self._bytes_left = link, deadline, _MOST_BYTES

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not self._bytes_left:
            raise HTTPException
        self._link.settimeout(_seconds_until(self._deadline))
        count = self._link.recv_into(buffer, min(len(buffer), self._bytes_left))
        self._bytes_left -= count
        return count
