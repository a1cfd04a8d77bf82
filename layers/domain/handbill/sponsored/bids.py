"""How a writer tells the auctions that a campaign has changed."""

from collections.abc import Iterable
from uuid import UUID

from handbill.kit.db.work import Work


def changed(work: Work, campaign_ids: Iterable[UUID | str]) -> None:
    """Publish these campaigns' bids once the work is committed. It takes no lock.

    Call it after any change to a campaign, its spend or its products.
    """
