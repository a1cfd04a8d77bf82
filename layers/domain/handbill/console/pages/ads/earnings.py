"""What each kind of ad earns. A person sees the kinds whose campaigns they may read."""

from handbill.console.pages.registry import Pages
from handbill.console.reads import earnings
from handbill.console.visit import Show, Visit

PAGES = Pages("/console/ads/earnings")


@PAGES.get("", *earnings.KINDS, needs_any=True)
def listing(visit: Visit) -> Show:
    period = visit.period()
    assert period.first
    assert period.last
    kinds = [
        read(visit.work, period.first, period.last) for read in earnings.KINDS if visit.may(read)
    ]
    return Show("ads/earnings", "Ad earnings", period=period, kinds=kinds)
