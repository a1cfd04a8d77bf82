"""What the drill asks of each product."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar

from handbill_tools.drills.client import Caller
from handbill_tools.drills.scene import Scene

Episode = Callable[[Caller], None]

VISITOR = {"user-agent": "Mozilla/5.0"}


class Workload(ABC):
    """Making one stocks the system with what its episodes need.

    The clock can jump during any episode: by a night, or by the minutes in which a frozen sender's
    claims lapse.
    """

    jobs: ClassVar[Sequence[str]] = ()
    """Run every few seconds."""
    nightly_jobs: ClassVar[Sequence[str]] = ()
    """Run whenever days have passed."""
    consumers: ClassVar[Sequence[str]] = ()
    """The functions that read its queues."""
    providers: ClassVar[Sequence[str]] = ()

    def __init__(self, scene: Scene) -> None:
        self.scene, self.record, self.admin = scene, scene.record, scene.admin

    @abstractmethod
    def episodes(self) -> Mapping[Episode, int]:
        """Each with its weight among the episodes of all products."""

    def check_before_time_passes(self) -> None:  # noqa: B027
        """Called once the faults have ended, for what a later job would put right unseen."""

    def is_settled(self) -> bool:
        """Asked after the faults have ended. Until it is, the clock moves on and the jobs run."""
        return True

    @abstractmethod
    def check(self) -> None:
        """Compares what the system holds with the client's record."""
