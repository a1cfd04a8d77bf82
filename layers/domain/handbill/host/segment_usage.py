"""What uses a segment, in every product. Products name a segment, so a new name is a deletion too.

A campaign takes no lock. Any name may be a label's, so one that is saved while its segment is being
deleted would be accepted just as well a moment later. A journey would not, and takes the lock.
"""

from collections.abc import Callable, Iterable
from enum import StrEnum
from uuid import UUID

from handbill.banners import segment_uses as banners
from handbill.journeys import uses as journeys
from handbill.kit.api.models import View
from handbill.kit.db.work import Work
from handbill.outreach import segment_uses as outreach
from handbill.promotions import segment_uses as promotions
from handbill.segments import segment_uses as segments


class SegmentUseKind(StrEnum):
    SEGMENT = "segment"
    BANNER_CAMPAIGN = "banner_campaign"
    OUTREACH_CAMPAIGN = "outreach_campaign"
    PROMOTION = "promotion"
    JOURNEY = "journey"


class SegmentUse(View):
    kind: SegmentUseKind
    id: UUID
    name: str


# Each gives the id and the name of everything of its kind that names a segment.
_FINDERS: dict[SegmentUseKind, Callable[[Work, str], Iterable[tuple[UUID, str]]]] = {
    SegmentUseKind.SEGMENT: segments.segments_naming,
    SegmentUseKind.BANNER_CAMPAIGN: banners.campaigns_naming,
    SegmentUseKind.OUTREACH_CAMPAIGN: outreach.campaigns_naming,
    SegmentUseKind.PROMOTION: promotions.promotions_naming,
    SegmentUseKind.JOURNEY: journeys.journeys_naming,
}


def describe(work: Work, segment_name: str) -> list[SegmentUse]:
    return [
        SegmentUse(kind=kind, id=id, name=name)
        for kind, find in _FINDERS.items()
        for id, name in find(work, segment_name)
    ]
