"""`migrate` as CloudFormation calls it, and as the owner of a database that others use."""

import json
import os
from functools import partial
from urllib.parse import quote
from uuid import uuid4

import boto3
import pytest
from sqlalchemy import text
from sqlalchemy.exc import DBAPIError

from handbill.kit.db.work import Work, transaction
from handbill.kit.errors import Unavailable
from handbill.migrations import deploy as deploying
from handbill.migrations.upgrade import upgrade
from handbill_tools.local.events import lambda_context
from handbill_tools.local.gateway import Response
from handbill_tools.local.http_server import HttpServer
from handbill_tools.tour.products import PRODUCTS
from tests.tools.guides import InlineGuide

IDS = {"StackId": "stack", "RequestId": "request", "LogicalResourceId": "Migration"}


@pytest.fixture
def deploy(system, monkeypatch):
    """Gives the one answer that CloudFormation got. There is no time to wait for a database."""
    monkeypatch.setattr(deploying, "_RETRY_SECONDS", 900)
    answers = []

    def take(request):
        answers.append((request.method, request.header("content-type"), json.loads(request.body)))
        return Response(200, [], b"")

    def send(kind="Create", **fields):
        event = {"RequestType": kind, "ResponseURL": f"{server.url}/?sig=a%2Fb", **IDS, **fields}
        system.handler("migrate")(event, lambda_context("migrate", 900))
        [(method, content_type, answer)] = answers
        answers.clear()
        assert (method, content_type) == ("PUT", "")
        assert answer.items() >= IDS.items()
        return answer

    with HttpServer(0) as server, server.serving(take):
        yield send


def test_create_and_update_give_the_revision_and_keep_one_id(deploy, sql):
    created = deploy()
    assert created["Status"] == "SUCCESS"
    assert [(created["Data"]["Revision"],)] == sql("SELECT version_num FROM alembic_version")
    assert deploy("Update", PhysicalResourceId=created["PhysicalResourceId"]) == created


def test_delete_needs_no_database_and_no_settings(deploy, configure):
    configure(DATABASE_URL="", TIME_ZONE="")
    answer = deploy("Delete", PhysicalResourceId="old")
    assert (answer["Status"], answer["PhysicalResourceId"]) == ("SUCCESS", "old")


def test_a_newer_schema_is_left_alone(deploy, sql):
    [(current,)] = sql("SELECT version_num FROM alembic_version")
    sql("UPDATE alembic_version SET version_num = '9999'")
    try:
        assert deploy("Update")["Data"] == {"Revision": "9999"}
        assert sql("SELECT version_num FROM alembic_version") == [("9999",)]
    finally:
        sql("UPDATE alembic_version SET version_num = :current", current=current)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("TIME_ZONE", "Mars/Olympus"),
        ("TIME_ZONE", "Europe"),
        ("CURRENCY", ""),
        ("PUBLIC_URL", "example.com"),
        ("DATABASE_URL", "mysql"),
        ("DATABASE_OWNER_SECRET_ARN", "missing"),
        ("DATABASE_OWNER_SECRET_ARN", "JwtSecret"),
    ],
)
def test_a_wrong_setting_fails_the_deploy_by_name(deploy, configure, name, value):
    configure(**{name: value})
    answer = deploy()
    assert answer["Status"] == "FAILED"
    assert name in answer["Reason"]


def test_a_database_that_refuses_fails_the_deploy_with_its_reason(system, deploy, configure):
    configure(DATABASE_URL=f"{system.postgres.url}_absent")
    answer = deploy()
    assert answer["Status"] == "FAILED"
    assert 'DATABASE_URL cannot be used: database "handbill_absent" does not' in answer["Reason"]


@pytest.fixture
def use_password(system, sql, configure):
    """An empty database whose owner, as on RDS, may make roles but is no superuser."""
    sql("CREATE ROLE keeper LOGIN CREATEROLE PASSWORD 'kept'")
    sql("CREATE DATABASE owned OWNER keeper")
    owner = json.dumps({"username": "keeper", "password": "kept"})
    secret = (
        boto3.Session().client("secretsmanager").create_secret(Name=uuid4().hex, SecretString=owner)
    )
    os.environ["DATABASE_OWNER_SECRET_ARN"] = secret["ARN"]
    address = f"127.0.0.1:{system.postgres.port}/owned"
    yield lambda password: configure(
        DATABASE_URL=f"postgresql://app:{quote(password, '')}@{address}"
    )
    sql("DROP DATABASE owned WITH (FORCE)")
    sql("DROP ROLE IF EXISTS app, keeper")


def execute(statement):
    with transaction() as work:
        work.session.execute(text(statement))


def test_the_applications_role_runs_every_product_and_changes_no_table(
    system, deploy, use_password
):
    use_password("first")
    assert deploy().get("Reason") is None
    guide = InlineGuide(system)
    for product in PRODUCTS.values():
        product.set_up(guide)
    for job in system.stack.jobs:
        system.run_job(job)
    system.drain()
    for change in (
        "ALTER TABLE banners ADD x int",
        "DROP TABLE banner_events",
        "TRUNCATE banner_events",
        "CREATE TABLE mine (x int)",
        "DELETE FROM alembic_version",
    ):
        with pytest.raises(DBAPIError, match="42501"):
            execute(change)

    use_password("se'cond %s :x")
    assert deploy("Update").get("Reason") is None
    execute("SELECT FROM banners")
    use_password("first")
    with pytest.raises(Unavailable):
        execute("SELECT FROM banners")


@pytest.mark.slow
def test_the_running_release_may_write_to_a_table_of_an_unfinished_upgrade(
    deploy, use_password, monkeypatch
):
    """A trigger of migration 0015 copies each new assignment, with the rights of who made it."""

    def fail_midway(work):
        upgrade(work, "0015")
        raise RuntimeError("Cut short")

    use_password("first")
    monkeypatch.setattr(deploying, "upgrade", partial(upgrade, target="0009"))
    assert deploy()["Data"] == {"Revision": "0009"}
    monkeypatch.setattr(deploying, "upgrade", fail_midway)
    assert "Cut short" in deploy("Update")["Reason"]
    execute(f"INSERT INTO banner_assignment_history VALUES {(str(uuid4()),) * 3}")


def test_the_migrations_have_all_of_the_functions_time(system, monkeypatch):
    given = []
    monkeypatch.setattr(deploying, "upgrade", lambda work: given.append(work.seconds_left()))
    deploying.deploy(840)
    assert 800 < given[0] <= 840


def test_a_late_migration_has_only_the_time_that_is_left(system, monkeypatch):
    monkeypatch.setattr(Work, "seconds_left", lambda _: 45)
    with transaction(timeout=840) as work:
        upgrade(work)
        assert work.run("SELECT current_setting('statement_timeout')") == [["45s"]]


def test_a_busy_table_is_tried_again_until_the_time_is_spent(system, monkeypatch):
    waits = []

    def find_table_busy(work):
        work.run("DO $$ BEGIN RAISE lock_not_available; END $$")

    monkeypatch.setattr(deploying, "upgrade", find_table_busy)
    monkeypatch.setattr(deploying, "sleep", waits.append)
    monkeypatch.setattr(deploying, "monotonic", lambda: sum(waits))
    with pytest.raises(RuntimeError, match="A table stayed too busy"):
        deploying.deploy(45)
    assert waits == [10] * 4


def test_a_migration_that_fails_is_answered_with_its_reason(deploy, sql):
    [(current,)] = sql("SELECT version_num FROM alembic_version")
    sql("DELETE FROM alembic_version")
    try:
        answer = deploy()
    finally:
        sql("INSERT INTO alembic_version VALUES (:current)", current=current)
    assert answer["Status"] == "FAILED"
    assert "already exists" in answer["Reason"]
