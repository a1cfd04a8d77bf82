"""The handler of a CloudFormation custom resource, which must answer whatever happens."""

import json
from collections.abc import Callable
from time import sleep
from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext

from handbill.kit import logs, outbound, redaction

_ANSWER_ATTEMPTS = 5
_ANSWER_SECONDS = 60
_REASON_BYTES = 2000  # A whole answer may have 4,096.


def resource_function(
    apply: Callable[[float], dict[str, str]],
) -> Callable[[dict[str, Any], LambdaContext], dict[str, str]]:
    """`apply` runs on create and update, and is told how many seconds it has. Invoked with any
    other event, it runs in the same way and its errors are raised."""

    @logs.logged_handler
    def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, str]:
        seconds = context.get_remaining_time_in_millis() / 1000 - _ANSWER_SECONDS
        if "ResponseURL" not in event:
            return apply(0)
        try:
            data = {} if event["RequestType"] == "Delete" else apply(seconds)
        except Exception as error:
            logs.exception("resource failed")
            _answer(event, Status="FAILED", Reason=_cut_to_fit(redaction.summary(error)))
            return {}
        _answer(event, Status="SUCCESS", Data=data)
        return data

    return handler


def _cut_to_fit(reason: str) -> str:
    reason = reason[:1000]
    while len(json.dumps(reason)) > _REASON_BYTES:
        reason = reason[:-1]
    return reason


def _answer(event: dict[str, Any], **outcome: object) -> None:
    echoed = {name: event[name] for name in ("StackId", "RequestId", "LogicalResourceId")}
    # A new id would make CloudFormation delete the old resource.
    physical_id = event.get("PhysicalResourceId", event["LogicalResourceId"])
    body = json.dumps({**echoed, "PhysicalResourceId": physical_id, **outcome})
    for attempt in range(_ANSWER_ATTEMPTS):
        try:
            # The URL is signed for no content type.
            answer = outbound.call(
                "PUT", event["ResponseURL"], body=body, headers={"content-type": ""}
            )
            if answer.status < 300:
                return
        except outbound.NoAnswer as error:
            logs.warning("CloudFormation not reached", error=error)
        sleep(attempt)
    raise RuntimeError("CloudFormation could not be told the outcome.")
