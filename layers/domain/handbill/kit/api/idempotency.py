"""`Idempotency-Key`: a repeated POST gets the first one's answer, and has no second effect."""

from collections.abc import Callable
from datetime import timedelta
from hashlib import sha256
from time import sleep

from sqlalchemy import update
from sqlalchemy.dialects.postgresql import insert

from handbill.kit import text
from handbill.kit.api.models import Input
from handbill.kit.db.tables import IdempotencyKey
from handbill.kit.db.work import Work
from handbill.kit.errors import Conflict, Invalid
from handbill.kit.http.request import Request
from handbill.kit.http.routes import JSON, Reply

_LONGEST_KEY = 255
_LONGEST_REQUEST = timedelta(seconds=30)
_POLL_SECONDS = 0.1
_BLANK = "{}"


def at_most_once(
    work: Work, request: Request, body: Input | None, status: int, act: Callable[[], Reply]
) -> Reply:
    """Run `act`, or replay its first answer if the request's key has been used.

    The key commits with the effect, so a request that was refused leaves it unused.
    """
    key = request.headers.get("idempotency-key") if request.method == "POST" else None
    if key is None:
        return act()
    if not 0 < len(key) <= _LONGEST_KEY or not text.is_one_line(key):
        raise Invalid({"Idempotency-Key": f"must be 1 to {_LONGEST_KEY} characters on one line"})
    content = body.model_dump_json(exclude_unset=True) if body else ""
    return run_once_for_key(work, request.path, key, content, status, act, query=request.raw_query)


def run_once_for_key(
    work: Work,
    path: str,
    key: str,
    content: str,
    status: int,
    act: Callable[[], Reply],
    *,
    query: str = "",
) -> Reply:
    scope = _digest(repr((work.actor.id, work.actor.company_id, path, key)))
    fingerprint = _digest(content + query)  # A dry run must not answer for the real one.
    # If the first request's transaction is still open, this insert waits for its outcome.
    claimed = work.session.scalar(
        insert(IdempotencyKey)
        .values(scope=scope, fingerprint=fingerprint, user_ids=[], created_at=work.now)
        .on_conflict_do_nothing()
        .returning(IdempotencyKey)
    )
    if claimed is None:
        first = work.session.get_one(IdempotencyKey, scope)
        # The first release left the query out of a fingerprint, so one of the body alone matches.
        if first.fingerprint not in (fingerprint, _digest(content)):
            message = "This Idempotency-Key was used with another body."
            raise Conflict("IDEMPOTENCY_KEY_REUSED", message)
        return _replay(work, first, status)

    def keep_answer_so_far() -> None:
        claimed.answer = work.answer_so_far.model_dump_json() if work.answer_so_far else _BLANK
        claimed.user_ids = sorted(work.answer_owners)

    work.before_release = keep_answer_so_far
    reply = act()
    claimed.status, claimed.answer = reply.status, str(reply.body)
    if work.answer_for_repeats:
        claimed.answer = work.answer_for_repeats.model_dump_json()
    claimed.user_ids = sorted(work.answer_owners)
    return reply


def erase_answers(work: Work, user_id: str) -> None:
    """Blank the answers that hold a user's data. The keys stay, so a repeat still has no effect."""
    theirs = update(IdempotencyKey).where(IdempotencyKey.user_ids.contains([user_id]))
    work.session.execute(theirs.values(answer=_BLANK, user_ids=[]))


def _replay(work: Work, first: IdempotencyKey, status: int) -> Reply:
    # Without a status, the first request is with its provider, or it died there.
    while not first.status and work.now < first.created_at + _LONGEST_REQUEST:
        if work.seconds_left() < 1:
            break
        with work.released():
            sleep(_POLL_SECONDS)
    return Reply(first.status or status, first.answer, JSON | {"idempotent-replayed": "true"})


def _digest(value: str) -> bytes:
    return sha256(value.encode(errors="backslashreplace")).digest()
