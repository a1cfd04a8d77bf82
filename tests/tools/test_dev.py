"""`handbill dev` as a user meets it: a process, what it prints, and curl."""

import json
import os
import re
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from datetime import UTC, datetime
from io import BytesIO

import httpx
import pytest
from bs4 import BeautifulSoup
from PIL import Image

from handbill_tools.local.server import free_port, wait_until

HANDBILL = [sys.executable, "-m", "handbill_tools"]
ENVIRON = {name: value for name, value in os.environ.items() if not name.endswith("_URL")}
ENVIRON["no_proxy"] = "127.0.0.1"
AS_BROWSER = {"accept": "text/html,*/*;q=0.8"}


def handbill(*arguments, **settings):
    command = [*HANDBILL, *map(str, arguments)]
    return subprocess.run(command, env=ENVIRON | settings, capture_output=True, text=True)


@contextmanager
def dev(data, *options, until=None):
    """Yields an admin's client and what was printed, once that has `until` or health is 200."""
    port, printed = free_port(), data.with_suffix(".txt")
    token = handbill("token", "--data", data).stdout.strip()
    command = [*HANDBILL, "dev", "--no-schedules", "--data", data, "--port", str(port), *options]
    with (
        printed.open("w") as output,
        subprocess.Popen(command, env=ENVIRON, stdout=output, stderr=output) as process,
        httpx.Client(
            base_url=f"http://127.0.0.1:{port}",
            headers={"authorization": f"Bearer {token}"},
            timeout=60,
            trust_env=False,
        ) as admin,
    ):
        try:

            def has_started():
                return until in printed.read_text() if until else healthy(admin)

            wait_until(lambda: process.poll() is not None or has_started(), seconds=180)
            assert has_started(), printed.read_text()
            stores = {} if until else admin.get("/_local/env").json()["BannerServe"]
            yield admin, printed.read_text()
        finally:
            process.terminate()
    assert process.returncode == 0
    assert "Traceback" not in printed.read_text()
    for url in filter(None, (admin.base_url, stores.get("DATABASE_URL"), stores.get("REDIS_URL"))):
        with pytest.raises(ConnectionRefusedError):
            socket.create_connection(("127.0.0.1", httpx.URL(url).port))


def healthy(client):
    try:
        return client.get("/_local/health").status_code == 200
    except httpx.TransportError:
        return False


def shell(command):
    return subprocess.run(command, shell=True, env=ENVIRON, capture_output=True, check=True).stdout


def things_to_try(printed):
    [link] = re.findall(r"More to try: +(\S+)", printed)
    return httpx.get(link, timeout=60, trust_env=False).text


def paste(text):
    export, *commands = (line for line in text.splitlines() if line.startswith("  "))
    return [shell(f"{export}\n{command}") for command in commands]


def printed_banner(printed):
    [banner] = json.loads(shell(re.findall("curl .*", printed)[-1]))["banners"]
    return banner


def titles(admin):
    return sorted(banner["title"] for banner in admin.get("/admin/banners").json()["data"])


def history(admin):
    """How many payments and coupon orders there are."""
    [coupon] = admin.get("/api/admin/promotions?search=DEMO10").json()["data"]
    payments = admin.get("/api/admin/subscription-plans/payments").json()["meta"]["total"]
    return payments, coupon["usageCount"]


@pytest.mark.slow
def test_a_newcomer_pastes_what_is_printed_and_a_restart_keeps_everything(tmp_path):
    data, started = tmp_path / "data", datetime.now(UTC)
    with dev(data) as (admin, printed):
        assert len(printed[printed.index("Handbill is running") :].splitlines()) == 7
        assert "Bearer" not in printed
        text = things_to_try(printed)
        page = BeautifulSoup(admin.get("/_local/try", headers=AS_BROWSER).text, "html.parser")
        boxed = [line for box in page("pre") for line in box.text.splitlines()]
        assert boxed[1:] == re.findall("(?m)^  (curl .*)", text)
        served, _, _, _, report, ad, cart, preview, _, outbox, *later = paste(text)
        [targeted] = json.loads(served)["banners"]
        assert printed_banner(printed)["publicId"] == targeted["publicId"]
        [untargeted] = admin.get("/banners/serve/home-hero").json()["banners"]
        assert targeted["title"] != untargeted["title"]
        assert (json.loads(report)["impressions"], json.loads(report)["clicks"]) == (1, 1)
        image = admin.get(json.loads(ad)["imageUrl"])
        assert Image.open(BytesIO(image.content)).size == (600, 200)
        assert json.loads(cart)["discount"] == 400
        assert json.loads(preview)["discountedAmount"] == 3120
        assert [mail["to"] for mail in json.loads(outbox)["data"]] == ["demo-user-1@example.com"]
        members, images, receipt, events, _, _, exports, _, _ = later
        assert json.loads(receipt)["id"]
        assert all(json.loads(listed)["data"] for listed in (members, images, events, exports))
        reminder = admin.get("/_local/outbox").json()["data"][-1]
        assert reminder["to"] == "demo-window-shopper@example.com"
        assert f"{admin.base_url}/_local/shop/demo-atlas.png" in reminder["html"]
        first_history = history(admin)
        assert min(first_history) > 30
        now = datetime.fromisoformat(admin.get("/_local/health").json()["now"])
        assert now.date() >= started.date()
        admin.delete(f"/admin/banners/{untargeted['publicId']}").raise_for_status()

    with dev(data) as (admin, printed):
        assert titles(admin) == [targeted["title"], "Give a gift card", "The book sale is on"]
        assert "data-handbill-slot" in admin.get("/_local/shop").text
        assert admin.get(f"/admin/banners/{targeted['publicId']}/stats").json()["clicks"] == 1
        assert targeted["publicId"] in things_to_try(printed)
        assert admin.get(image.url.path).content == image.content
        campaigns = admin.get("/team/ads/campaigns").json()["data"]
        statuses = sorted(each["status"] for each in campaigns)
        assert statuses == ["approved", "approved", "pending_review", "rejected"]
        assert history(admin) == first_history
        assert "Adding demo data" not in printed
        letters = admin.get("/api/admin/subscription-plans/campaigns?search=letter").json()["data"]
        assert [str(admin.base_url) in each["message"] for each in letters] == [True, True]
        for banner in admin.get("/admin/banners").json()["data"]:
            assert banner["imageUrl"].startswith(str(admin.base_url))
            assert Image.open(BytesIO(admin.get(banner["imageUrl"]).content)).size == (1200, 280)


@pytest.mark.slow
def test_the_banner_comes_first_and_nobody_sees_half_of_the_demo(tmp_path):
    data = tmp_path / "data"
    with dev(data, until="The banner is ready") as (admin, printed):
        first = printed_banner(printed)
        assert Image.open(BytesIO(admin.get(first["imageUrl"]).content)).size == (1200, 280)
        assert not healthy(admin)
        assert "Handbill is running" not in printed

    # That start was stopped with most of the demo still to come.
    with dev(data, until="The banner is ready") as (admin, printed), ThreadPoolExecutor() as pool:
        asked_early = pool.submit(admin.get, "/admin/banners", timeout=300)
        while not asked_early.done():
            banner = printed_banner(printed)
            assert banner["publicId"] == first["publicId"]
            assert banner["imageUrl"].startswith(str(admin.base_url))
            wait([asked_early], timeout=1)
        assert healthy(admin)
        assert sorted(each["title"] for each in asked_early.result().json()["data"]) == [
            "Free delivery in Singapore",
            "Give a gift card",
            "New this season",
            "The book sale is on",
        ]
        assert min(history(admin)) > 30


@pytest.mark.slow
def test_empty_adds_no_demo_data_and_its_links_sign_in(tmp_path):
    with dev(tmp_path / "data", "--empty") as (admin, printed):
        assert titles(admin) == []
        assert str(admin.base_url) in printed
        assert "curl" not in printed
        text = things_to_try(printed)
        assert "curl" not in text
        as_admin, as_advertiser, outbox, receiver = re.findall(r"http\S+/_local/\S+", text)
        assert printed.splitlines()[-4:-1] == [  # Scripts read these lines.
            f"The console, as an admin: {as_admin}",
            f"The console, as an advertiser: {as_advertiser}",
            f"Sent e-mail, pushes and texts: {outbox}",
        ]
        assert admin.get("/_local/try", headers={"host": "shop.example"}).status_code == 403
        for link, home in (
            (as_admin, "/console"),
            (as_advertiser, "/console/advertiser"),
            (f"{as_admin}?next=/console/experiments", "/console/experiments"),
            (f"{as_admin}?next=/openapi.json", "/console"),
        ):
            with httpx.Client(follow_redirects=True, timeout=60, trust_env=False) as browser:
                page = browser.get(link)
                assert (page.status_code, page.url.path) == (200, home)
        assert admin.get("/_local/console/nobody").status_code == 404
        assert admin.get(as_admin, headers={"host": "shop.example"}).status_code == 403
        assert admin.get(outbox).json() == admin.get(receiver).json() == {"data": []}
        page = admin.get(outbox, headers=AS_BROWSER)
        assert "Nothing has been sent yet" in page.text


def test_a_port_in_use_is_one_plain_line(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = handbill("dev", "--data", tmp_path, "--port", port)
    assert done.returncode == 1
    [message] = done.stderr.splitlines()
    assert str(port) in message


def test_a_wrong_setting_is_one_plain_line(tmp_path):
    done = handbill("dev", "--data", tmp_path, "--port", 0, TIME_ZONE="Mars/Olympus")
    assert done.returncode == 1
    [message] = done.stderr.splitlines()
    assert "TIME_ZONE" in message
