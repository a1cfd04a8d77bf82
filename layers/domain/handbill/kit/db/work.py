"""The one transaction of a request, a job or a batch."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import datetime
from time import monotonic
from typing import Any

import pg8000
from pydantic import BaseModel, ValidationError
from sqlalchemy import Engine, create_engine, event, func, select
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.exc import DBAPIError, DisconnectionError
from sqlalchemy.orm import Session

from handbill.kit import clock, logs
from handbill.kit.auth.access import SYSTEM, Actor
from handbill.kit.db import driver, timeouts
from handbill.kit.db.prepared import Statement
from handbill.kit.errors import Problem, Unavailable
from handbill.kit.feed import emitting

_RAISE_TIMEOUTS = """
SELECT set_config('statement_timeout', :milliseconds, true),
  set_config('lock_timeout', :milliseconds, true)"""

engine = create_engine(
    "postgresql+pg8000://", creator=lambda: driver.connect(), pool_size=1, hide_parameters=True
)


def engine_as(user: str, password: str) -> Engine:
    """The same database, as another role."""
    return create_engine(
        engine.url,
        creator=lambda: driver.connect(user=user, password=password),
        hide_parameters=True,
    )


@event.listens_for(engine, "checkout")
def _replace_if_dead(connection: Any, *_: object) -> None:
    if not driver.is_reusable(connection):
        raise DisconnectionError


# A view loads a row's lazy attributes inside pydantic, which keeps only the text of an error. The
# error itself is remembered here, so that an outage at that moment is still answered with a 503.
_last_outage: ContextVar[BaseException | None] = ContextVar("last_outage", default=None)


@event.listens_for(engine, "handle_error")
def _remember_outage(context: ExceptionContext) -> None:
    if driver.is_outage(context.original_exception):
        _last_outage.set(context.original_exception)


def is_outage(error: Exception) -> bool:
    """Whether a store failed, so that the same work may succeed later."""
    return isinstance(error, Unavailable) or (
        isinstance(error, DBAPIError) and driver.is_outage(error.orig)
    )


class _Undo(Exception):
    pass


@dataclass
class Work:
    """What an operation is given: a session in a transaction, who is acting, and when."""

    session: Session
    actor: Actor
    now: datetime
    _timeout: float
    _deadline: float
    answer_so_far: BaseModel | None = None
    """What a repeat of the request is told if this one commits, and then never finishes."""
    answer_for_repeats: BaseModel | None = None
    """What is stored for a repeat in place of an answer that holds a secret."""
    answer_owners: set[str] = field(default_factory=set)
    """The users whose data the answer holds. Erasing one of them blanks the stored answer."""
    before_release: Callable[[], object] | None = None
    """Called just before `released` commits."""
    _after_commit: list[Callable[[], object]] = field(default_factory=list)
    _after_refusal: list[Callable[["Work"], object]] = field(default_factory=list)
    _events: emitting.PendingEvents = field(default_factory=emitting.PendingEvents)

    def emit(
        self,
        event_type: str,
        subject_id: object,
        /,
        *,
        changes: emitting.Changes | None = None,
        parent_id: object = None,
        **data: object,
    ) -> None:
        """Put an event on the feed, if and when this transaction commits."""
        self._events.add(
            emitting.NewEvent(
                type=event_type,
                occurred_at=self.now,
                actor=self._actor_id,
                subject_id=str(subject_id),
                parent_id=None if parent_id is None else str(parent_id),
                data=data,
                changes=changes,
            )
        )

    def emit_each(self, event_type: str, subject_id: object, data: str) -> None:
        """As `emit`, for each item of a JSON array. It suits thousands that SQL has made."""
        self.write_events()
        alike = {"event_type": event_type, "subject_id": str(subject_id), "actor": self._actor_id}
        self._write_to_feed(emitting.INSERT_ALIKE, **alike, now=self.now, data=data)

    def write_events(self) -> None:
        """Write the events so far, so that work which emits thousands need not hold them all."""
        if events := self._events.take_as_json():
            self._write_to_feed(emitting.INSERT, events=events)

    def after_commit(self, action: Callable[[], object]) -> None:
        """For cache changes and queue sends, which must not tell of work that is rolled back.

        An action that fails is only logged: what must not be lost needs a job that catches up.
        """
        self._after_commit.append(action)

    def after_refusal(self, write: Callable[["Work"], object]) -> None:
        """For a write that must stand even if a `Problem` rolls this transaction back.

        It is then called with a new transaction, before the problem is answered.
        """
        self._after_refusal.append(write)

    def run(self, sql: str, /, **values: object) -> list[list[Any]]:
        """Run plain SQL with `:name` parameters. The session is not flushed first."""
        with self._driver_connection() as connection:
            return connection.execute_together([Statement.from_named(sql, values)]).rows or []

    def run_together(self, *statements: str, **values: object) -> list[str | None]:
        """As `run`, in one round trip, for statements that each select one text or no row.

        They still run in turn, so each sees what was committed while those before it waited.
        """
        return [*self.run_in_turn(*(f"SELECT ({sql})" for sql in statements), **values)]

    def run_in_turn(self, *statements: str, **values: object) -> list[str]:
        """As `run_together`, for statements that may write, or select many rows of one text.

        It gives the texts of all of them in one list. The last must be one that selects.
        """
        given = [Statement.from_named(sql, values) for sql in statements]
        with self._driver_connection() as connection:
            return [text for (text,) in connection.execute_together(given).rows]

    def defer(self, sql: str, /, **values: object) -> None:
        """As `run`, for a write that cannot be refused. It shares a round trip with COMMIT.

        If another statement follows, the write runs just before it, and so is seen by it.
        """
        with self._driver_connection() as connection:
            connection.defer(Statement.from_named(sql, values))

    def advisory_lock(self, name: str) -> None:
        """Wait until no other transaction holds the lock of this name, and hold it to the end."""
        self.session.execute(select(func.pg_advisory_xact_lock(func.hashtextextended(name, 0))))

    def try_advisory_lock(self, name: str) -> bool:
        """As `advisory_lock`, but gives False instead of waiting."""
        taken = func.pg_try_advisory_xact_lock(func.hashtextextended(name, 0))
        return bool(self.session.scalar(select(taken)))

    def refresh_now(self) -> None:
        """Read the clock again. Something may have expired while a lock was waited for."""
        self.now = clock.now()

    def seconds_left(self) -> float:
        return self._deadline - monotonic()

    @contextmanager
    def released(self) -> Iterator[None]:
        """Commit, run the block with no lock or connection held, and go on in a new transaction.

        This is how a provider is called: intent first, then the call, then its result. Rows are
        read anew afterwards, and must be locked again.
        """
        if self.before_release:
            self.before_release()
        self._commit()
        self._run_after_commit_actions()
        try:
            yield
        finally:
            self._begin()
            self.session.expire_all()
            self.refresh_now()

    def checkpoint(self) -> None:
        """Commit what is done so far, and go on in a new transaction. Long work does this."""
        with self.released():
            pass

    @contextmanager
    def rolled_back(self) -> Iterator[None]:
        """Run the block, and then undo what it wrote. What came before it is kept."""
        with suppress(_Undo), self.savepoint():
            yield
            raise _Undo

    @contextmanager
    def savepoint(self) -> Iterator[None]:
        """If the block raises, undo its writes, its events and its after-commit actions."""
        events, actions = dict(self._events.by_key), list(self._after_commit)
        try:
            with self.session.begin_nested():
                yield
        except Exception:
            self._events.by_key, self._after_commit = events, actions
            raise

    @property
    def _actor_id(self) -> str | None:
        return None if self.actor is SYSTEM else self.actor.id

    def _write_to_feed(self, sql: str, **values: object) -> None:
        self.session.flush()
        self.defer(sql, **values)
        if emitting.nudge_readers not in self._after_commit:
            self.after_commit(emitting.nudge_readers)

    def _commit(self) -> None:
        self.write_events()
        self.session.commit()

    def _begin(self) -> None:
        self.session.begin()
        with self._driver_connection() as connection:
            connection.set_timeout(self._timeout)
        if self._timeout > timeouts.REQUEST_SECONDS:  # A job, for which the role's are too short.
            self.run(_RAISE_TIMEOUTS, milliseconds=str(int(self._timeout * 1000)))

    def _run_after_commit_actions(self) -> None:
        actions, self._after_commit = self._after_commit, []
        for action in actions:
            try:
                action()
            except Exception:  # The work stands, so an error would invite the caller to repeat it.
                logs.exception("after-commit action failed")
                logs.add_to_metric("AfterCommitFailures")

    @contextmanager
    def _driver_connection(self) -> Iterator[Any]:
        """The session's own connection. Its errors are raised as SQLAlchemy's, like any other."""
        connection = self.session.connection()
        try:
            yield connection.connection.dbapi_connection
        except pg8000.Error as error:
            if isinstance(error, pg8000.InterfaceError):
                connection.invalidate()  # An answer may still be on its way.
            raise DBAPIError(None, None, error) from error
        except KeyboardInterrupt:
            connection.invalidate()  # A rollback would wait for the statement to end.
            raise


@contextmanager
def transaction(
    actor: Actor = SYSTEM,
    timeout: float = timeouts.REQUEST_SECONDS,
    total_seconds: float = 0,
    database: Engine = engine,
) -> Iterator[Work]:
    """Commit if the block ends well, and otherwise roll back.

    `timeout` bounds each statement. Work that may take longer than that gives `total_seconds`.
    """
    # Without autobegin, a session that is used while released, or after the end, raises an error.
    session = Session(database, expire_on_commit=False, autobegin=False)
    work = Work(session, actor, clock.now(), timeout, monotonic() + (total_seconds or timeout))
    _last_outage.set(None)
    try:
        with session:
            work._begin()
            yield work
            work._commit()
    except Problem as problem:
        if work._after_refusal and not is_outage(problem):
            with transaction(actor, timeout, database=database) as afterwards:
                for write in work._after_refusal:
                    write(afterwards)
        raise
    except (DBAPIError, ValidationError) as error:
        cause = error.orig if isinstance(error, DBAPIError) else _last_outage.get()
        if not driver.is_outage(cause):
            raise
        logs.warning("store failed", store="postgres", error=cause)
        database.dispose()
        raise Unavailable("database") from error
    work._run_after_commit_actions()
