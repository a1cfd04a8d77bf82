"""Deletes the parts of the layer's libraries that Handbill never reads."""

import shutil
from pathlib import Path
from typing import NamedTuple

from handbill_tools.build.interpreter import BuildError

# To call another AWS service, add the name that its client is made with.
AWS_SERVICES = ("s3", "secretsmanager", "sesv2", "sns", "sqs")


class Trim(NamedTuple):
    """Deletes what `pattern` matches in the layer, except the names in `keep`."""

    pattern: str
    keep: tuple[str, ...] = ()


TRIMS = (
    # Each folder describes one service. botocore itself calls STS when it assumes a role.
    Trim("botocore/data/*/", keep=(*AWS_SERVICES, "sts")),
    Trim("boto3/data/*/", keep=AWS_SERVICES),
    # Babel comes with Liquid, for optional filters that are not switched on. They default to en_US.
    Trim("babel/locale-data/*.dat", keep=("root.dat", "en.dat", "en_US.dat")),
    # These are the types of requests' parameters, which Stripe imports only for a type checker.
    Trim("stripe/params/*", keep=("__init__.py", "checkout")),
    # These describe the events of its second API. Checkout's belong to the first.
    Trim("stripe/events/_v[12]_*"),
    Trim("sqlalchemy/dialects/*/", keep=("postgresql",)),
    Trim("sqlalchemy/testing/"),
    # AVIF uploads are refused, and Pillow works without this codec.
    Trim("PIL/_avif.*.so"),
    Trim("pillow.libs/libavif-*"),
)


def trim(layer: Path) -> None:
    for pattern, keep in TRIMS:
        matches = list(layer.glob(pattern))
        if not matches:
            raise BuildError(f"Nothing in the layer matches {pattern}. Update TRIMS in {__file__}.")
        for path in matches:
            if path.name in keep:
                continue
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink()
