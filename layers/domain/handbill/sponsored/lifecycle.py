"""The statuses of a sponsored campaign, and why one ends."""

from enum import StrEnum

from handbill.kit.states import Lifecycle


class SponsoredStatus(StrEnum):
    DRAFT = "DRAFT"
    ACTIVE = "ACTIVE"
    PAUSED = "PAUSED"
    ENDED = "ENDED"


class EndCause(StrEnum):
    SELLER = "SELLER"
    TEAM = "TEAM"
    SCHEDULE = "SCHEDULE"
    BUDGET = "BUDGET"


HOLDING_CREDITS = (SponsoredStatus.ACTIVE, SponsoredStatus.PAUSED)
"""Such a campaign has the rest of its total budget reserved, so its clicks can be billed."""

LIFECYCLE = Lifecycle(
    "Campaign",
    reached_from={
        SponsoredStatus.ACTIVE: (SponsoredStatus.DRAFT, SponsoredStatus.PAUSED),
        SponsoredStatus.PAUSED: (SponsoredStatus.ACTIVE,),
        SponsoredStatus.ENDED: (SponsoredStatus.DRAFT, *HOLDING_CREDITS),
    },
)
