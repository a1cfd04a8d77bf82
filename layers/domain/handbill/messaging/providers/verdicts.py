"""What a provider's failure means for a message."""

from typing import Any

from handbill.kit.outbound import Answer, NoAnswer
from handbill.messaging.protocol import Result, Verdict

# These mean that our keys are wrong, that we are rate limited, or that the provider is down. The
# message was not accepted and is not at fault, so it can be retried.
RETRYABLE_STATUSES = (401, 403, 429, 503)
_RETRYABLE_AWS_CODE_PREFIXES = (
    "Throttl",
    "Authorization",
    "AccessDenied",
    "ExpiredToken",
    "RequestExpired",
    "RequestTimeout",
)


def for_no_answer(provider: str, error: NoAnswer) -> Result:
    return Result(
        Verdict.UNKNOWN if error.maybe_received else Verdict.RETRY, f"{provider}: {error}"
    )


def for_error_status(provider: str, answer: Answer, why: str = "", retry_after: int = 0) -> Result:
    """Return the result for an error status.

    A 5xx other than 503 may come after the provider accepted the message. Neither SendGrid nor FCM
    removes duplicates, so that result is unknown and is not retried.
    """
    detail = f"{provider}: {answer.status} {why}".strip()
    if answer.status in RETRYABLE_STATUSES:
        return Result(Verdict.RETRY, detail, retry_after)
    return Result(Verdict.FAILED if answer.status < 500 else Verdict.UNKNOWN, detail)


def for_no_aws_answer(provider: str, error: Exception) -> Result:
    from botocore.exceptions import ConnectTimeoutError, EndpointConnectionError

    never_arrived = isinstance(error, EndpointConnectionError | ConnectTimeoutError)
    verdict = Verdict.RETRY if never_arrived else Verdict.UNKNOWN
    return Result(verdict, f"{provider}: {type(error).__name__}")


def for_aws_error(provider: str, error: Any) -> Result:
    """As `for_error_status`, for botocore's `ClientError`."""
    code, status = aws_code_and_status(error)
    if code.startswith(_RETRYABLE_AWS_CODE_PREFIXES) or status in RETRYABLE_STATUSES:
        return Result(Verdict.RETRY, f"{provider}: {code}")
    return Result(Verdict.FAILED if status < 500 else Verdict.UNKNOWN, f"{provider}: {code}")


def aws_code_and_status(error: Any) -> tuple[str, int]:
    status = error.response["ResponseMetadata"].get("HTTPStatusCode", 500)
    return error.response["Error"].get("Code", ""), status


def integer_header(answer: Answer, header: str) -> int:
    value = answer.headers.get(header, "")
    return int(value) if value.isascii() and value.isdigit() else 0
