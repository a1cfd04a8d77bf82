"""Keys, bodies and answers."""

import gzip
import json

from handbill.audience import activity as audience_activity
from handbill.host.connections import skipped, write_keys
from handbill.kit import redaction
from handbill.kit.errors import Unavailable
from tests.host.connections.sending import Sender, identify, item, product, track
from tests.templates import read

MIB = 1024 * 1024


def test_a_key_is_shown_once_and_works_until_it_is_revoked(sender, api, sql, capfd, monkeypatch):
    host, once = sender.host, {"idempotency-key": "once"}
    made = host.post("/host/write-keys", headers=once)
    key = made.json()["key"]
    assert made.status_code == 201
    assert host.post("/host/write-keys", headers=once).json()["key"] is None
    in_body = {"writeKey": key, "batch": [identify()]}
    assert api.post("/v1/batch", json=in_body).status_code == 200
    assert api.post("/v1/batch", json={"batch": []}, auth=(key, "")).status_code == 200

    newest, unused = host.get("/host/write-keys").json()["data"]
    assert (newest["endsWith"], "key" in newest) == (key[-4:], False)
    assert (bool(newest["lastUsedAt"]), unused["lastUsedAt"]) == (True, None)
    tables = ("write_keys", "idempotency_keys", "feed_events")
    stored = [sql(f"SELECT CAST(each AS text) FROM {table} each") for table in tables]
    assert key not in str(stored) + str(capfd.readouterr())
    assert redaction.redacted(f"sent {key}") == "sent [hidden]"

    monkeypatch.setattr(write_keys, "MOST_KEYS", 2)
    assert host.post("/host/write-keys").json()["errorCode"] == "TOO_MANY_WRITE_KEYS"
    assert host.delete(f"/host/write-keys/{newest['id']}").status_code == 204
    assert api.post("/v1/batch", json=in_body).status_code == 401
    assert [each["id"] for each in host.get("/host/write-keys").json()["data"]] == [sender.id]
    events = host.get("/host/events?types=write_key.*").json()["data"]
    assert [each["type"][10:] for each in events] == ["created", "created", "deleted"]


def test_a_batch_may_come_where_the_ruby_and_java_clients_send_it(sender):
    for path, name in (("/v1/import", "Ruby"), ("/v1/import/", "Java")):
        assert sender.post(path, json={"batch": [identify(name=name)]}).status_code == 200
        assert sender.user()["name"] == name


def test_every_refusal_has_a_code_and_a_message_and_no_answer_has_cors(sender, api, configure):
    configure(ALLOWED_ORIGINS="*")
    api.headers["origin"] = "https://shop.example"
    try:
        preflight = api.options("/v1/batch", headers={"access-control-request-method": "POST"})
        accepted = sender.post(json={"batch": []})
        refusals = [
            (401, api.post("/v1/batch", json={"batch": []})),
            (401, api.post("/v1/batch", json={"batch": [], "writeKey": ["a"]})),
            (401, api.post("/v1/batch", content=rb'{"batch": [], "writeKey": "\u0000\ud800"}')),
            (401, api.post("/v1/batch", json={"batch": []}, headers={"authorization": "Basic a"})),
            (401, sender.host.post("/v1/batch", json={"batch": []})),
            (400, sender.post(content=b"{")),
            (400, sender.post(json=[])),
            (400, sender.post(json={"batch": {}})),
            (400, sender.post(content=gzip.compress(b'{"batch": []}')[:-9])),
            (413, sender.post(content=gzip.compress(b" " * (5 * MIB + 1), 1))),
            (413, sender.post(json={"batch": [0] * 25_001})),
            (413, sender.post(content=b"[" + b"0.1," * 600_000 + b"0]")),
            (404, sender.post("/v1/export", json={})),
            (405, api.get("/v1/batch")),
        ]
    finally:
        del api.headers["origin"]
    for status, answer in refusals:
        assert answer.status_code == status, answer.text
        assert answer.json()["code"] == answer.json()["errorCode"]
        assert answer.json()["message"]
    for answer in (preflight, accepted, *(answer for _, answer in refusals)):
        assert [name for name in answer.headers if name.startswith("access-control")] == []


def test_neither_the_gateway_nor_cloudfront_adds_cors_or_drops_the_key():
    assert "CorsConfiguration" not in read("template.yaml")["Resources"]["Api"]["Properties"]
    edge = read("infra/edge.yaml")["Resources"]["Distribution"]["Properties"]["DistributionConfig"]
    assert [each["PathPattern"] for each in edge["CacheBehaviors"]] == ["/public/*"]
    default = edge["DefaultCacheBehavior"]
    assert "ResponseHeadersPolicyId" not in default
    assert "POST" in default["AllowedMethods"]
    assert "AllViewerExceptHostHeader" in str(default["OriginRequestPolicyId"])


def test_a_batch_of_just_over_4_mib_is_taken_in_gzip(sender):
    padded = identify(plan="pro") | {"context": {"padding": "a" * (4 * MIB + 32 * 1024)}}
    body = gzip.compress(json.dumps({"batch": [padded]}).encode(), 1)
    headers = {"content-type": "application/json", "content-encoding": "gzip"}
    assert sender.post(content=body, headers=headers).status_code == 200
    assert sender.user()["attributes"] == {"plan": "pro"}


def test_each_call_has_a_route_of_its_own(sender, activity):
    for call, fields in {
        "identify": {"traits": {"name": "Ada"}},
        "track": {"event": "Signed Up", "properties": []},
        "page": {"name": "Home", "properties": {"path": "/"}},
        "screen": {"name": "Cart", "category": "Shop", "userId": None, "anonymousId": "phone"},
        "group": {"groupId": 7, "traits": {"seats": 3}},
        "alias": {"previousId": "phone"},
    }.items():
        answer = sender.post(f"/v1/{call}", json={"userId": "ada", **fields})
        assert (answer.status_code, answer.json()) == (200, {"success": True, "skipped": 0})
    assert sender.user()["name"] == "Ada"
    assert [(row.user_id, row.type, row.properties) for row in activity()] == [
        ("ada", "Signed Up", {}),
        ("ada", "Page Viewed", {"name": "Home", "path": "/"}),
        ("ada", "Screen Viewed", {"name": "Cart", "category": "Shop"}),
        ("ada", "Group Joined", {"groupId": "7", "seats": 3}),
    ]


def test_bad_items_are_listed_once_without_their_data_and_the_rest_is_kept(sender, activity, sql):
    deep = json.loads('{"a":' * 40 + "1" + "}" * 40)
    bad = [
        (item("sing"), "type: must be one of identify, track, page, screen, alias, group"),
        (item(None), "type: is required"),
        (item("track"), "event: is required"),
        (track("Seen", None), "userId: is required, unless there is an anonymousId"),
        (track("Seen", "a" * 129), "userId: must have at most 128 characters"),
        (track("Se\0en"), "event: must be one line, without control characters"),
        (item("alias"), "previousId: is required"),
        (item("group") | {"messageId": "zoe@planted.example"}, "groupId: is required"),
        (track("Seen") | {"timestamp": "zoe"}, "timestamp: must be a date"),
        (track("Seen", zoe="\ud800"), "properties: holds a character that cannot be stored"),
        (track("Seen", zoe=float("nan")), "properties: holds a number that is out of range"),
        (track("Seen", zoe=deep), "properties: is nested more than 10 deep"),
        (track("Seen", zoe="BYTE"), "properties: holds a character that cannot be stored"),
    ]
    good = track("Kept") | {"messageId": "\0\ud800", "context": {"ignored": "\0", "deep": deep}}
    body = json.dumps({"batch": [*(each for each, _ in bad), good]}).encode()
    for _ in range(2):
        assert sender.post(content=body.replace(b"BYTE", b"\xff")).json()["skipped"] == len(bad)
    assert [row.type for row in activity()] == ["Kept"]
    for (_, reason), (_, expected) in zip(sender.skipped(), bad, strict=True):
        assert reason.startswith(expected)
    assert sender.skipped_count() == len(bad)
    assert "zoe" not in str(sql("SELECT * FROM skipped_items"))


def test_only_a_keys_latest_skipped_items_are_kept_and_all_are_counted(system, sender):
    other = Sender(system, "Other")
    other.batch(None)
    sent = [item("track") for _ in range(skipped.KEPT_FOR_EACH_KEY + 30)]
    sender.batch(*sent[:50])
    sender.batch(*sent[50:])
    listed = sender.host.get(f"/host/skipped-items?writeKeyId={sender.id}").json()
    assert listed["meta"]["total"] == skipped.KEPT_FOR_EACH_KEY
    assert listed["data"][0]["messageId"] == sent[-1]["messageId"]
    assert (sender.skipped_count(), other.skipped_count()) == (len(sent), 1)
    assert sender.host.get(f"/host/skipped-items?writeKeyId={other.id}").json()["data"]


def test_an_outage_is_a_503_and_the_retry_does_nothing_twice(sender, activity, monkeypatch):
    def down(*_):
        raise Unavailable("queue")

    sale = track("Order Completed", order_id="o", products=[product("p", 1, 3)])
    back = track("Order Refunded", order_id="o", products=[product("p", 1)])
    batch = [identify(plan="free"), sale, back]
    with monkeypatch.context() as outage:
        outage.setattr(audience_activity.queue, "send", down)
        refused = sender.post(json={"batch": batch})
    assert (refused.status_code, refused.json()["code"]) == (503, "SERVICE_UNAVAILABLE")
    sender.host.put("/host/users/ada", json={"attributes": {"plan": "pro"}})
    for _ in range(2):
        assert sender.batch(*batch) == 0
    assert sender.user()["attributes"] == {"plan": "pro"}
    assert sender.order("o")["refunded"] == 100
    assert len(activity()) == 2
