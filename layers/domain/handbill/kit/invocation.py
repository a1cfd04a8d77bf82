"""What the handlers of jobs and of queues share: their type, and how much time they have."""

from collections.abc import Callable
from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext

Handler = Callable[[dict[str, Any], LambdaContext], dict[str, Any]]


def usable_seconds(context: LambdaContext) -> float:
    """How long the next piece of work may take, leaving time to log that it did not finish."""
    return max(1.0, context.get_remaining_time_in_millis() / 1000 * 0.8)
