"""Importing users from what spreadsheets save, and from JSON."""

import json

import pytest

from handbill.audience.importing import reading, run
from handbill.kit.db.work import Work
from tests.banners.builders import ok, refusal
from tests.racing import together

IMPORT = "/host/users/import"
CLEAN = (
    "id,email,name,phone,country,segments,marketingOptOut\n"
    '1001,zoe@example.com,"Zoë\nO\u2019Neil",+254712345678,KE,vip|new,true\n'
    "1002,,Bo,,,,false\n"
)
STORED = [
    ("1001", "zoe@example.com", "Zoë O\u2019Neil", "+254712345678", "KE", ["vip", "new"], True),
    ("1002", None, "Bo", None, None, [], False),
]
TITLES = 'User ID,E-Mail,NAME,Phone #,Country," Segments\n",marketing_opt_out\n'
SAVED_AS = {
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";").replace("|", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "sep line": "sep=~\n" + CLEAN.replace(",", "~"),
    "title rows": "[Export] Users, by ID\nID,7\n,,,\n\n" + CLEAN + ",,,\n\n",
    "empty columns": CLEAN.replace(",", ",,").replace("e\n", "e,,\n"),
    "titles": TITLES + CLEAN.partition("\n")[2],
    "joined files": CLEAN.replace("1002", CLEAN.partition("\n")[0] + "\n1002"),
    "words": CLEAN.replace("true", " Yes").replace("false", "FALSCH").replace("Bo,", "Bo,NULL"),
    "floats": CLEAN.replace("1001", "1001.0").replace("+254712345678", "254712345678.0"),
    "every digit": CLEAN.replace("+254712345678", "2.54712345678E+11"),
    "grouped": CLEAN.replace("+254712345678", '"254,712,345,678"'),
    "no zero": CLEAN.replace("+254", ""),
    "kept as text": CLEAN.replace("1001", '="1001"').replace("+254", "'+254"),
}


@pytest.fixture
def host(signed_in):
    return signed_in("SERVICE")


@pytest.fixture
def stored(sql):
    columns = "id, email, name, phone, country, segments, marketing_opt_out"
    return lambda: sql(f"SELECT {columns} FROM users ORDER BY id")


def send(host, file, **query):
    content = json.dumps(file) if isinstance(file, list) else file
    return ok(host.post(IMPORT, content=content, params=query))


def notes(listed):
    return {note["line"]: note["reason"] for note in listed}


def test_every_way_of_saving_gives_the_same_users(host, sql, stored):
    for way, file in SAVED_AS.items():
        sql("DELETE FROM users")
        result = send(host, file)
        assert (way, result["created"], result["rejected"], stored()) == (way, 2, [], STORED)


def test_bad_rows_are_reported_by_line_and_the_rest_go_in(host, stored):
    rows = {
        "a,nobody,,,": "email: must be one e-mail address",
        ",,+254712345678,,": "id: is required",
        "c,,2.54712E+11,KE,": "phone: 2.54712E+11 has lost digits",
        "1.23457E+17,,,,": "id: 1.23457E+17 has lost digits",
        "123456789012345000,,,,": "may have lost its last digits",
        '"1,001",,,,': "may be a number with separators",
        "d,,254712345678,DE,": "phone: may have lost its +",
        "e,,,,maybe": "marketingOptOut: must be true or false",
        "f,,,,,extra": "more cells than the header",
        'g,"open,,,': "quote",
        "#REF!,,,,": "spreadsheet error",
        "h/i,,,,": "must fit in a path",
        "j\0,,,,": "cannot be stored",
        "first,,,,": "id: is already on line 3",
        "12 users in all": "has one cell",
    }
    file = "\n".join(["Users", "id,email,phone,country,opt out", 'first,,,,"\n"', *rows, "last,,"])
    result = send(host, file)
    found = notes(result["rejected"])
    assert list(found) == list(range(5, 5 + len(rows)))
    for reason, expected in zip(found.values(), rows.values(), strict=True):
        assert expected in reason
    assert [user.id for user in stored()] == ["first", "last"]


def test_json_is_read_as_a_put_is(host):
    ok(host.put("/host/users/7", json={"name": "Ada", "tier": "GOLD", "country": "KE"}), 201)
    read_back = ok(host.get("/host/users/7")) | {"id": 8}
    changes = {"id": 7, "name": None, "phone": "0712 345678"}
    bad = [{"id": 1, "marketingOptOut": "yes"}, {"id": 2, "age": 3}, {"id": "\ud800"}, None]
    result = send(host, [changes, read_back, *bad])
    assert (result["created"], result["updated"]) == (1, 1)
    assert list(notes(result["rejected"])) == [3, 4, 5, 6]
    assert send(host, " [\n] ")["rejected"] == []
    user = ok(host.get("/host/users/7"))
    assert (user["name"], user["tier"], user["phone"]) == (None, "GOLD", "+254712345678")


def test_an_empty_cell_keeps_its_value_and_an_unknown_column_is_named(host, stored):
    send(host, CLEAN)
    result = send(host, "id,name,,Shoe size,marketingOptOut\n1001,,x,9,\n")
    assert (result["created"], result["updated"], stored()) == (0, 1, STORED)
    warned = notes(result["warnings"])
    assert "Shoe size" in warned[1]
    assert "column 3" in warned[2]


def test_an_opt_out_is_lifted_only_on_request(host, stored):
    send(host, CLEAN)
    stale = "id,name,marketingOptOut\n1001,Zed,no\n1002,Bo,yes\n"
    assert list(notes(send(host, stale)["warnings"])) == [2]
    assert [(user.name, user.marketing_opt_out) for user in stored()] == [
        ("Zed", True),
        ("Bo", True),
    ]
    assert send(host, stale, allowOptIn=True)["warnings"] == []
    assert [user.marketing_opt_out for user in stored()] == [False, True]


def test_a_file_that_cannot_be_read_is_refused_whole(host, stored):
    for file, why in (
        (b"", "header has the column id"),
        (b"name\nAda", "header has the column id"),
        (b"id,email,E-mail address\n1,,", "columns 2 and 3"),
        (b"id,name\n1,Zo\xc3\xab\n2,Zo\xeb\n", "encoding at line 3"),
        (b"PK\x03\x04", "workbook"),
        (b'[{"id": 1},', "not valid JSON"),
        (b'[{"id": 1} {"id": 2}]', "not valid JSON"),
        (b'[{"id": 1}] []', "not valid JSON"),
        (b'{"id": 1}', "must be an array"),
    ):
        answer = host.post(IMPORT, content=file)
        assert refusal(answer) == (400, "VALIDATION_FAILED")
        assert why in answer.json()["message"]
    assert stored() == []


def test_a_file_over_a_limit_changes_nothing(host, stored, monkeypatch):
    full = b"id\n1\n".ljust(4 * 1024 * 1024, b" ").replace(b" " * 1000, b" " * 999 + b"\n")
    assert refusal(host.post(IMPORT, content=full + b"\n")) == (413, "PAYLOAD_TOO_LARGE")
    monkeypatch.setattr(reading, "MOST_ROWS", 2)
    monkeypatch.setattr(run, "ROWS_AT_A_TIME", 1)
    assert refusal(host.post(IMPORT, content="id\n1\n2\n3")) == (413, "PAYLOAD_TOO_LARGE")
    assert stored() == []
    assert send(host, full)["created"] == 1


def test_a_file_that_outlasts_its_time_changes_nothing(host, stored, monkeypatch):
    monkeypatch.setattr(run, "ROWS_AT_A_TIME", 1)
    left = iter([1, -60])
    monkeypatch.setattr(Work, "seconds_left", lambda _: next(left))
    assert refusal(host.post(IMPORT, content="id\n1\n2")) == (413, "PAYLOAD_TOO_LARGE")
    assert stored() == []


def test_the_answer_fits_lambda_however_much_is_wrong(host):
    answer = host.post(IMPORT, content="id,country\n" + f"1,{'🛒' * 60}\n" * 12_000)
    assert ok(answer)["rejectedCount"] == 12_000
    assert len(json.dumps(answer.text)) < 6_000_000


def test_a_repeat_with_the_same_key_gets_the_first_answer(host):
    request = {"content": CLEAN.encode("utf-16"), "headers": {"idempotency-key": "k"}}
    assert [ok(host.post(IMPORT, **request))["created"] for _ in range(2)] == [2, 2]


def test_imports_in_opposite_orders_both_finish(live):
    host, ids = live.client("SERVICE"), [{"id": f"import-race-{n}"} for n in range(3000)]
    results = together(lambda: send(host, ids), lambda: send(host, ids[::-1]))
    assert sorted((each["created"], each["updated"]) for each in results) == [(0, 3000), (3000, 0)]


def test_half_a_name_is_stored_only_for_a_user_who_has_none(host, sql):
    send(host, "id,name\n1,Pat Lee\n2,Pat Lee\n3,Pat Lee\n4,")
    send(host, "id,First Name,Last Name\n1,,Lee\n2,Pat,NULL\n3,Pat,Roth\n4,,Lee\n5,Bo,")
    names = [name for (name,) in sql("SELECT name FROM users ORDER BY id")]
    assert names == ["Pat Lee", "Pat Lee", "Pat Roth", "Lee", "Bo"]
