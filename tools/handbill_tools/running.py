"""How another command finds the `handbill dev` that is running on a data folder."""

from pathlib import Path

from click import ClickException

from handbill_tools.local.data_folder import claimed, subfolder, write_atomically
from handbill_tools.local.errors import StartError


def record_address(data: Path, url: str) -> None:
    write_atomically(subfolder(data, "run") / "address", url.encode())


def address_of_running(data: Path) -> str:
    """The file outlives its run, so it counts only while the data folder is in use."""
    file = data / "run" / "address"
    if file.exists() and _is_in_use(data):
        return file.read_text()
    raise ClickException(
        f"No `handbill dev` is running on {data}. Start one, or give --data or --stack."
    )


def _is_in_use(data: Path) -> bool:
    try:
        with claimed(data):
            return False
    except StartError:
        return True
