"""Every refusal that a caller can be given."""

from collections.abc import Mapping
from typing import Any


class Problem(Exception):
    def __init__(
        self,
        status: int,
        code: str,
        message: str,
        details: Mapping[str, Any] | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(message)
        self.status = status
        self.code = code
        self.message = message
        self.details = details or {}
        self.headers = headers or {}


class Invalid(Problem):
    """Bad input: what is wrong with each field."""

    def __init__(
        self, faults: Mapping[str, str], code: str = "VALIDATION_FAILED", message: str = ""
    ) -> None:
        message = message or "; ".join(f"{field}: {fault}" for field, fault in faults.items())
        fields = [{"field": field, "message": fault} for field, fault in faults.items()]
        super().__init__(400, code, message, {"fields": fields})


class Unauthorized(Problem):
    def __init__(self, message: str) -> None:
        super().__init__(401, "UNAUTHORIZED", message, headers={"www-authenticate": "Bearer"})


class Forbidden(Problem):
    def __init__(self, message: str) -> None:
        super().__init__(403, "FORBIDDEN", message)


class NotFound(Problem):
    def __init__(self, noun: str, **details: Any) -> None:
        super().__init__(404, code_for(noun, "NOT_FOUND"), f"{noun} not found.", details)


class Conflict(Problem):
    def __init__(self, code: str, message: str, **details: Any) -> None:
        super().__init__(409, code, message, details)


class Unavailable(Problem):
    def __init__(self, store: str) -> None:
        message = f"The {store} is not answering. Please try again shortly."
        super().__init__(503, "SERVICE_UNAVAILABLE", message, headers={"retry-after": "5"})


def code_for(noun: str, fault: str) -> str:
    return f"{noun.upper().replace(' ', '_')}_{fault}"
