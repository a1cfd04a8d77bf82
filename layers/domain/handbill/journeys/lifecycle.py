"""Which status of a journey may follow which."""

from handbill.journeys.tables import LIVE, JourneyStatus
from handbill.kit.states import Lifecycle

LIFECYCLE = Lifecycle(
    "Journey",
    {
        JourneyStatus.ACTIVE: (JourneyStatus.DRAFT, JourneyStatus.PAUSED),
        JourneyStatus.PAUSED: (JourneyStatus.ACTIVE,),
        JourneyStatus.ARCHIVED: (JourneyStatus.DRAFT, *LIVE),
    },
)
