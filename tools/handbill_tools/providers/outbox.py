"""Every message that a stand-in has accepted, in order."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple


class Receipt(NamedTuple):
    """What a provider keeps of an e-mail, to report later what became of it."""

    provider: str
    message_id: str
    tags: Mapping[str, str]


class Outbox:
    """A line is appended for each, in one write, so that moto's process can add to it too."""

    def __init__(self, folder: Path) -> None:
        self._file = folder / "outbox.jsonl"

    def add(
        self,
        channel: str,
        to: str,
        *,
        subject: str | None = None,
        text: str | None = None,
        html: str | None = None,
        headers: Mapping[str, str] | None = None,
        receipt: Receipt | None = None,
    ) -> None:
        message = {"channel": channel, "to": to, "subject": subject, "text": text, "html": html}
        line = json.dumps(message | {"headers": headers or {}, "receipt": receipt}).encode()
        with self._file.open("ab", buffering=0) as file:
            # The break comes first, so that a line cut short by a crash spoils no other.
            file.write(b"\n" + line + b"\t")

    def read(self) -> list[dict[str, Any]]:
        messages = self.with_receipts()
        for each in messages:
            del each["receipt"]
        return messages

    def with_receipts(self) -> list[dict[str, Any]]:
        return self.read_from(0)[0]

    def read_from(self, offset: int) -> tuple[list[dict[str, Any]], int]:
        """The messages past an offset, with their receipts, and the offset to read on from."""
        if not self._file.exists():
            return [], 0
        with self._file.open("rb") as file:
            file.seek(offset)
            text = file.read()
        # Only a line that ends in a tab is whole.
        messages = [json.loads(line) for line in text.split(b"\n") if line.endswith(b"\t")]
        for each in messages:
            each["receipt"] = Receipt(*each["receipt"]) if each.get("receipt") else None
        return messages, offset + text.rfind(b"\t") + 1

    def empty(self) -> None:
        self._file.unlink(missing_ok=True)
