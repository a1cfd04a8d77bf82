"""An erased user's clicks and sales stay in the totals, and no longer name them."""

from datetime import date

from sqlalchemy import delete, select, update

from handbill.audience.erasures import ErasedUser
from handbill.kit.db.work import Work
from handbill.sponsored.event_tables import SponsoredEvent, SponsoredPurchase


def alias(erased: ErasedUser, product_id: str, day: date) -> str:
    """What stands in for an erased user's id in their clicks on one product on one day.

    A click that is still in the queue gets the same alias, so the user is not billed twice. Their
    other clicks get other aliases, and so cannot be linked.
    """
    return erased.alias(f"sponsored:{day}:{product_id}")


def erase(work: Work, erased: ErasedUser) -> None:
    theirs = SponsoredEvent.user_id == erased.user_id
    for click in work.session.scalars(
        select(SponsoredEvent).where(theirs, SponsoredEvent.billed_milli > 0)
    ):
        click.user_id = alias(erased, click.product_id, click.day)
    work.session.flush()
    work.session.execute(update(SponsoredEvent).where(theirs).values(user_id=None))
    work.session.execute(delete(SponsoredPurchase).filter_by(user_id=erased.user_id))
