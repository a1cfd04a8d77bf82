"""How a module declares its pages.

A page names the operations that it calls. Only someone who may call them can open the page, or is
shown a link to it. Every `<parameter>` in a path is a UUID.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar, get_type_hints
from uuid import UUID

from handbill.console.downloads import report_file
from handbill.console.forms.confirming import Question, confirm
from handbill.console.forms.fields import Form
from handbill.console.forms.posted import Posted
from handbill.console.permissions import Operation, allowed
from handbill.console.visit import Done, Show, ShowAgain, Visit
from handbill.kit.api.models import Input
from handbill.kit.auth.access import Actor, access_of
from handbill.kit.db.work import Work
from handbill.kit.http.routes import Reply

PageFunction = TypeVar("PageFunction", bound=Callable[..., Show | Reply])
ActionFunction = TypeVar("ActionFunction", bound=Callable[..., Done | ShowAgain])


@dataclass(frozen=True)
class Page:
    method: str
    path: str
    handle: Callable[..., Any]
    needs: tuple[Operation, ...]
    needs_any: bool = False
    repeatable: bool = False
    """Whether running the action twice is harmless, so that it needs no double-submit guard."""

    def allows(self, actor: Actor) -> bool:
        return (any if self.needs_any else all)(allowed(actor, need) for need in self.needs)

    def check(self, actor: Actor) -> None:
        for need in () if self.allows(actor) else self.needs:
            access_of(need).check(actor)


class Pages:
    def __init__(self, base: str) -> None:
        self.base = base
        self._pages: list[Page] = []

    def __iter__(self) -> Iterator[Page]:
        return iter(self._pages)

    def get(
        self, path: str, *needs: Operation, needs_any: bool = False
    ) -> Callable[[PageFunction], PageFunction]:
        """Declare a page. Its function takes a `Visit` and the ids in the path."""

        def add(show: PageFunction) -> PageFunction:
            self._pages.append(Page("GET", self.base + path, show, needs, needs_any))
            return show

        return add

    def post(
        self, path: str, *needs: Operation, needs_any: bool = False, repeatable: bool = False
    ) -> Callable[[ActionFunction], ActionFunction]:
        """Declare an action. Its function takes the `Work`, the `Posted` form and the ids."""

        def add(act: ActionFunction) -> ActionFunction:
            self._pages.append(Page("POST", self.base + path, act, needs, needs_any, repeatable))
            return act

        return add

    def button(
        self,
        path: str,
        act: Operation,
        notice: str,
        to: str = "",
        *,
        ask: Callable[..., Question | None] | None = None,
        **fixed: object,
    ) -> None:
        """Declare an action that has no fields to fill in.

        `ask` takes the `Work` and the ids, and gives the question to confirm first, if any.
        """

        @self.post(path, act)
        def press(work: Work, posted: Posted, *ids: UUID) -> Done:
            if ask and (question := ask(work, *ids)):
                confirm(posted, question)
            act(work, *ids, **fixed)
            return Done(notice, to)

    def action(self, path: str, act: Operation, form: Form, notice: str, to: str = "") -> None:
        """Declare an action that passes its form to the operation as the request body."""

        @self.post(path, act)
        def submit(work: Work, posted: Posted, *ids: UUID) -> Done:
            act(work, *ids, form.parse(_body_model_of(act), posted))
            return Done(notice, to)

    def creator(self, noun: str, form: Form, create: Operation, template: str = "form") -> None:
        """Declare the page `/new` and its action, which redirects to what it created."""

        @self.get("/new", create)
        def show(_visit: Visit) -> Show:
            return Show(template, f"New {noun}", form=form, values=None, submit=f"Create {noun}")

        self.create_action(noun, form, create)

    def create_action(self, noun: str, form: Form, create: Operation) -> None:
        """Declare only the action of `/new`, for a module that has its own page there."""

        @self.post("/new", create)
        def submit(work: Work, posted: Posted) -> Done:
            made = create(work, form.parse(_body_model_of(create), posted))
            made_id = getattr(made, "public_id", None) or made.id
            return Done(f"The {noun} is created.", f"{self.base}/{made_id}")

    def editor(
        self, noun: str, form: Form, read: Operation, update: Operation, template: str = "form"
    ) -> None:
        """Declare the page `/<id>/edit` and its action."""

        @self.get("/<id>/edit", read, update)
        def show(visit: Visit, id: UUID) -> Show:
            values, back = _read_as_dict(read, visit.work, id), f"{self.base}/{id}"
            return Show(template, f"Edit {noun}", form=form, values=values, back=back)

        self.edit_action(noun, form, update, read)

    def edit_action(
        self, noun: str, form: Form, update: Operation, read: Operation | None = None
    ) -> None:
        """Declare only the action of `/<id>/edit`, for a module that has its own page there."""

        @self.post("/<id>/edit", update)
        def submit(work: Work, posted: Posted, id: UUID) -> Done:
            current = _read_as_dict(read, work, id) if read and allowed(work.actor, read) else None
            update(work, id, form.parse(_body_model_of(update), posted, edit=True, current=current))
            return Done(f"The {noun} is saved.", f"{self.base}/{id}")

    def export(self, report: Operation) -> None:
        """Declare `/<id>/report.csv`, which downloads the days that the page shows."""

        @self.get("/<id>/report.csv", report)
        def download(visit: Visit, id: UUID) -> Reply:
            return report_file(visit, partial(report, visit.work, id))


def _read_as_dict(read: Operation, work: Work, id: UUID) -> dict[str, Any]:
    options = get_type_hints(read).get("query")
    document: dict[str, Any] = read(work, id, *([options()] if options else ())).model_dump()
    return document


def _body_model_of(operation: Operation) -> type[Input]:
    body: type[Input] = get_type_hints(operation)["body"]
    return body
