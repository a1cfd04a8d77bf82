import json
import traceback
from uuid import UUID

import pytest
from pydantic import TypeAdapter

from handbill.kit import logs
from handbill.kit.errors import Invalid
from handbill.kit.jobs import job_function
from handbill_tools.local.events import lambda_context
from tests.kit.calling import bearer

NAME = "Marked Person"
PRIVATE = [
    "ada@shop.example",
    "o'hara+sale@bücher.example",
    "ada%40shop.example",
    "+254712345678",
    "0712 345 678",
    "+1 (415) 555-0123",
    "eyJhbGciOiJIUzI1NiJ9.eyJzdWIiOiJhIn0.c2ln",
    "whsec_abc",
    "Zm9vYmFyMTIzNDU2Nzg5MGFiY2RlZmdoaWprbG1u",
]
HARMLESS = [
    "12345678-1234-1234-1234-123456789012",
    "2027-03-31T09:00:00.123456+00:00",
    "Error 111 connecting to 127.0.0.1:6379",
    "M-Pesa: error 500.001.1001",
    "uq_banner_campaign_placement_assignments_banner",
]


@pytest.mark.parametrize("text", PRIVATE)
def test_what_looks_private_is_hidden_at_any_depth(logged, text):
    logs.warning("a", key=text, more={"in": [f"to {text} now"]})
    (line,) = logged()
    assert (line["key"], line["more"]) == ("[hidden]", {"in": ["to [hidden] now"]})


@pytest.mark.parametrize("text", HARMLESS)
def test_ids_times_and_codes_stay(logged, text):
    logs.info("a", key=text)
    assert logged()[0]["key"] == text


def test_a_settings_secret_is_hidden_whatever_it_looks_like(logged, configure):
    configure(SIGNING_KEY="plain words", REDIS_URL="redis://:otherwords@127.0.0.1")
    logs.warning("a", error=OSError("plain words, otherwords, https://me:pw@localhost/a?sig=b"))
    hidden = "OSError: [hidden], [hidden], https://[hidden]@localhost/a?[hidden]"
    assert logged()[0]["error"] == hidden


def bad_row(work):
    work.run("CREATE TEMP TABLE t (name text CONSTRAINT short CHECK (length(name) < 2))")
    work.run("INSERT INTO t VALUES (:name)", name=NAME)


def chained(_work):
    try:
        {}[NAME]
    except KeyError as error:
        raise Invalid({"name": NAME}) from error


@pytest.mark.parametrize(
    ("job", "told"),
    [
        (bad_row, 'violates check constraint "short"'),
        (lambda work: work.run("SELECT CAST(CAST(:a AS text) AS int)", a=NAME), "SQLSTATE 22P02"),
        (lambda _: TypeAdapter(list[UUID]).validate_python([NAME]), "uuid_parsing"),
        (lambda _: int(NAME), "ValueError"),
        (chained, "VALIDATION_FAILED"),
    ],
)
def test_a_failed_job_says_what_and_where_but_quotes_no_data(system, logged, job, told):
    with pytest.raises(RuntimeError, match=told) as escaped:
        job_function(job)({}, lambda_context("test"))
    (line,) = logged()
    assert told in line["exception"]
    assert __file__ in line["exception"]
    assert NAME not in json.dumps(line) + "".join(traceback.format_exception(escaped.value))


@pytest.mark.filterwarnings("ignore:The HMAC key")
@pytest.mark.parametrize(("length", "warnings"), [(31, 1), (32, 0)])
def test_a_short_jwt_secret_works_with_one_warning(system, configure, logged, length, warnings):
    configure(JWT_SECRET="w" * length)
    for user in "ab":
        headers = bearer(system.token(role="SUPER_ADMIN", sub=user))
        assert system.client.get("/admin/banners", headers=headers).status_code == 200
    assert sum(line["level"] == "WARNING" for line in logged()) == warnings
