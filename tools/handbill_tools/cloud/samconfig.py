"""One environment of samconfig.toml. Saving keeps the file's comments and other settings."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
import tomlkit
from tomlkit.exceptions import TOMLKitError

from handbill_tools.cloud import overrides

_SAVED_EMPTY_URL = re.compile(r' ?\bPublicUrl=\\"\\"')


@dataclass(frozen=True)
class SamConfig:
    file: Path
    environment: str

    def options(self) -> dict[str, Any]:
        """The saved options that apply to `sam deploy`."""
        commands = self._document().unwrap().get(self.environment, {})
        return {
            name: value
            for command in ("global", "deploy")
            for name, value in commands.get(command, {}).get("parameters", {}).items()
        }

    def overrides(self) -> list[str]:
        return overrides.as_arguments(self.options().get("parameter_overrides"))

    def save(self, options: Mapping[str, object]) -> None:
        document = self._document()
        table: Any = document
        for name in (self.environment, "deploy"):
            table = table.setdefault(name, tomlkit.table(is_super_table=True))
        table.setdefault("parameters", tomlkit.table()).update(options)
        self.file.write_text(tomlkit.dumps(document))

    def save_parameters(self, parameters: Mapping[str, str]) -> None:
        added = [overrides.pair(name, value) for name, value in parameters.items()]
        self.save({"parameter_overrides": [*self.overrides(), *added]})

    def forget_empty_url(self) -> None:
        """A guided deploy saves every answer, and this one would undo PublicUrl on each deploy."""
        if self.file.exists():
            self.file.write_text(_SAVED_EMPTY_URL.sub("", self.file.read_text()))

    def _document(self) -> tomlkit.TOMLDocument:
        try:
            return tomlkit.parse(self.file.read_text())
        except FileNotFoundError:
            return tomlkit.document()
        except TOMLKitError as error:
            raise click.ClickException(f"Cannot read {self.file} as TOML: {error}") from None
