"""What the built layer must be before it is deployed."""

import re
import ssl
from collections.abc import Iterator
from pathlib import Path

# Lambda allows 250 MiB for a function and its layers together.
MOST_MEGABYTES = 160


def megabytes(layer: Path) -> float:
    return sum(path.stat().st_size for path in layer.rglob("*") if path.is_file()) / 1e6


def faults(layer: Path, source: Path) -> Iterator[str]:
    """`layer` is the folder that Lambda puts on the path, and `source` what it was built from."""
    if (size := megabytes(layer)) >= MOST_MEGABYTES:
        yield f"it takes {size:.0f} MB, and must stay under {MOST_MEGABYTES}"

    lines = (source / "requirements.txt").read_text().split()
    pinned = {_normal(line.partition("==")[0]) for line in lines}
    installed = {_normal(path.name.partition("-")[0]) for path in layer.glob("*.dist-info")}
    for name in sorted(installed - pinned):
        yield f"it holds {name}, which its requirements.txt does not pin"
    for name in sorted(pinned - installed):
        yield f"it lacks {name}"

    for file in sorted(source.rglob("*")):
        path = file.relative_to(source)
        if file.is_dir() or "__pycache__" in path.parts:
            continue
        ours = path.parts[0] in {"handbill", "requirements.txt"} or is_ca_bundle(file)
        if not ours or file.match("test_*.py") or file.name == "conftest.py":
            yield f"it holds {path}, which is not part of the application"
        elif not (layer / path).is_file() or (layer / path).read_bytes() != file.read_bytes():
            yield f"its {path} is missing or out of date"


def is_ca_bundle(file: Path) -> bool:
    """Whether `sslrootcert` can name this file, and it holds no key that must stay secret."""
    try:
        ssl.create_default_context(cafile=file)
    except ssl.SSLError:
        return False
    return b"PRIVATE KEY" not in file.read_bytes()


def _normal(distribution: str) -> str:
    return re.sub(r"[-_.]+", "-", distribution).lower()
