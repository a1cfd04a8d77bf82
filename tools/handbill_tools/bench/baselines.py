"""The least that a handler cannot avoid, done as fast as Python can. Each runs in the function's
own process.

No client library is timed: every request is encoded beforehand, written to the socket whole, and
its answer is only waited for.
"""

import socket
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from struct import pack
from time import perf_counter
from typing import Any
from urllib.parse import unquote, urlsplit

_PING, _PONG = b"*1\r\n$4\r\nPING\r\n", b"+PONG\r\n"
_READY = b"Z\0\0\0\5I"  # PostgreSQL has committed, and waits for more.
_BINARY_COPY = b"PGCOPY\n\xff\r\n\0" + bytes(8)

Exchange = tuple[socket.socket, bytes, bytes]
"""Where to write what, and how the answer ends."""


@cache
def _socket(url: str) -> socket.socket:
    parts = urlsplit(url)
    link = socket.create_connection((parts.hostname, parts.port or 0))
    link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return link


@cache
def _postgres(url: str) -> Any:
    """Sign in with pg8000, which also prepares statements. The timed bytes go over the socket."""
    import pg8000.native

    parts = urlsplit(url)
    return pg8000.native.Connection(
        unquote(parts.username or ""),
        password=unquote(parts.password or ""),
        database=parts.path.lstrip("/"),
        sock=_socket(url),
        ssl_context=False,
    )


@cache
def _prepared(url: str, sql: str) -> Callable[[Mapping[str, object]], Exchange]:
    statement = _postgres(url).prepare(sql)

    def execution(row: Mapping[str, object]) -> Exchange:
        values = [str(value).encode() for value in statement.make_vals(row)]
        bind = b"\0" + statement.name_bin + bytes(2) + _fields(values) + bytes(2)
        return (
            _socket(url),
            _message(b"B", bind) + _message(b"E", bytes(5)) + _message(b"S"),
            _READY,
        )

    return execution


def ping(url: str, times: int) -> list[float]:
    return [_timed((_socket(url), _PING, _PONG)) for _ in range(times)]


def binary_rows(rows: Iterable[Sequence[bytes | None]]) -> bytes:
    """Frame rows for `copy`. Each value must already be in PostgreSQL's binary form."""
    return _BINARY_COPY + b"".join(map(_fields, rows)) + pack("!h", -1)


def copy(url: str, target: str, rows: bytes) -> list[float]:
    """Time one binary COPY into `target`, which is a table with its column list."""
    _postgres(url)
    query = _message(b"Q", f"COPY {target} FROM STDIN (FORMAT binary)\0".encode())
    return [_timed((_socket(url), query + _message(b"d", rows) + _message(b"c"), _READY))]


def insert_and_ping(
    database_url: str, redis_url: str, sql: str, rows: Sequence[Mapping[str, object]]
) -> list[float]:
    """Each row is committed by itself, in one round trip."""
    inserts = list(map(_prepared(database_url, sql), rows))
    return [_timed(insert, (_socket(redis_url), _PING, _PONG)) for insert in inserts]


def commit_each(url: str, sql: str, rows: Sequence[Mapping[str, object]]) -> list[float]:
    """Each row is committed by itself, in one round trip."""
    return [_timed(each) for each in list(map(_prepared(url, sql), rows))]


def _timed(*exchanges: Exchange) -> float:
    answer = b""
    start = perf_counter()
    for link, request, ending in exchanges:
        link.sendall(request)
        answer += link.recv(4096)
        while not answer.endswith(ending):
            if answer.startswith(b"-") or not (more := link.recv(4096)):
                raise ConnectionError(f"The baseline got {answer!r}")
            answer += more
    seconds = perf_counter() - start
    if b"SERROR\0" in answer:
        raise RuntimeError(f"The baseline got {answer!r}")
    return seconds


def _message(code: bytes, data: bytes = b"") -> bytes:
    return code + pack("!i", len(data) + 4) + data


def _fields(values: Sequence[bytes | None]) -> bytes:
    sized = (pack("!i", -1) if each is None else pack("!i", len(each)) + each for each in values)
    return pack("!h", len(values)) + b"".join(sized)
