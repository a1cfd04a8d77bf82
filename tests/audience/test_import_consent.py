"""An import mails nobody who said no, however their file says it.

The files in `exports/` have other tools' layouts and invented people. In each, yes@ agreed to
marketing, every address that starts with "no" did not, and no-gone@ bounced.
"""

import csv
import io
import json
from pathlib import Path

import pytest
from sqlalchemy import select

from handbill.audience.importing import consent_titles
from handbill.audience.tables import User
from handbill.kit.db.work import transaction
from handbill.messaging.protocol import Channel
from handbill.messaging.sending.recipients import why_unreachable
from tests.audience.test_import import IMPORT, notes, send
from tests.banners.builders import ok, refusal

EXPORTS = sorted(Path(__file__).with_name("exports").glob("*.csv"))
# A title, a cell that agrees, and cells that do not.
WAYS = [
    ("Accepts Email Marketing", "yes", "no", "FALSE", "0"),
    ("accepts_marketing", "TRUE", "nein"),
    ("Newsletter", "x", "n"),
    ("Opted in", "2024-03-01", "no", "declined"),
    ("Marketing consent", "granted", "withdrawn"),
    ("Status", "subscribed", "unsubscribed", "Cleaned", "non-subscribed", "pending"),
    ("UNSUB_TIME", "", "2024-06-13\xa017:40:09", "6/13/24 5:40\u202fPM", "13.06.2024", "45456.73"),
    ("unsubscribed_at", "0000-00-00 00:00:00", "Jun 13, 2024", "13-Jun-24", "1718300409"),
    ("HasOptedOutOfEmail", "0", "1"),
    ("Do Not Email", "", "x"),
    ("Not subscribed", "no", "yes"),
    ("GDPR preference", "opted in", "opted out"),
]


@pytest.fixture
def reachable():
    def ids(channel=Channel.EMAIL, column=User.id):
        with transaction() as work:
            return set(
                work.session.scalars(select(column).where(why_unreachable(channel).is_(None)))
            )

    return ids


@pytest.fixture
def host(signed_in):
    return signed_in("SERVICE")


def put(host, id, **fields):
    return ok(host.put(f"/host/users/{id}", json=fields), 201)


def doubts(result):
    return [(each["column"], each["value"], each["rows"]) for each in result["consentWarnings"]]


def saved_again(text):
    """The file as it is, and as spreadsheets in Germany and Excel's "Unicode text" save it."""
    yield text.encode()
    rows = list(csv.reader(io.StringIO(text), delimiter=";" if ";" in text else ","))
    german = {"true": "WAHR", "false": "FALSCH", "2024-06-13 17:40:09": "13.06.2024 17:40"}
    for delimiter, encoding, words in ((";", "cp1252", german), ("\t", "utf-16", {})):
        file = io.StringIO()
        csv.writer(file, delimiter=delimiter).writerows([words.get(c, c) for c in r] for r in rows)
        yield file.getvalue().encode(encoding)


def test_a_no_is_understood_in_either_polarity_as_a_status_or_as_a_date(host, sql, reachable):
    for title, *cells in WAYS:
        sql("DELETE FROM users")
        sql("DELETE FROM suppressions")
        rows = "".join(f'{n},u{n}@example.com,"{cell}"\n' for n, cell in enumerate(cells))
        result = send(host, f"id,email,{title}\n{rows}")
        assert (title, reachable(), doubts(result)) == (title, {"0"}, [])
        assert (result["created"], result["optedOut"]) == (len(cells), len(cells) - 1)


@pytest.mark.parametrize("export", EXPORTS, ids=lambda path: path.stem)
def test_another_tools_export_goes_in_as_it_is(host, sql, reachable, export):
    text = export.read_text("utf-8")
    people = len(text.splitlines()) - 1
    agreed = {"yes@example.com"} if "yes@" in text else set()
    for file in saved_again(text):
        sql("DELETE FROM users")
        sql("DELETE FROM suppressions")
        result = send(host, file)
        assert (result["created"], result["rejected"], doubts(result)) == (people, [], [])
        assert reachable(column=User.email) == agreed
        assert len(sql("SELECT 1 FROM suppressions WHERE reason = 'bounce'")) == text.count(
            "no-gone"
        )
        assert len(sql("SELECT 1 FROM users WHERE name = 'Zoë Roth'")) == text.count("Zoë")
        assert sql("SELECT DISTINCT tier FROM users") == [("FREE",)]
    assert send(host, text)["created"] == 0


def test_a_row_with_no_id_is_about_everyone_who_has_its_address(host, sql, reachable):
    put(host, "a", email="Pat@example.com")
    put(host, "b", email="pat@example.com")
    file = "email,name,Subscribed\nPAT@example.com,Pat,no\nkim@example.com,Kim,no\n"
    result = send(host, file)
    assert [result[key] for key in ("created", "updated", "optedOut", "suppressed")] == [1, 2, 3, 2]
    assert sql("SELECT name FROM users WHERE id IN ('a', 'b')") == [("Pat",)] * 2
    made = sql("SELECT id FROM users WHERE name = 'Kim'")
    assert put(host, "kims-real-id", email="kim@example.com")["suppressed"]
    assert reachable() == set()

    sql("DELETE FROM users WHERE id = 'kims-real-id'")
    send(host, file)
    assert sql("SELECT id FROM users WHERE name = 'Kim'") == made


def test_one_address_in_two_rows_makes_one_user_and_its_no_counts(host, reachable):
    result = send(host, "id,email,Subscribed\n7,pat@example.com,yes\n,Pat@example.com,no\n")
    assert (result["created"], reachable()) == (1, set())
    assert notes(result["rejected"]) == {3: "email: is already on line 2"}


def test_a_bounce_or_a_complaint_suppresses_also_with_an_id(host, sql):
    put(host, "1", email="a@example.com")
    send(host, "id,email,status\n1,,cleaned\n2,b@example.com,spam\n3,c@example.com,unsubscribed\n")
    assert sql("SELECT reason FROM suppressions ORDER BY 1") == [("bounce",), ("complaint",)]


@pytest.mark.parametrize(
    "file",
    [
        "email,Bounced,Spam Complaint\na@example.com,yes,yes",
        "email,status\na@example.com,spam\na@example.com,cleaned\na@example.com,spam",
        "email,Email Suppressions\na@example.com,"
        "\"[{'reason': 'HARD_BOUNCE'}, {'reason': 'SPAM_COMPLAINT'}]\"",
    ],
)
def test_an_address_that_both_bounced_and_complained_keeps_both(host, sql, file):
    assert send(host, file)["suppressed"] == 1
    assert sql("SELECT reason FROM suppressions") == [("complaint_then_bounce",)]


@pytest.mark.parametrize(
    "file",
    [
        "id,phone,Unsubscribed\n1,12,yes",
        "id,email,Unsubscribed\n1,nonsense,yes",
        "email,country,Unsubscribed\npat@example.com,Atlantis,yes",
        "id,email,Unsubscribed\n1.2E+17,pat@example.com,yes",
        "id,Unsubscribed\n1,no\n1,yes",
        "id,phone,Unsubscribed\n1,12,yes\n1,,no",
        "id,Unsubscribed,name\n1,yes,Lee, Pat",
        'id,Unsubscribed,name\n1,yes,"Pat',
        [{"id": 1, "phone": "12", "marketingOptOut": True}],
        [{"id": 1, "age": 3, "marketingOptOut": True}],
        [{"id": 1, "unsubscribed": "yes"}],
    ],
)
def test_an_opt_out_is_kept_from_a_rejected_row(host, reachable, file):
    put(host, "1", email="pat@example.com")
    result = send(host, file, allowOptIn=True)
    assert (result["rejectedCount"], result["optedOut"], reachable()) == (1, 1, set())


def test_the_strictest_of_several_columns_counts(host, reachable):
    rows = "1,a@example.com,yes,no\n2,b@example.com,yes,yes\n3,c@example.com,no,no\n"
    send(host, f"id,email,Accepts Marketing,Unsubscribed\n{rows}")
    assert reachable() == {"1"}


def test_a_no_to_sms_stops_only_sms(host, reachable):
    put(host, "known", email="k@example.com", phone="+254712345670")
    rows = "known,,,no\nno,n@example.com,+254712345671,no\nyes,y@example.com,+254712345672,yes\n"
    send(host, f"id,email,phone,Accepts SMS Marketing\n{rows}")
    assert (reachable(), reachable(Channel.SMS)) == ({"known", "no", "yes"}, {"yes"})


@pytest.mark.parametrize(
    ("title", "value"),
    [
        ("Status", "lapsed"),
        ("Consent", "ask"),
        ("Opt in", ""),
        ("Mailing list rule", "yes"),
        ("GDPR", ""),
        ("Unsubscribe reason", "too many"),
    ],
)
def test_unclear_consent_is_named_and_makes_nobody_reachable(host, reachable, title, value):
    put(host, "same", email="same@example.com")
    put(host, "no-address")
    rows = "".join(f"{id},{id}@example.com,{value}\n" for id in ("new", "same", "no-address"))
    result = send(host, f"id,email,{title}\n{rows}")
    assert (doubts(result), reachable()) == ([(title, value, 3)], {"same"})


def test_no_number_of_warnings_hides_one_about_consent(host):
    rows = "".join(f"{n},{'T' * 55}{n},odd{n},no\n" for n in range(5000))
    result = send(host, f"id,tier,Status,Opt out\n{rows}last,,,perhaps\n")
    assert len(result["warnings"]) < result["warningCount"]
    assert (doubts(result)[-1], result["consentWarningCount"]) == (("Opt out", "perhaps", 1), 5001)


def test_an_opted_out_address_that_another_user_has_is_pointed_out(host):
    put(host, "ours", email="pat@example.com")
    result = send(host, "uuid,email,status\ntheirs,pat@example.com,blocklisted\n")
    assert doubts(result) == [("email", "pat@example.com", 1)]


def test_a_yes_lifts_an_opt_out_only_on_request_and_never_a_suppression(host, reachable):
    send(host, "id,email,Subscribed\n1,a@example.com,no\n,b@example.com,no\n")
    yes = "email,Subscribed\na@example.com,yes\nb@example.com,yes\n"
    send(host, yes)
    send(host, "id,Status\n1,active\n", allowOptIn=True)
    assert reachable() == set()
    send(host, yes, allowOptIn=True)
    assert reachable() == {"1"}


def test_a_dry_run_gives_the_real_answer_and_changes_nothing(host, sql):
    put(host, "1", email="a@example.com")
    file = "id,email,status\n1,,cleaned\n,b@example.com,unsubscribed\n3,nonsense,\n"
    before = sql("SELECT * FROM users")
    dry = send(host, file, dryRun=True)
    assert (sql("SELECT * FROM users"), sql("SELECT * FROM suppressions")) == (before, [])
    assert dry == send(host, file) | {"dryRun": True}


def test_the_caller_can_say_what_a_column_is(host, sql):
    file = "Nr,Post,Werbung,Status\n7,a@example.com,nein,gold\n"
    chosen = {"nr": "id", "2": "email", "Werbung": "marketingOptIn", "Status": "tier"}
    result = send(host, file, columns=json.dumps(chosen))
    assert [each["takenFor"] for each in result["columns"]] == list(chosen.values())
    assert sql("SELECT id, tier, marketing_opt_out FROM users") == [("7", "GOLD", True)]
    for wrong in ('{"Nr": "id", "Werbng": "status"}', '{"Nr": "key"}', "Nr:id", "[]"):
        answer = host.post(IMPORT, content=file, params={"columns": wrong})
        assert refusal(answer) == (400, "VALIDATION_FAILED")
        assert "columns" in answer.json()["message"]


def test_the_apps_own_id_wins_over_another_tools(host, sql):
    send(host, "uuid,Customer ID,id,Country,Country Code\nu,c,ours,Kenya,SE\n")
    assert sql("SELECT id, country FROM users") == [("ours", "SE")]


def test_a_role_that_no_campaign_reaches_and_a_new_tier_are_pointed_out(host, sql):
    sql("INSERT INTO subscription_plans (id, updated_at) VALUES ('PLANNED', now())")
    put(host, "old", tier="LEGACY")
    wide = "".join(chr(ord(letter) + 0xFEE0) for letter in "FREE")
    rows = ["user,free", "employer,planned", ",legacy", "Customer,", ",FREE.", f",{wide}", ",FREE."]
    file = "id,role,tier\n" + "".join(f"{n},{row}\n" for n, row in enumerate(rows))
    warned = notes(send(host, file)["warnings"])
    assert list(warned) == [5, 6, 7]
    assert "no campaign reaches 'CUSTOMER'" in warned[5]
    assert "no plan or user has 'FREE.'" in warned[6]


@pytest.mark.parametrize(
    ("title", "meaning"),
    [
        ("Unsubscribed (Email & SMS)", "marketingOptOut"),
        ("Opted out of SMS and e-mail", "marketingOptOut"),
        ("Email/SMS Marketing Consent", "marketingOptIn"),
        ("Email or SMS Status", "status"),
        ("Email & WhatsApp opt out", "unclearConsent"),
        ("Opted out of SMS", "smsOptOut"),
        ("SMS Status", "smsOptIn"),
        ("Email Address Status", "status"),
        ("Subscription", "status"),
        ("DNC", "marketingOptOut"),
        ("Consent Valid", "unclearConsent"),
        ("Newsletter Membership", "unclearConsent"),
        ("Unsubscribed Account", "unclearConsent"),
        *((title, None) for title in ("consentId", "OPTIN_IP", "optinip", "WhatsApp opt in")),
    ],
)
def test_a_title_is_read_by_its_whole_words_and_all_its_channels(title, meaning):
    assert consent_titles.consent_of(title) == meaning


@pytest.mark.parametrize(
    "file",
    [
        "id,email,status\n1,pat@gmail,cleaned",
        [{"id": 1, "email": "pat@gmail", "status": "cleaned"}],
    ],
)
def test_the_bounce_of_a_mistyped_address_does_not_suppress_the_stored_one(host, sql, file):
    put(host, "1", email="pat@gmail.com")
    assert (send(host, file)["optedOut"], sql("SELECT * FROM suppressions")) == (1, [])


@pytest.mark.parametrize(
    ("title", "row", "value"),
    [
        ("Bounced", "1,a@example.com,Lee, Pat,1,no", "1"),
        ("Bounced", "1,a@example.com,Lee, Pat,1,", "1"),
        ("Unsubscribed", ",a@example.com,Lee, Pat,1,no", "1"),
        ("Accepts SMS Marketing", "1,a@example.com,Lee, Pat,0,yes", "0"),
    ],
)
def test_a_shifted_cell_is_named_and_does_no_more_than_opt_out(host, title, row, value):
    put(host, "1", email="a@example.com", phone="+254712345678")
    assert doubts(send(host, f"id,email,Name,Orders,{title}\n{row}")) == [(title, value, 1)]
    user = ok(host.get("/host/users/1"))
    assert (user["marketingOptOut"], user["suppressed"]) == (True, False)
    assert user["phone"] == "+254712345678"


@pytest.mark.parametrize(
    ("chosen", "mailed"),
    [({}, {"2", "3"}), ({"4": "marketingOptIn"}, {"2", "3"}), ({"Status": "ignore"}, {"2"})],
)
def test_a_missing_opt_in_date_is_unclear_unless_another_column_says_yes(
    host, reachable, chosen, mailed
):
    rows = "1,a@example.com,active,\n2,b@example.com,active,2024-03-01\n3,c@example.com,subscribed,"
    result = send(host, f"id,email,Status,Opted In At\n{rows}", columns=json.dumps(chosen))
    assert (doubts(result), reachable()) == ([("Opted In At", "", 3 - len(mailed))], mailed)


def test_an_old_opt_in_date_beside_a_status_lifts_no_opt_out(host, reachable):
    put(host, "1", email="a@example.com", marketingOptOut=True)
    send(host, "id,Status,Opted In At\n1,active,2024-03-01", allowOptIn=True)
    assert reachable() == set()


@pytest.mark.parametrize("chosen", [{}, {"3": "ignore"}])
def test_a_clear_no_in_an_unknown_column_is_named_and_opts_out(host, reachable, chosen):
    put(host, "0", email="u0@example.com")
    refusals = ["unsubscribed", "Cleaned", "Opted out"]
    rows = "".join(f"{n},u{n}@example.com,{cell}\n" for n, cell in enumerate([*refusals, "Ohio"]))
    result = send(host, f"id,email,State\n{rows}", columns=json.dumps(chosen))
    assert doubts(result) == [("State", cell, 1) for cell in refusals]
    assert (reachable(), result["suppressed"]) == ({"3"}, 0)
    assert (send(host, [{"id": 3, "state": "unsubscribed"}])["optedOut"], reachable()) == (1, set())
