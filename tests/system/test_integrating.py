"""The commands of docs/integrating.md, as they are written, but on free ports."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import httpx
import pytest
from standardwebhooks import Webhook

from handbill_tools.local.server import free_port
from handbill_tools.local.system import LocalSystem

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def followed(tmp_path_factory):
    """What the page's commands printed, and a client of the shop, which is still running."""
    folder, port = tmp_path_factory.mktemp("integrating"), str(free_port())
    generated = shutil.ignore_patterns("handbill_client")
    shutil.copytree(ROOT / "examples", folder / "examples", ignore=generated)
    page = (ROOT / "docs/integrating.md").read_text()
    start, *steps = re.findall(r"```sh\n(.*?)```", page, re.DOTALL)
    assert "handbill dev --empty" in start
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with LocalSystem(folder / ".handbill", schedules=False, environ={}, durable=False) as live:
        addresses = {"8001": port, "http://127.0.0.1:8000": live.url}
        script = re.sub("|".join(addresses), lambda found: addresses[found[0]], "".join(steps))
        with (folder / "out").open("w") as out, (folder / "errors").open("w") as errors:
            shell = subprocess.Popen(
                ["bash", "-euo", "pipefail", "-c", script],
                cwd=folder,
                env={"PATH": path, "HOME": str(folder)},
                stdout=out,
                stderr=errors,
                start_new_session=True,
            )
        try:
            status = shell.wait(240)
            printed = (folder / "out").read_text()
            assert status == 0, printed + (folder / "errors").read_text()
            with httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False) as shop:
                yield [json.loads(line) for line in re.findall(r"(?m)^[{[].*", printed)], shop
        finally:
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)


def test_the_shop_hears_of_the_order_that_it_placed(followed):
    *earlier, customer, order, _, _, heard = followed[0]
    assert [each["total"] for each in earlier if each.get("orderId") == "order-1"] == [3400 + 400]
    assert (customer["id"], customer["email"]) == ("bo", "bo@example.com")
    assert (order["discount"], order["total"]) == (600, 3700)  # 15% of the atlases alone.
    assert heard == [{"order": order["order"], "total": 3700}]


def test_the_cart_with_its_code_has_the_hint_that_the_page_promises(followed):
    cart = next(each for each in followed[0] if each.get("codes") == ["BOOKS15"])
    assert [hint["missingAmount"] for hint in cart["hints"]] == [5000 - 3400]


def test_each_buyer_is_sent_a_receipt(followed):
    to_ada, to_bo = sorted(followed[0][-2]["data"], key=lambda mail: mail["to"])
    assert (to_ada["to"], to_bo["to"]) == ("ada@example.com", "bo@example.com")
    assert all(words in to_bo["text"] for words in ("2 x Atlas", "1 x Pen", "37.00"))


def test_the_shop_refuses_an_event_that_handbill_did_not_sign(followed):
    printed, shop = followed
    body, now = '{"id": "1", "type": "order.placed"}', datetime.now(UTC)
    signed_by_another = {
        "webhook-id": "1",
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": Webhook(b"k" * 32).sign("1", now, body),
    }
    for headers in ({}, signed_by_another):
        assert shop.post("/webhook", content=body, headers=headers).status_code == 401
    assert shop.get("/heard").json() == printed[-1]


@pytest.mark.parametrize(
    ("wanted", "said"),
    [
        ({"items": {"kite": 1}}, "We do not sell kite."),
        ({"items": {"pen": 0}}, "items.pen"),
        ({"items": {"pen": 1}, "code": "BOOKS15"}, "Coupon not applicable"),
    ],
)
def test_the_shop_says_why_a_checkout_is_refused(followed, wanted, said):
    answer = followed[1].post("/checkout", json={"customer": "bo", **wanted}, timeout=30)
    assert answer.is_client_error
    assert said in answer.json()["error"]


def test_the_shop_shows_promotions_and_hints_but_not_those_that_did_not_apply(followed):
    cart = {"customer": "bo", "items": {"atlas": 2}, "code": "BOOKS15", "delivered": True}
    shown = followed[1].post("/price", json=cart, timeout=30).json()
    assert [(each["code"], each["amount"]) for each in shown["promotions"]] == [("BOOKS15", 600)]
    assert [(hint["name"], hint["missingAmount"]) for hint in shown["hints"]] == [
        ("Free shipping", 5000 - 3400)
    ]
    assert shown["total"] == 3400 + 400
    assert "notApplied" not in shown


def test_the_shop_gives_the_new_total_instead_of_ordering_at_one_that_was_not_shown(followed):
    cart = {"customer": "bo", "items": {"pen": 1}, "total": 250}
    answer = followed[1].post("/checkout", json=cart, timeout=30)
    assert (answer.status_code, answer.json()["total"]) == (409, 300)
