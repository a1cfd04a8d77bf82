"""Deleting a promotion, and its route. It is here because a journey's message may carry one."""

from uuid import UUID

from handbill.journeys import uses
from handbill.kit.api.operations import allow, delete, rate_limited
from handbill.kit.auth.access import ADMINS
from handbill.kit.db.work import Work
from handbill.kit.errors import Conflict
from handbill.promotions import settings
from handbill.promotions.admin import promotions


@allow(ADMINS.or_holding("Promotions_DELETE"))
def remove(work: Work, id: UUID) -> None:
    """Delete a promotion that was never redeemed, is not held, and is in no live journey."""
    promotion = promotions.lock(work, id)
    if journeys := uses.journeys_offering(work, id):
        raise Conflict(
            "PROMOTION_IN_USE",
            f"The promotion cannot be deleted while the journey “{journeys[0][1]}” sends it.",
            uses=[{"kind": "journey", "id": str(each), "name": name} for each, name in journeys],
        )
    promotions.discard(work, promotion)


ROUTES = rate_limited(settings.admin_limit, delete("/api/admin/promotions/<id>", remove))
