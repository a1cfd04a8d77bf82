"""What a deploy does to the database before any new code goes live."""

from base64 import b64encode
from dataclasses import dataclass
from time import monotonic, sleep

from scramp import ScramMechanism
from sqlalchemy import text
from sqlalchemy.exc import DBAPIError

from handbill.kit import cache, logs, settings
from handbill.kit.db import driver, timeouts
from handbill.kit.db.work import Work, engine, engine_as, transaction
from handbill.kit.errors import Unavailable
from handbill.kit.http.function import ALWAYS_NEEDED
from handbill.kit.money import MoneySettings
from handbill.kit.secrets import provider_keys
from handbill.migrations.online import OutOfTime
from handbill.migrations.upgrade import lock, upgrade

_DEFAULT_SECONDS = 840
_RETRY_SECONDS = 10
_TABLE_IS_BUSY = ("55P03", "40P01")  # A lock was not granted in time, or there was a deadlock.
_IS_ANOTHER_ROLE = "SELECT 1 FROM pg_roles WHERE rolname = :role AND rolname <> current_user"
_GRANT_TABLES_TO_COME = """
ALTER DEFAULT PRIVILEGES IN SCHEMA %I GRANT SELECT, INSERT, UPDATE, DELETE ON TABLES TO %I"""
_ROLE_SETTING_NAMES = """
SELECT split_part(unnest(setconfig), '=', 1) FROM pg_db_role_setting
WHERE setrole = (SELECT oid FROM pg_roles WHERE rolname = :role)
  AND setdatabase = (SELECT oid FROM pg_database WHERE datname = current_database())"""


@dataclass(frozen=True)
class OwnerSettings:
    database_owner_secret_arn: str = ""


def deploy(seconds: float) -> dict[str, str]:
    """Migrate the database, retrying while it is unreachable.

    A new RDS Proxy takes some minutes to reach its database, so up to half of the time is spent
    waiting for it. The migrations have all of the rest, and are retried while a table is busy.
    """
    # A wrong setting should fail the deploy, rather than every request after it.
    settings.check(*ALWAYS_NEEDED, MoneySettings)
    began = monotonic()
    deadline = began + (seconds if seconds > 0 else _DEFAULT_SECONDS)
    while True:
        try:
            cache.url()
            return {"Revision": _migrate(max(deadline - monotonic(), 1))}
        except Unavailable as error:
            if error.__cause__ and monotonic() >= deadline:
                raise OutOfTime from error
            patience = seconds if _is_table_busy(error) else seconds / 2
            if monotonic() + _RETRY_SECONDS > began + patience:
                raise RuntimeError(_describe_cause(error)) from error
            sleep(_RETRY_SECONDS)


def _is_table_busy(error: Unavailable) -> bool:
    cause = error.__cause__
    return isinstance(cause, DBAPIError) and driver.sqlstate(cause.orig) in _TABLE_IS_BUSY


def _describe_cause(error: Unavailable) -> str:
    """Name the cause that `Unavailable` hides from API callers, since whoever deploys needs it."""
    if error.__cause__ is None:
        return "Another deploy is still migrating the database."
    if not isinstance(error.__cause__, DBAPIError):
        secrets = "DATABASE_OWNER_SECRET_ARN, DATABASE_URL or REDIS_URL"
        return f"The secret of {secrets} cannot be read: {error.__cause__}"
    if _is_table_busy(error):
        return "A table stayed too busy to be migrated. Deploy again at a quieter time."
    cause = error.__cause__.orig
    return f"DATABASE_URL cannot be used: {driver.server_error(cause).get('M', cause)}"


def _migrate(timeout: float) -> str:
    owner_secret = settings.load(OwnerSettings).database_owner_secret_arn
    database = engine
    if owner_secret:
        owner = provider_keys("DATABASE_OWNER_SECRET_ARN", owner_secret, "username", "password")
        database = engine_as(owner["username"], owner["password"])
    try:
        with transaction(timeout=timeout, database=database) as work:
            if owner_secret:
                _grant_tables_to_come(work)
            revision = upgrade(work)
            if owner_secret:
                _set_up_application_role(work)
            _set_role_timeouts(work)
    finally:
        database.dispose()
    logs.info("schema is current", revision=revision)
    return revision


def _grant_tables_to_come(work: Work) -> None:
    """A trigger can make the running release write to a new table as soon as that is made.

    That may be minutes before the last migration, and a deploy that fails never reaches the last.
    """
    role, _ = driver.credentials()
    lock(work)
    if work.run(_IS_ANOTHER_ROLE, role=role):
        [[schema]] = work.run("SELECT current_schema()")
        _run_quoted(work, _GRANT_TABLES_TO_COME, schema, role)


def _set_up_application_role(work: Work) -> None:
    """Set up the role in `DATABASE_URL`, which may read and write rows but alter no table."""
    role, password = driver.credentials()
    known = {"role": role}
    if work.session.scalar(text("SELECT current_user = :role"), known):
        return
    exists = work.session.scalar(text("SELECT 1 FROM pg_roles WHERE rolname = :role"), known)
    [[schema]] = work.run("SELECT current_schema()")
    for statement in (
        f"{'ALTER' if exists else 'CREATE'} ROLE %1$I LOGIN PASSWORD %2$L",
        "GRANT USAGE ON SCHEMA %3$I TO %1$I",
        "GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA %3$I TO %1$I",
        "GRANT USAGE ON ALL SEQUENCES IN SCHEMA %3$I TO %1$I",
        "REVOKE INSERT, UPDATE, DELETE ON alembic_version FROM %1$I",
    ):
        _run_quoted(work, statement, role, _scram_verifier(password), schema)


def _set_role_timeouts(work: Work) -> None:
    """They apply to new connections. A value that the role has for this database already stays."""
    role, _ = driver.credentials()
    [[database]] = work.run("SELECT current_database()")
    already_set = {name for (name,) in work.run(_ROLE_SETTING_NAMES, role=role)}
    for name, value in timeouts.ROLE_SETTINGS.items():
        if name not in already_set:
            statement = "ALTER ROLE %I IN DATABASE %I SET %I = %L"
            _run_quoted(work, statement, role, database, name, value)


def _run_quoted(work: Work, statement: str, *values: str) -> None:
    """DDL takes no parameters, so PostgreSQL's `format` quotes the values into it."""
    quoting = "SELECT format(:statement, VARIADIC CAST(:values AS text[]))"
    [[quoted]] = work.run(quoting, statement=statement, values=list(values))
    work.session.connection().exec_driver_sql(quoted)


def _scram_verifier(password: str) -> str:
    """Hash a password as PostgreSQL stores it, so that the password reaches no statement log."""
    *keys, iterations = ScramMechanism().make_auth_info(password)
    salt, stored_key, server_key = (b64encode(key).decode() for key in keys)
    return f"SCRAM-SHA-256${iterations}:{salt}${stored_key}:{server_key}"
