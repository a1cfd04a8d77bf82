"""What can go wrong in the runner. Each message is written to be shown to the user as it is."""


class RunnerError(Exception):
    pass


class StartError(RunnerError):
    """The system cannot start."""


class InvocationError(RunnerError):
    """A function raised, died, or could not be loaded."""


class InvocationTimeoutError(InvocationError):
    """A function was stopped for running too long."""


class DrainError(RunnerError):
    """A queue cannot be emptied."""


class SettleError(RunnerError):
    """The jobs and the queues keep finding work."""


class QueueOutageError(RunnerError):
    """SQS is down on purpose, for a drill."""
