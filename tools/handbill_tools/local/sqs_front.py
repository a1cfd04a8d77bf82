"""Stands before moto, and hands a plain SendMessage straight to its queue.

Every tracked event is one, and moto's own way there costs more than all the rest of the request.
During an outage it answers every send with an error.
"""

import json
from collections.abc import Iterable
from io import BytesIO
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from werkzeug import Request, Response

from handbill_tools.local.account import ACCOUNT
from handbill_tools.local.moto_queues import MotoQueues

_JSON = "application/x-amz-json-1.0"
_STORED_ALL_THE_SAME_EVERY = 3


class SqsFront:
    def __init__(self, moto: WSGIApplication, queues: MotoQueues) -> None:
        self._moto = moto
        self._queues = queues
        self._is_down = False
        self._failed_sends = 0

    def begin_outage(self) -> None:
        self._is_down, self._failed_sends = True, 0

    def end_outage(self) -> int:
        """Returns how many sends failed."""
        self._is_down = False
        return self._failed_sends

    def __call__(self, environ: WSGIEnvironment, start: StartResponse) -> Iterable[bytes]:
        if self._is_down and environ.get("HTTP_X_AMZ_TARGET", "").startswith("AmazonSQS.Send"):
            return self._fail(environ, start)
        return self._answer(environ, start)

    def _fail(self, environ: WSGIEnvironment, start: StartResponse) -> Iterable[bytes]:
        """An error does not prove that a message was not stored, so some are."""
        self._failed_sends += 1
        if self._failed_sends % _STORED_ALL_THE_SAME_EVERY == 1:
            Response.from_app(self._answer, environ, buffered=True)
        error = json.dumps({"__type": "ServiceUnavailable", "message": "SQS is down."})
        return Response(error, 503, content_type=_JSON)(environ, start)

    def _answer(self, environ: WSGIEnvironment, start: StartResponse) -> Iterable[bytes]:
        if environ.get("HTTP_X_AMZ_TARGET") != "AmazonSQS.SendMessage":
            return self._moto(environ, start)
        request = Request(environ, populate_request=False)
        match request.get_json(force=True, silent=True):
            case {"QueueUrl": str(url), "MessageBody": str(body), **options} if not options:
                if answer := self._queues.send(url.rpartition(f"/{ACCOUNT}/")[2], body):
                    return Response(json.dumps(answer), content_type=_JSON)(environ, start)
        return self._moto(environ | {"wsgi.input": BytesIO(request.get_data())}, start)
