"""A pg8000 connection that spends as few round trips as it can.

pg8000 takes three round trips for a statement with parameters, and more for BEGIN and COMMIT. In
a VPC that adds about 20 ms to a request. Here:

- a statement is prepared once, and then runs in one round trip;
- BEGIN travels with the first statement, and several statements can travel together;
- deferred writes travel with COMMIT.

pg8000 has no public way to do this, so this module uses its internals, and no other module does.
Run `tests/kit` after upgrading it.
"""

import select
import socket
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from struct import pack
from typing import Any, NamedTuple

import pg8000
from pg8000 import converters, core
from pg8000.dbapi import convert_paramstyle
from pg8000.native import to_statement

MOST_PREPARED = 200
# A statement with more arguments seldom comes again with as many, and its plan is large.
MOST_ARGUMENTS = 100
# A job may defer many large writes, which must not pile up in memory.
MOST_DEFERRED = 2

statement_listeners: list[Callable[[str], object]] = []
"""Each is given every statement that this process runs, through SQLAlchemy or not."""


class Statement(NamedTuple):
    """SQL with `$1` parameters, and their values."""

    sql: str
    arguments: Sequence[Any]

    @classmethod
    def from_named(cls, sql: str, values: Mapping[str, object]) -> "Statement":
        """From SQL with `:name` parameters."""
        numbered, put_in_order = _number_named_parameters(sql)
        return cls(numbered, put_in_order(values))


class _Prepared(NamedTuple):
    name: bytes
    columns: Any
    column_readers: Any


class Cursor(pg8000.Cursor):  # type: ignore[misc]
    """What SQLAlchemy runs its statements with."""

    def execute(self, operation: str, args: Sequence[Any] = (), stream: Any = None) -> Any:
        if 0 < len(args) <= MOST_ARGUMENTS and stream is None and not self._c.autocommit:
            statement = Statement(_number_format_parameters(operation), args)
            self._context = self._c.execute_together([statement])
            self._row_iter = iter(self._context.rows or ())
            return self
        self._c.send_deferred()
        _tell_listeners(operation)
        return super().execute(operation, args, stream)


class Connection(pg8000.Connection):  # type: ignore[misc]
    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        self._prepared: dict[str, _Prepared] = {}  # The least recently used comes first.
        self._deferred: list[Statement] = []
        self._usock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.register_out_adapter(list, _array_literal)

    def set_timeout(self, seconds: float) -> None:
        """How long to wait for any answer from the server."""
        self._usock.settimeout(seconds)

    def was_closed_by_server(self) -> bool:
        """An idle connection has nothing to read, unless the server has said goodbye."""
        poller = select.poll()
        poller.register(self._usock, select.POLLIN)
        return bool(poller.poll(0))

    def cursor(self) -> Cursor:
        return Cursor(self, paramstyle="format")

    def execute_together(self, statements: Sequence[Statement]) -> Any:
        """One round trip. The result's `rows` are those of all, which must have equal columns."""
        self.send_deferred()
        return self._send(statements)

    def defer(self, statement: Statement) -> None:
        """Hold back a write that selects nothing, until COMMIT or the next statement."""
        if len(self._deferred) >= MOST_DEFERRED:
            self.send_deferred()
        self._deferred.append(statement)

    def send_deferred(self, *, commit: bool = False) -> None:
        deferred, self._deferred = self._deferred, []
        if deferred:
            self._send(deferred, commit=commit)

    def commit(self) -> None:
        if self._deferred:
            try:
                self.send_deferred(commit=True)
            except Exception:
                self.rollback()  # SQLAlchemy takes a failed commit to have ended the transaction.
                raise
        elif self._in_transaction:
            self.execute_simple("COMMIT")

    def rollback(self) -> None:
        self._deferred = []
        if self._in_transaction:
            self.execute_simple("ROLLBACK")

    def _send(self, statements: Sequence[Statement], *, commit: bool = False) -> Any:
        """All goes before one Sync message, so PostgreSQL skips whatever follows a failure."""
        messages = []
        for sql, arguments in statements:
            _tell_listeners(sql)
            prepared = self._prepare(sql)
            values = converters.make_params(self.py_types, arguments)
            messages.append(_bind_and_execute(prepared.name, values, self._client_encoding))
        if self._needs_begin:
            messages.insert(0, _parse_and_execute(b"BEGIN"))
        if commit:
            messages.append(_parse_and_execute(b"COMMIT"))
        core._write(self._sock, b"".join(messages) + core.SYNC_MSG)
        core._flush(self._sock)
        result = core.Context(sql, columns=prepared.columns, input_funcs=prepared.column_readers)
        self.handle_messages(result)
        return result

    def _prepare(self, sql: str) -> _Prepared:
        prepared = self._prepared.pop(sql, None)
        if prepared is None:
            if self._needs_begin:
                # A statement that cannot be prepared must fail its transaction, as any other does.
                self.execute_simple("BEGIN")
            if len(self._prepared) >= MOST_PREPARED:
                least_recent = next(iter(self._prepared))
                self.close_prepared_statement(self._prepared.pop(least_recent).name)
            prepared = _Prepared(*self.prepare_statement(sql, ()))
        self._prepared[sql] = prepared
        return prepared

    @property
    def _needs_begin(self) -> bool:
        return not (self._in_transaction or self.autocommit)


def _tell_listeners(sql: str) -> None:
    for listener in statement_listeners:
        listener(sql)


_number_named_parameters = lru_cache(MOST_PREPARED)(to_statement)


@lru_cache(MOST_PREPARED)
def _number_format_parameters(sql: str) -> str:
    return str(convert_paramstyle("format", sql, ())[0])


def _bind_and_execute(name: bytes, values: Sequence[str | None], encoding: str) -> bytes:
    """Built whole before anything is written, so that a bad value leaves nothing half sent."""
    bind = b"\0" + name + pack("!HH", 0, len(values))
    for value in values:
        data = b"" if value is None else value.encode(encoding)
        bind += pack("!i", -1 if value is None else len(data)) + data
    return _message(core.BIND, bind + pack("!H", 0)) + bytes(core.EXECUTE_MSG)


def _parse_and_execute(command: bytes) -> bytes:
    parse = _message(core.PARSE, b"\0" + command + b"\0" + pack("!H", 0))
    return parse + _bind_and_execute(b"\0", (), "ascii")


def _message(code: bytes, data: bytes) -> bytes:
    return code + pack("!i", len(data) + 4) + data


def _array_literal(items: list[Any]) -> str:
    """pg8000 leaves the text `null` unquoted, and PostgreSQL then reads it as NULL."""
    if not all(isinstance(item, str) for item in items):
        return str(converters.array_out(items))
    escaped = (item.replace("\\", "\\\\").replace('"', '\\"') for item in items)
    return "{" + ",".join(f'"{item}"' for item in escaped) + "}"
