"""Keeps moto's buckets on disk, a file for each object."""

import hashlib
import json
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

from moto.s3.models import FakeKey, s3_backends

from handbill_tools.local.account import ACCOUNT, REGION
from handbill_tools.local.data_folder import write_atomically


class MotoBuckets:
    """A file is one line of JSON about the object, and then its bytes."""

    def __init__(self, names: Iterable[str], folder: Path) -> None:
        self._s3 = s3_backends[ACCOUNT]["aws"]
        self._folder = folder
        self._lock = threading.Lock()
        self._saved: dict[str, dict[str, FakeKey]] = {}
        for name in names:
            self._s3.create_bucket(name, REGION)
            (folder / name).mkdir(parents=True, exist_ok=True)
            for file in (folder / name).glob("*.object"):
                self._restore(name, file)
            self._saved[name] = self._objects(name)

    @contextmanager
    def changing(self, bucket: str) -> Iterator[None]:
        """What the block puts or deletes is on disk when it ends."""
        with self._lock:
            yield
            before, after = self._saved[bucket], self._objects(bucket)
            for key in before.keys() - after.keys():
                self._file(bucket, key).unlink(missing_ok=True)
            for key, stored in after.items():
                if before.get(key) is not stored:
                    self._save(bucket, stored)
            self._saved[bucket] = after

    def empty(self) -> None:
        for bucket in self._saved:
            with self.changing(bucket):
                for key in self._objects(bucket):
                    self._s3.delete_object(bucket, key)

    def _objects(self, bucket: str) -> dict[str, FakeKey]:
        return dict(self._s3.get_bucket(bucket).keys.items())

    def _file(self, bucket: str, key: str) -> Path:
        # A key can be longer than a file's name, and can hold "..".
        return self._folder / bucket / f"{hashlib.sha256(key.encode()).hexdigest()}.object"

    def _save(self, bucket: str, stored: FakeKey) -> None:
        about = {
            "key": stored.name,
            "modified": stored.last_modified.isoformat(),
            "metadata": dict(stored.metadata),
        }
        heading = json.dumps(about).encode()
        write_atomically(self._file(bucket, stored.name), heading + b"\n" + stored.value)

    def _restore(self, bucket: str, file: Path) -> None:
        heading, _, content = file.read_bytes().partition(b"\n")
        about = json.loads(heading)
        stored = self._s3.put_object(bucket, about["key"], content)
        stored.set_metadata(about["metadata"])
        stored.last_modified = datetime.fromisoformat(about["modified"])
