"""What a page or an action is given, and what it may return.

A page answers a GET, and an action answers a posted form.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any, NamedTuple, get_type_hints
from urllib.parse import urlencode

from handbill.console.forms import pickers
from handbill.console.forms.fields import Choices, Field, field_errors
from handbill.console.forms.posted import Posted, from_query
from handbill.console.permissions import Operation, allowed
from handbill.console.reads import history
from handbill.feed import reading
from handbill.kit import clock
from handbill.kit.api.models import AnyInput, read_query
from handbill.kit.api.paging import Page
from handbill.kit.api.reports import ReportQuery
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid, Problem

DEFAULT_REPORT_DAYS = 30
_LARGEST_PAGE = 100


class Show:
    """A page's answer: the template to render, with its title and values."""

    def __init__(self, template: str, title: str, /, **values: Any) -> None:
        self.template, self.values = template, {"title": title, **values}


class Done(NamedTuple):
    """An action's answer: redirect to a page, by default the form's own, and show a notice."""

    notice: str
    to: str = ""
    is_bad: bool = False


class ShowAgain(NamedTuple):
    """An action's answer: show the form's page again as it was typed, with this result."""

    result: Any
    if_repeated: Done | None = None
    """For a result that is shown once and kept nowhere, what the same form gets the next time."""


class SubmittedForm(NamedTuple):
    """A submitted form that is being shown again, with its error or its result."""

    action: str
    posted: Posted
    problem: Problem | None = None
    result: Any = None


@dataclass
class Visit:
    """One request for a page: its transaction, its query string, and any form to show again."""

    work: Work
    path: str
    raw_query: str
    sent: SubmittedForm | None = None
    has_drawn_sent_form: bool = False
    query_errors: dict[str, str] = field(default_factory=dict)
    _matches: dict[tuple[str, str], Choices] = field(default_factory=dict)

    @cached_property
    def query_form(self) -> Posted:
        return pickers.with_typed_names_chosen(self.work, from_query(self.raw_query))

    @cached_property
    def query(self) -> dict[str, str]:
        return {
            name: text
            for name in self.query_form.texts
            if (text := self.query_form.text(name).strip())
        }

    def sent_to(self, action: str) -> SubmittedForm | None:
        """Return the submitted form if it was posted to `action`, and note that it is shown.

        That form then shows the error beside its fields, so the page does not show it again.
        """
        if self.sent and self.sent.action == action:
            self.has_drawn_sent_form = True
            return self.sent
        return None

    def may(self, *operations: Operation) -> bool:
        return allowed(self.work.actor, *operations)

    def link(self, **changes: object) -> str:
        """Return this page's address with some query parameters changed."""
        return f"{self.path}?{urlencode(self.query | changes)}"

    def parse_query(self, model: type[AnyInput], **fixed: str) -> AnyInput:
        """Read the query string into a model. An invalid filter is dropped, and its error kept."""
        known = {each.validation_alias for each in model.model_fields.values()} - {"format"}
        given = {name: text for name, text in self.query.items() if name in known}
        while True:
            try:
                return read_query(model, given | fixed)
            except Invalid as problem:
                errors = field_errors(problem)
                if given.keys().isdisjoint(errors):
                    raise
                self.query_errors |= errors
                given = {name: text for name, text in given.items() if name not in errors}

    def listed(self, search: Operation, *within: object, **fixed: str) -> Page[Any]:
        """Return one page of a list, using the filters and page number in the query string."""
        options = self.parse_query(get_type_hints(search)["query"], **fixed)
        page: Page[Any] = search(self.work, *within, options)
        return page

    def first_page(self, search: Operation, /, *within: object, **filters: object) -> Page[Any]:
        """Return the first page of a list, ignoring the query string."""
        asked = {name: str(value) for name, value in {"limit": _LARGEST_PAGE, **filters}.items()}
        options = read_query(get_type_hints(search)["query"], asked)
        page: Page[Any] = search(self.work, *within, options)
        return page

    def options(self, picker: Field, chosen: Sequence[str], wanted: str) -> pickers.Options:
        """What a picker shows. A form that is repeated for each row searches only once."""
        source = picker.source
        assert source
        if (source.name, wanted) not in self._matches:
            self._matches[source.name, wanted] = source.matches(self.work, wanted)
        fixed = dict(picker.choices)
        labelled = source.label_each(self.work, [v for v in chosen if v and v not in fixed])
        first = [*picker.choices, *labelled]
        shown = pickers.options(self._matches[source.name, wanted], wanted, source, first)
        return shown if source.is_open_to(self.work) else pickers.without_names(shown, source)

    def history(self, subject_id: object) -> Page[Any] | None:
        """The latest lines about a thing and its parts, if this person may read them."""
        if not self.may(reading.changes):
            return None
        page = self.first_page(reading.changes, subjectId=subject_id, withParts=True, limit=5)
        return page.model_copy(update={"data": history.lines(self.work, page.data)})

    def period(self, start: datetime | None = None, end: datetime | None = None) -> ReportQuery:
        """Return the days that a report covers.

        Unless others are asked for, they are those from `start` up to `end` that have begun. What
        has no run of its own, or has not started, gets the last 30.
        """
        asked, span = self.parse_query(ReportQuery), timedelta(days=DEFAULT_REPORT_DAYS - 1)
        now = self.work.now
        if start and start <= now and not (asked.first or asked.last):
            final = max(start, min(now, end - timedelta(microseconds=1))) if end else now
            return asked.model_copy(
                update={"first": clock.day_of(start), "last": clock.day_of(final)}
            )
        today = clock.day_of(now)
        last = asked.last or max(today, asked.first or today)
        return asked.model_copy(update={"first": asked.first or last - span, "last": last})
