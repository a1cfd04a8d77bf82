"""The commands that open docs/promotions.md give what the page says."""

import json
import os
import re
import subprocess
from pathlib import Path

import pytest

from handbill_tools.local.http_server import HttpServer

PAGE = Path(__file__).parents[2] / "docs/promotions.md"


@pytest.mark.slow
def test_the_opening_example_gives_its_table(system):
    [example] = re.findall(r"(?s)## Black Friday, call by call(.*?)\n## ", PAGE.read_text())
    [script] = re.findall(r"(?s)```sh\n(.*?)```", example)
    script = re.sub(
        r"\$\(.* token .* --role (\w+)\)", lambda found: system.token(role=found[1]), script
    )
    with HttpServer(0) as server, server.serving(system.forward):
        command = ["bash", "-euc", script.replace("http://127.0.0.1:8000", server.url)]
        printed = subprocess.check_output(command, env={"PATH": os.environ["PATH"]}, text=True)
    *_, two_pairs, _, _, order = map(json.loads, printed.splitlines())
    hints = {h["name"]: h.get("missingQuantity") or h["missingAmount"] for h in two_pairs["hints"]}
    assert (two_pairs["discount"], hints) == (480, {"Three for two": 1, "Free shipping": 3080})
    given = [(each["name"], str(each["amount"])) for each in order["promotions"]]
    assert given == re.findall(r"(?m)^\| (.+?) \| (\d+) \|", example)
    assert (order["orderId"], order["total"]) == ("order-1", 5020)
