"""Erases a user from every product."""

from sqlalchemy import delete

from handbill.ads import erasure as ads
from handbill.audience import activity_erasure, erasures, feed_events, membership, stand_ins
from handbill.audience.tables import User
from handbill.banners import erasure as banners
from handbill.experiments.tables import Entry
from handbill.journeys import erasure as journeys
from handbill.kit.api import idempotency
from handbill.kit.api.fields import HostId
from handbill.kit.api.operations import allow
from handbill.kit.auth.access import HOST
from handbill.kit.db.work import Work
from handbill.lift import sums
from handbill.messaging import devices
from handbill.outreach import erasure as outreach
from handbill.promotions import erasure as promotions
from handbill.segments import members
from handbill.sponsored import erasure as sponsored


@allow(HOST.or_holding("Users_DELETE"))
def erase(work: Work, id: HostId) -> None:
    """Erase a user's personal data. Totals and payments stay, and so does a suppression."""
    erased = erasures.record(work, id)
    user = work.session.get(User, id, with_for_update=True)
    # Someone whom the host never sent may still have carts and events. Their stand-ins get no
    # event, since that would tie the hash of an address to this id.
    if user or not erasures.is_repeat(work, erased):
        feed_events.emit(work, "user.erased", id)
    if user and user.email:
        # An import's answer names a row by its address, if it knows no user for it.
        idempotency.erase_answers(work, stand_ins.id_for(user.email))
        # A PUT that ran beside an import may have missed the stand-in that the import made.
        stand_ins.replace(work, {id: stand_ins.id_for(user.email)})
    replaced = work.session.scalar(delete(User).filter_by(id=id).returning(User.stand_in_ids))
    _erase_from_products(work, erased)
    for stand_in_id in replaced or ():
        _erase_from_products(work, erasures.record(work, stand_in_id))


def _erase_from_products(work: Work, erased: erasures.ErasedUser) -> None:
    id = erased.user_id
    membership.changed(work, [id])
    idempotency.erase_answers(work, id)
    activity_erasure.erase(work, id)
    ads.erase(work, id)
    sponsored.erase(work, erased)
    banners.erase(work, id)
    # A sender locks deliveries and then devices, so the same order is kept here.
    outreach.erase(work, erased)
    devices.erase(work, id)
    journeys.erase(work, erased)
    promotions.erase(work, id)
    members.erase(work, id)
    # This is last, so that it sees the entries of the carts and senders that were waited for above.
    sums.fold(work, Entry.user_id == id)
