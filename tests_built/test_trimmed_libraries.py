"""What the code asks of its libraries, run by Lambda's Python with nothing but the built layer."""

import json
import subprocess
from textwrap import dedent

import pytest

from handbill_tools.build.trimming import AWS_SERVICES
from handbill_tools.local.child import base_environment

PRELUDE = "import json, sys; sys.path.insert(0, sys.argv[1])\n"


@pytest.fixture
def on_layer(built, system):
    """Runs a program with the checkout function's settings, and gives what it names `result`."""

    def run(program):
        source = f"{PRELUDE}{dedent(program)}\nprint(json.dumps(result))"
        done = subprocess.run(
            [built.python, "-ISBc", source, built.layer],
            # With no search path, time zones must come from the layer and not from this machine.
            env=base_environment()
            | system.environment("subscription_checkout")
            | {"PYTHONTZPATH": ""},
            capture_output=True,
            text=True,
            timeout=120,
        )
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout.splitlines()[-1])

    return run


def test_every_module_of_handbill_and_stripe_imports(on_layer):
    imported = on_layer("""
        import importlib, pkgutil, handbill, stripe
        result = []
        for package in (handbill, stripe):
            for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
                if module.name != "handbill.migrations.env":  # Importing it runs the migrations.
                    result.append(importlib.import_module(module.name).__name__)
    """)
    assert {"handbill.media.images", "stripe._refund_service"} <= set(imported)


def test_a_client_can_be_made_for_each_aws_service_that_is_kept(on_layer):
    assert on_layer(f"""
        from handbill.kit import aws
        result = [aws.client(name).meta.service_model.service_name for name in {AWS_SERVICES}]
    """) == list(AWS_SERVICES)


def test_no_liquid_filter_needs_a_locale(on_layer):
    text, modules = on_layer("""
        from handbill.messaging.rendering import bounded_liquid
        source = "{{ name | upcase }} {{ day | date: '%-d %B %Y' }} {{ 10 | divided_by: 4.0 }}"
        text = bounded_liquid.render(source, {"name": "Zoë", "day": "2030-03-01"})
        filters = bounded_liquid._environment(False).filters
        result = text, [function.__module__ for function in filters.values()]
    """)
    assert text == "ZOË 1 March 2030 2.5"
    assert "liquid.builtin.filters.string" in modules
    assert [module for module in modules if module.startswith("liquid.extra")] == []


def test_phone_numbers_are_read_by_their_country(on_layer):
    assert on_layer("""
        from handbill.audience.contacts import phone
        result = phone("0712 345678", "KE"), phone("030 123456", "DE")
    """) == ["+254712345678", "+4930123456"]


def test_time_zones_are_known(on_layer):
    assert on_layer("""
        from datetime import datetime
        from zoneinfo import ZoneInfo
        zones = map(ZoneInfo, ["Europe/Berlin", "Asia/Kathmandu"])
        result = [f"{datetime(2025, 7, 1, tzinfo=zone):%z}" for zone in zones]
    """) == ["+0200", "+0545"]


def test_images_are_recognised(on_layer):
    assert on_layer("""
        from io import BytesIO
        from PIL import Image
        from handbill.media import images
        Image.init()  # This loads every plugin, including the one whose codec is gone.
        result = []
        for format in ("JPEG", "PNG", "WEBP"):
            file = BytesIO()
            Image.new("RGB", (60, 20)).save(file, format)
            result.append(images.inspect(file.getvalue()))
    """) == [["jpeg", 60, 20], ["png", 60, 20], ["webp", 60, 20]]


def test_an_import_is_decoded(on_layer):
    assert on_layer("""
        from handbill.kit.importing.sheets import decode
        result = [decode("1,Zoë".encode(each), print) for each in ("utf-16", "cp1252")]
    """) == ["1,Zoë", "1,Zoë"]


def test_a_stripe_session_is_opened_polled_and_closed(on_layer):
    assert on_layer("""
        from datetime import timedelta
        from uuid import uuid4
        from handbill.kit import clock
        from handbill.subscriptions.gateways import protocol, stripe
        expires_at = clock.now() + timedelta(hours=1)
        charge = protocol.Charge(uuid4(), 9900, "USD", "Pro", expires_at, "https://shop.test", None)
        reference = stripe.open(charge).reference
        # Stripe refuses to expire a session twice, so the second close reads one of its errors.
        result = [call(reference).state.name for call in (stripe.poll, stripe.close, stripe.close)]
    """) == ["PENDING", "EXPIRED", "EXPIRED"]


def test_a_forged_stripe_event_is_refused(on_layer):
    assert "did not sign" in on_layer("""
        from handbill.kit.errors import Problem
        from handbill.subscriptions.gateways import stripe
        try:
            stripe.parse_callback(b"{}", "t=1,v1=00")
        except Problem as problem:
            result = problem.message
    """)
