"""The commands of docs/sponsored.md, as they are written, but on a free port."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from handbill_tools.local.system import LocalSystem

PAGE = Path(__file__).parents[2] / "docs" / "sponsored.md"


@pytest.mark.slow
def test_the_example_ends_with_a_click_at_the_floor_and_its_sale(tmp_path):
    [script] = re.findall(r"```sh\n(.*?)```", PAGE.read_text(), re.DOTALL)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with LocalSystem(tmp_path / ".handbill", schedules=False, environ={}, durable=False) as live:
        done = subprocess.run(
            ["bash", "-euo", "pipefail", "-c", script.replace("http://127.0.0.1:8000", live.url)],
            cwd=tmp_path,
            env={"PATH": path, "HOME": str(tmp_path)},
            capture_output=True,
            text=True,
            timeout=240,
        )
    assert done.returncode == 0, done.stdout + done.stderr
    report = json.loads(done.stdout.splitlines()[-1])
    names = ("impressions", "billedClicks", "spend", "orders", "revenue")
    assert [report[name] for name in names] == [1, 1, 0.01, 1, 2450]
