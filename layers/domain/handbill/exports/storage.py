"""The private bucket that holds the exported files."""

from dataclasses import dataclass
from datetime import timedelta
from typing import IO, Any

from botocore.exceptions import ClientError

from handbill.exports.declaring import NO_SPLIT
from handbill.exports.tables import ExportFile
from handbill.kit import aws, settings

LINK_SECONDS = 900

_READ_SECONDS = 30
_MAX_DAYS = 36_500


@dataclass(frozen=True)
class ExportSettings:
    exports_bucket: str
    export_retention_days: int = 400

    def __post_init__(self) -> None:
        if not 1 <= self.export_retention_days <= _MAX_DAYS:
            raise settings.SettingError("EXPORT_RETENTION_DAYS", f"must be 1 to {_MAX_DAYS}")


def retention() -> timedelta:
    """How long after a file was written the bucket's lifecycle rule deletes it."""
    return timedelta(days=settings.load(ExportSettings).export_retention_days)


def current_etag(file: ExportFile) -> str | None:
    with aws.errors_as_unavailable("file store"):
        try:
            return str(_client().head_object(**_address(file))["ETag"])
        except ClientError as error:
            if error.response["Error"]["Code"] == "404":
                return None
            raise


def replace(file: ExportFile, content: IO[bytes], etag: str | None) -> None:
    """Store the whole file or nothing. It fails if the stored one is no longer that of `etag`."""
    unchanged = {"IfMatch": etag} if etag else {"IfNoneMatch": "*"}
    with aws.errors_as_unavailable("file store"):
        _client().put_object(
            **_address(file), **unchanged, Body=content, ContentType="application/gzip"
        )


def download_url(file: ExportFile) -> str:
    with aws.errors_as_unavailable("file store"):
        return str(_client().generate_presigned_url("get_object", _address(file), LINK_SECONDS))


def _address(file: ExportFile) -> dict[str, str]:
    day = file.day
    split = "" if day.split_id == NO_SPLIT else f"{day.split_id}-"
    name = f"{day.dataset}-{day.day}-{split}{file.number:04}.jsonl.gz"
    return {
        "Bucket": settings.load(ExportSettings).exports_bucket,
        "Key": f"exports/{day.dataset}/date={day.day}/{name}",
    }


def _client() -> Any:
    return aws.client("s3", read_seconds=_READ_SECONDS)
