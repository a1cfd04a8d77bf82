"""The console's handler: it checks the session, and shows a page or runs a form's action."""

import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import count
from typing import Any
from urllib.parse import quote, urlsplit
from uuid import UUID

from handbill.console import mail_frame, picker_search, rendering, session, sign_in
from handbill.console.forms.confirming import Unconfirmed
from handbill.console.forms.image_field import with_images_as_addresses
from handbill.console.forms.pickers import SEARCH_BOX, with_typed_names_chosen
from handbill.console.forms.posted import BACK, Posted, from_body
from handbill.console.pages.registry import Page
from handbill.console.rendering import html, see_other
from handbill.console.visit import Done, ShowAgain, SubmittedForm, Visit
from handbill.kit.api.idempotency import run_once_for_key
from handbill.kit.auth.access import Actor
from handbill.kit.db.work import Work, transaction
from handbill.kit.errors import NotFound, Problem, Unauthorized
from handbill.kit.http.function import HttpFunction, pattern_of
from handbill.kit.http.request import Request
from handbill.kit.http.routes import Reply, Route
from handbill.kit.text import UUID_TEXT

_OTHER_ROUTES = (
    Route("GET", sign_in.PATH, sign_in.show_form, ""),
    Route("POST", sign_in.PATH, sign_in.open_session, ""),
    Route("POST", "/console/sign-out", sign_in.close_session, ""),
    Route("GET", "/console/static/<name>", rendering.asset, ""),
    Route("GET", "/console/find/<name>", picker_search.find, ""),
    Route("GET", f"{mail_frame.PATH}/<name>", mail_frame.show, ""),
)
_UNFINISHED = Done("This was sent before and did not finish. Check it.", is_bad=True)


class Console(HttpFunction):
    def __init__(self, pages: Iterable[Page], *, needs: Sequence[type[Any]]) -> None:
        self.pages = sorted(pages, key=lambda page: page.path.count("<"))
        self._page_patterns = [(pattern_of(page.path), page) for page in self.pages]
        routes = [
            Route(page.method, page.path, partial(self._answer_for, page), "")
            for page in self.pages
        ]
        super().__init__([*_OTHER_ROUTES, *routes], needs=needs)
        self.routes = ()  # Pages are no part of the API, or of its OpenAPI file.

    def common_headers(self, request: Request) -> Mapping[str, str]:
        # A browser cannot go back to the answer to a form unless it was allowed to keep it.
        kept = {"cache-control": "private, no-cache"} if request.method == "POST" else {}
        return {**rendering.security_headers(), **kept}

    def refuse(self, request: Request, problem: Problem) -> Reply:
        posted = self._form_to_keep(request)
        if isinstance(problem, Unauthorized):
            if posted:
                return sign_in.hold_form(request.path, posted)
            return sign_in.redirect_to_form(request, problem)
        try:
            actor = session.actor_of(request)
            common = self._common_values(actor, "/console")
        except Problem:
            actor, common = None, {"actor": None}
        home = sign_in.home_of(actor) if actor else "/console"
        page = html(
            "refusal",
            problem.status,
            **common,
            problem=problem,
            home=home,
            request_id=request.id,
            action=request.path,
            posted=posted,
        )
        return page._replace(headers={**page.headers, **problem.headers})

    def _form_to_keep(self, request: Request) -> Posted | None:
        """What was typed, if the request is one of the console's own forms."""
        if request.method == "POST" and self._find("POST", request.path):
            with suppress(Problem):
                posted = from_body(request)
                if session.is_own_form(request, posted.text("csrf")):
                    return posted
        return None

    def _answer_for(self, page: Page, request: Request, **path_values: str) -> Reply:
        actor = session.actor_of(request)
        if page.path == "/console" and (home := sign_in.home_of(actor)) != page.path:
            return see_other(home)
        page.check(actor)
        ids = _ids(path_values)
        if page.method == "POST":
            return self._run_action(page, request, actor, ids)
        notice = session.notice_of(request)
        reply = self._show(page, actor, request.path, request.raw_query, ids, notice=notice)
        is_page = reply.headers.get("content-type", "").startswith("text/html")
        return (
            reply._replace(cookies=[session.notice_cookie(None)]) if notice and is_page else reply
        )

    def _show(
        self,
        page: Page,
        actor: Actor,
        path: str,
        query: str,
        ids: list[UUID],
        *,
        sent: SubmittedForm | None = None,
        notice: session.Notice | None = None,
    ) -> Reply:
        common = self._common_values(actor, f"{path}?{quote(query, safe='%&=+', errors='replace')}")
        if sent and sent.result is None:
            # An outage may have cut the action off halfway. The form keeps its old token, which is
            # its idempotency key, so that sending it again cannot act twice.
            common["csrf"] = sent.posted.text("csrf")
        # Pickers fetch their options as they are drawn, so the page is drawn in its transaction.
        with transaction(actor) as work:
            visit = Visit(work, path, query, sent)
            shown = page.handle(visit, *ids)
            if isinstance(shown, Reply):
                return shown
            problem = visit.sent.problem if visit.sent else None
            status = problem.status if problem else 400 if visit.query_errors else 200
            own_id = ids[-1] if page.path.endswith("/<id>") else None
            values = common | {"history_of": own_id} | shown.values
            return html(shown.template, status, **values, visit=visit, notice=notice)

    def _run_action(self, page: Page, request: Request, actor: Actor, ids: list[UUID]) -> Reply:
        posted = from_body(request)
        token = session.check_csrf_token(request, actor, posted.text("csrf"))
        posted = with_images_as_addresses(actor, _with_choices_made(actor, posted))
        if BACK in posted.texts:
            return self._show_again(actor, token.page, SubmittedForm(request.path, posted))
        try:
            with transaction(actor) as work:
                if page.repeatable:
                    outcome = page.handle(work, posted, *ids)
                else:
                    outcome = _run_action_once(work, page, request.path, token.nonce, posted, ids)
        except Unconfirmed as asking:
            return self._ask(actor, token.page, SubmittedForm(request.path, posted), asking)
        except Problem as problem:
            return self._show_again(actor, token.page, SubmittedForm(request.path, posted, problem))
        if isinstance(outcome, ShowAgain):
            sent = SubmittedForm(request.path, posted, result=outcome.result)
            reply = self._show_again(actor, token.page, sent)
            unkept = {"cache-control": "no-store"} if outcome.if_repeated else {}
            return reply._replace(headers={**reply.headers, **unkept})
        notice = session.Notice(outcome.notice, outcome.is_bad)
        next_page = self._find("GET", urlsplit(outcome.to).path)
        target = outcome.to if next_page and next_page[0].allows(actor) else token.page
        return see_other(target, session.notice_cookie(notice))

    def _ask(self, actor: Actor, target: str, sent: SubmittedForm, asking: Unconfirmed) -> Reply:
        with transaction(actor) as work:
            return html(
                "confirm",
                **self._common_values(actor, target),
                visit=Visit(work, target.partition("?")[0], ""),
                notice=None,
                title=asking.question.heading,
                question=asking.question,
                has_changed=asking.has_changed,
                action=sent.action,
                posted=sent.posted,
            )

    def _show_again(self, actor: Actor, target: str, sent: SubmittedForm) -> Reply:
        path, _, query = target.partition("?")
        if not (found := self._find("GET", path)):
            raise sent.problem or NotFound("Page")
        page, path_values = found
        page.check(actor)
        reply = self._show(page, actor, path, query, _ids(path_values), sent=sent)
        if sent.problem and reply.status != sent.problem.status:
            raise sent.problem
        return reply

    def _common_values(self, actor: Actor, target: str) -> dict[str, Any]:
        """Return the values that every template needs for a signed-in person."""

        def can(address: str, method: str = "GET") -> bool:
            if not (found := self._find(method, address.partition("?")[0])):
                raise LookupError(f"A template names {method} {address}, which is no page.")
            return found[0].allows(actor)

        csrf = session.csrf_token(actor, target.removesuffix("?"))
        return {"actor": actor, "can": can, "csrf": csrf, "new_id": count(1).__next__}

    def _find(self, method: str, path: str) -> tuple[Page, dict[str, str]] | None:
        for pattern, page in self._page_patterns:
            if page.method == method and (found := pattern.fullmatch(path)):
                return page, found.groupdict()
        return None


def _with_choices_made(actor: Actor, posted: Posted) -> Posted:
    if not any(posted.text(name) for name in posted.texts if name.startswith(SEARCH_BOX)):
        return posted
    with transaction(actor) as work:
        return with_typed_names_chosen(work, posted)


def _run_action_once(
    work: Work, page: Page, path: str, nonce: str, posted: Posted, ids: list[UUID]
) -> Done | ShowAgain:
    """Run an action once. A form sent again with the same content gets the first answer."""
    shown_once: list[ShowAgain] = []

    def act() -> Reply:
        outcome = page.handle(work, posted, *ids)
        if isinstance(outcome, ShowAgain):
            shown_once.append(outcome)
            outcome, work.answer_for_repeats = outcome.if_repeated, None
        return Reply(303, json.dumps(outcome))

    answer = run_once_for_key(work, path, nonce + posted.digest(), "", 202, act)
    if shown_once:
        return shown_once[0]
    if answer.status != 303:
        return _UNFINISHED
    # Erasing the user whom an answer was about leaves it blank.
    return Done(*json.loads(answer.body) or ["This was done before."])


def _ids(path_values: Mapping[str, str]) -> list[UUID]:
    if not all(map(UUID_TEXT.fullmatch, path_values.values())):
        raise NotFound("Page")
    return [UUID(text) for text in path_values.values()]
