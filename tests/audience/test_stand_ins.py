"""The user that an import makes for an address gives way to the host's own."""

import pytest

from handbill.audience.importing import run
from tests.audience.test_import import send
from tests.banners.builders import ok
from tests.host.test_erasure import everything, holding, make_campaign

__all__ = ["everything"]

PAT, USER = "pat@example.com", "/host/users/42"


@pytest.fixture
def host(signed_in):
    return signed_in("SERVICE")


@pytest.fixture(params=["put", "import"])
def store(request, host):
    def store(**fields):
        if request.param == "put":
            assert host.put(USER, json=fields).is_success
        else:
            assert send(host, [{"id": 42, **fields}])["rejected"] == []
        return ok(host.get(USER))

    return store


def test_a_later_opt_out_leaves_nobody_to_mail(host, store, sql):
    send(host, f"email\n{PAT}\nkim@example.com")
    store(email="Pat@example.com", marketingOptOut=True)
    assert sql("SELECT email FROM users WHERE NOT marketing_opt_out") == [("kim@example.com",)]


def test_the_user_takes_over_the_opt_out_and_what_the_host_does_not_send(host, store, sql):
    send(host, f"email,name,country,segments,Subscribed\n{PAT},Pat Lee,KE,vip,perhaps")
    store(email="old@example.com")
    user = store(email=PAT, country=None, marketingOptOut=False)
    fields = [user[name] for name in ("name", "country", "segments", "marketingOptOut")]
    assert (fields, sql("SELECT id FROM users")) == (["Pat Lee", None, ["vip"], True], [("42",)])


def test_a_no_reaches_the_user_of_a_later_row(host, sql, monkeypatch):
    monkeypatch.setattr(run, "ROWS_AT_A_TIME", 1)
    send(host, f"email,name\n{PAT},Pat Lee")
    send(host, f"id,email,Last Name,Unsubscribed\n,{PAT},,yes\n42,{PAT},Lee,")
    assert sql("SELECT id, name, marketing_opt_out FROM users") == [("42", "Pat Lee", True)]


def test_a_stand_in_does_not_replace_itself(host, sql):
    send(host, f"email\n{PAT}")
    [(id,)] = sql("SELECT id FROM users")
    ok(host.put(f"/host/users/{id}", json={"email": PAT}))
    assert sql("SELECT id FROM users") == [(id,)]


def test_its_campaign_is_not_repeated_and_is_erased_with_the_user(
    system, admin, host, store, sql, everything
):
    send(host, f"email\n{PAT}")
    campaign = make_campaign(admin, "EMAIL")
    system.run_job("outreach_dispatch")
    system.drain()
    [(stand_in,)] = sql("SELECT id FROM users")
    store(email=PAT)
    assert admin.post(f"{campaign}/redispatch", json={}).is_success
    system.drain()
    assert dict(sql("SELECT user_id, status FROM outreach_deliveries")) == {
        stand_in: "SENT",
        "42": "SKIPPED",
    }
    store(email="moved@example.com")
    ok(host.delete(USER), 204)
    assert holding(everything(), stand_in, PAT) == set()


def test_erasure_finds_a_stand_in_that_was_left_beside_the_user(host, sql):
    send(host, f"email\n{PAT}")
    sql("INSERT INTO users (id, email, updated_at) VALUES ('42', :email, now())", email=PAT)
    ok(host.delete(USER), 204)
    assert sql("SELECT id FROM users") == []
