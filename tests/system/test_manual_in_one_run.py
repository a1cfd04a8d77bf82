"""A reader goes from page to page on one system, so no example may take another's ids."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from handbill_tools.local.system import LocalSystem

DOCS = Path(__file__).parents[2] / "docs"


def commands(page):
    return re.findall(r"(?s)```sh\n(.*?)```", (DOCS / f"{page}.md").read_text())


@pytest.mark.slow
def test_the_opening_examples_work_after_those_of_integrating(tmp_path):
    # Its first block starts Handbill, and its last three are of the example shop.
    examples = ["".join(commands("integrating")[1:-3])]
    examples += [commands(page)[0] for page in ("orders", "coupons", "single-messages", "journeys")]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with LocalSystem(tmp_path / ".handbill", schedules=False, environ={}, durable=False) as live:
        script = "".join(examples).replace("http://127.0.0.1:8000", live.url)
        printed = subprocess.check_output(
            ["bash", "-euc", script.replace(".venv/bin/", "")],
            cwd=tmp_path,
            env={"PATH": path, "HOME": str(tmp_path)},
            text=True,
        )
    answers = [json.loads(line) for line in printed.splitlines() if line]
    assert [each for each in answers if "errorCode" in each] == []
    *_, outbox, _journey_stats = answers
    assert [mail["subject"] for mail in outbox["data"]] == [
        "Your receipt",
        "Order A-1001",
        "Your cart is waiting",
        "Any questions?",
    ]
