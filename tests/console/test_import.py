"""The import's page: a dry run, its corrections, and then the import."""

import csv
import io

import pytest

from handbill.audience.importing import run
from handbill.kit.importing import sheets
from tests.console.browsing import words

PAGE = "/console/customers/import"


@pytest.fixture
def check(console):
    return lambda file: console.open(PAGE).press("Check the file", {"File": file})


def counts(screen):
    return {words(tile.dt): words(tile.dd) for tile in screen.soup.select(".tiles div")}


def test_a_file_is_checked_and_then_imported_without_choosing_it_again(check, sql):
    file = "id,email,name,Subscribed\r\na,a@example.com,Zoë,no\r\nb,nonsense,B,yes\r\nc,,C,yes\r\n"
    checked = check(file.encode("utf-16"))
    assert [counts(checked)[each] for each in ("New", "Opted out", "Rows rejected")] == [*"211"]
    assert sql("SELECT id FROM users") == []

    done = checked.press("Import")
    assert done.notice == "2 users created, 0 updated, 1 opted out, 1 row rejected."
    assert sql("SELECT name FROM users WHERE marketing_opt_out") == [("Zoë",)]
    assert "nonsense" in done.press("Download the rejected rows").response.text


def test_a_changed_column_is_checked_before_it_is_imported(check, sql):
    checked = check(b"id,Werbung\na,nein\n")
    assert "No column is taken for consent" in checked.text
    again = checked.press("Import", {"Werbung": "Agreed, if"})
    assert (counts(again)["Opted out"], sql("SELECT id FROM users")) == ("1", [])
    again.press("Import")
    assert sql("SELECT id, marketing_opt_out FROM users") == [("a", True)]


def test_columns_can_be_chosen_for_a_file_with_no_known_title(check, sql):
    checked = check(b"Nr;Kunde\n7;Eva\n")
    assert "no column that is taken for id or email" in checked.notice
    checked.press("Check again", {"Nr": "Your app", "Kunde": "Name"}).press("Import")
    assert sql("SELECT id, name FROM users") == [("7", "Eva")]


def test_an_unknown_column_can_be_kept_as_an_attribute(check, sql):
    checked = check(b"id,Shoe size,Notes\n7,42,Rang twice\n")
    checked.press("Check again", {"Shoe size": "Kept as an attribute"}).press("Import")
    assert sql("SELECT attributes FROM users") == [({"Shoe size": 42},)]


def test_a_date_that_could_mean_two_days_waits_for_its_order(check, sql):
    checked = check(b"id,Created At\n7,01/02/2024 12:00 UTC\n")
    assert "Choose the order of dates" in checked.text
    checked.press("Check again", {"Order of dates": "Month, day"}).press("Import")
    assert sql("SELECT CAST(extract(month FROM created_at) AS int) FROM users") == [(1,)]


def test_unclear_consent_comes_first(check):
    checked = check(b"id,Age,Status\n/,3,\na,3,<b>lapsed\n")
    assert words(checked.soup.main.h2) == "Consent that needs your attention"
    assert checked.rows[0][:3] == ["Status", "<b>lapsed", "1"]


def test_every_rejected_row_can_be_downloaded_and_holds_no_formula(check, sql):
    rows = "".join(f"{n},=1+{n}\n" for n in range(1200))
    download = check(f"id,email\ngood,\n{rows}".encode()).press("Download the rejected rows")
    header, *rejected = csv.reader(io.StringIO(download.response.content.decode("utf-8-sig")))
    assert header == ["Line", "Why", "id", "email"]
    assert [(row[0], row[3]) for row in rejected] == [(f"{n + 3}", f"'=1+{n}") for n in range(1200)]
    assert sql("SELECT id FROM users") == []


def test_an_opt_out_is_lifted_only_when_told_to(check, sql):
    check(b"id,marketingOptOut\nout,true\n").press("Import")
    label = "Let the file lift opt-outs"
    checked = check(b"id,marketingOptOut\nout,false\n")
    assert label in checked.rows[0][1]
    checked.press("Import")
    assert sql("SELECT id FROM users WHERE marketing_opt_out") == [("out",)]
    checked.press("Check again", {label: True}).press("Import")
    assert sql("SELECT id FROM users WHERE marketing_opt_out") == []


def test_a_dry_run_that_fails_half_way_changes_nothing(check, sql, monkeypatch):
    monkeypatch.setattr(run, "ROWS_AT_A_TIME", 1)
    monkeypatch.setattr(sheets, "_MOST_REREAD_CHARACTERS", 0)
    assert "too many open quotes" in check(b'id,name\na,A\nb,"B\n').notice
    assert sql("SELECT id FROM users") == []


def test_a_file_that_was_damaged_between_steps_is_refused(check):
    form = check(b"id\na\n").form("Import")
    assert form.fill({"packed": form.held("packed")[:-8]}).submit().errors == {
        "File": "This is damaged."
    }


def test_a_dry_run_outlives_an_ended_session(system, check, sql):
    checked = check(b"id,email\nu1,a@example.com\n")
    checked.client.cookies.clear()
    token = system.token(role="SUPER_ADMIN")
    back = checked.press("Import").press("Back to my form", {"Token": token})
    assert (counts(back), sql("SELECT id FROM users")) == (counts(checked), [])
    back.press("Import")
    assert sql("SELECT id FROM users") == [("u1",)]
