"""Files that a page offers, named for what they hold."""

import re
from collections.abc import Callable

from handbill.console.rendering import see_other
from handbill.console.visit import Visit
from handbill.kit.api.operations import as_csv
from handbill.kit.api.reports import Report, ReportQuery
from handbill.kit.http.routes import Reply

_LONGEST_NAME = 60


def file_name(visit: Visit, otherwise: str) -> str:
    """Make a file's name from the link's `name` parameter, as lower-case words with hyphens."""
    words = re.findall(r"\w+", visit.query.get("name", "").lower()[:_LONGEST_NAME])
    return "-".join(words) or otherwise


def report_file(visit: Visit, report: Callable[[ReportQuery], Report]) -> Reply:
    """The days that are typed on the report's page. If they are wrong, that page says why."""
    days = visit.parse_query(ReportQuery)
    if visit.query_errors:
        return see_other(visit.link().replace("/report.csv", "", 1) + "#report")
    words = [file_name(visit, "report")]
    if days.first:
        words += ["from", str(days.first)]
    if days.last:
        words += ["to", str(days.last)]
    return as_csv(report(days), "-".join(words))
