"""The process that serves moto, and keeps its queues and buckets on disk between runs."""

import fcntl
import logging
import os
import signal
import sys
import threading
import time
from contextlib import suppress
from operator import attrgetter
from pathlib import Path
from types import SimpleNamespace

import boto3
from moto.moto_server.werkzeug_app import (
    DomainDispatcherApplication,
    MotoRequestHandler,
    create_backend_app,
)
from werkzeug.serving import make_server

from handbill_tools.local.aws_calls import CallRecorder
from handbill_tools.local.child import runner_pipe
from handbill_tools.local.moto_buckets import MotoBuckets
from handbill_tools.local.moto_mail import MotoMail
from handbill_tools.local.moto_queues import MotoQueues
from handbill_tools.local.moto_texts import record_texts
from handbill_tools.local.s3_front import S3Front
from handbill_tools.local.server import LOOPBACK
from handbill_tools.local.sqs_front import SqsFront
from handbill_tools.local.stack import Stack
from handbill_tools.providers.outbox import Outbox

SAVE_EVERY_SECONDS = 1


def main() -> None:
    pipe = runner_pipe()
    port, stack, providers, calls = pipe.recv()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    with Path("lock").open("a") as lock:
        # The moto of a runner that was killed may still be saving.
        fcntl.flock(lock, fcntl.LOCK_EX)
        queues = MotoQueues(list(stack.queues.values()), Path("queues.json"))
        buckets = MotoBuckets(stack.buckets, Path("buckets"))
        mail = MotoMail(stack, Outbox(providers))
        moto = S3Front(DomainDispatcherApplication(create_backend_app), stack.buckets, buckets)
        sqs = SqsFront(moto, queues)
        stores = SimpleNamespace(queues=queues, buckets=buckets, mail=mail, sqs=sqs)
        record_texts(Outbox(providers))
        _serve(port, stack, sqs, calls)
        try:
            with suppress(EOFError, ConnectionError):
                pipe.send("ready")
                while True:
                    save_at = time.monotonic() + SAVE_EVERY_SECONDS
                    while (left := save_at - time.monotonic()) > 0 and pipe.poll(left):
                        method, arguments = pipe.recv()
                        pipe.send(attrgetter(method)(stores)(*arguments))
                    queues.save()
        finally:
            queues.save()
    os._exit(0)  # Unloading moto takes half a second, for which the runner would wait.


def _serve(port: int, stack: Stack, front: SqsFront, calls: Path) -> None:
    app = CallRecorder(front, stack.functions, calls)
    server = make_server(LOOPBACK, port, app, threaded=True, request_handler=MotoRequestHandler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    secrets = boto3.client("secretsmanager")
    for name, text in stack.secrets.items():
        secrets.create_secret(Name=name, SecretString=text)
    # moto loads a service on its first request, which would outlast a function's short timeout.
    boto3.client("sqs").list_queues()
    boto3.client("sns").list_topics()
    if stack.settings.get("EMAIL_PROVIDER") == "ses":
        boto3.client("sesv2").get_account()
    if stack.buckets:
        boto3.client("s3").list_buckets()
