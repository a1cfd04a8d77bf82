"""What changing or deleting a placement does to the ads that are booked in it."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from uuid import UUID

from handbill.ads import capacity, fit
from handbill.ads.states import AdState
from handbill.ads.team import prices
from handbill.ads.team.placements import AdPlacementView
from handbill.console.formats import counted, number, size
from handbill.console.forms.confirming import Question
from handbill.console.reads import ad_slots
from handbill.console.reads.ad_slots import BookedAd
from handbill.kit.db.work import Work

_KINDS = {
    "Running": (AdState.ACTIVE,),
    "Paused": (AdState.PAUSED,),
    "Scheduled": (AdState.SCHEDULED,),
    "In review": (AdState.PENDING_REVIEW,),
    "In drafts": (AdState.DRAFT, AdState.REJECTED),
}


def about_change(work: Work, before: AdPlacementView, after: AdPlacementView) -> Question | None:
    ads = ad_slots.unfinished_ads(work, after.id)
    warnings = [
        *_of_key(before, after, ads),
        *_of_capacity(work, before, after, ads),
        *_of_shape(before, after, ads),
        *_of_sale(before, after, ads),
    ]
    if not warnings:
        return None
    return Question(
        f"Change {before.name}?",
        "Yes, change it",
        figures=[
            (kind, number(count))
            for kind, count in _counts(ads).items()
            if count or kind != "Paused"
        ],
        warnings=warnings,
        is_destructive=False,
        about=warnings,
    )


def about_deleting(work: Work, placement: AdPlacementView) -> Question:
    effects = [
        f"It goes for good, with its {counted(len(placement.prices), 'price')}. Pages that ask for"
        f" “{placement.key}” get no paid ad."
    ]
    drafts = _counts(ad_slots.unfinished_ads(work, placement.id))["In drafts"]
    warnings = [_cannot_be_submitted(drafts)] if drafts else []
    return Question(f"Delete {placement.name}?", "Yes, delete it", effects, warnings)


def about_deleting_price(work: Work, id: UUID, price_id: UUID) -> Question:
    price = prices.read(work, id, price_id)
    effects = ["Nobody can book it any more, and it cannot be restored."]
    if booked := sum(ad.price_id == price_id for ad in ad_slots.unfinished_ads(work, id)):
        effects.append(f"Nothing changes for the {counted(booked, 'ad')} booked with it.")
    return Question(f"Delete the price {price.name}?", "Yes, delete it", effects)


def _of_key(
    before: AdPlacementView, after: AdPlacementView, ads: Sequence[BookedAd]
) -> Iterator[str]:
    if after.key == before.key:
        return
    yield (
        f"Pages that ask for “{before.key}” get no paid ad until they ask for “{after.key}”."
        f" A banner placement of the slug “{before.key}” no longer fills it when it is unsold."
    )
    if approved := [ad for ad in ads if ad.start]:
        held = counted(sum(ad.credits_held for ad in approved), "credit")
        yield (
            f"Until then {counted(len(approved), 'approved ad')} will not show there, though each"
            f" day is still paid for, out of the {held} held."
        )


def _of_capacity(
    work: Work, before: AdPlacementView, after: AdPlacementView, ads: Sequence[BookedAd]
) -> Iterator[str]:
    old, new = before.max_concurrent_ads, after.max_concurrent_ads
    spans = [(ad.start, ad.end) for ad in ads if ad.start and ad.end]
    if new == old or not spans:
        return
    approved = counted(len(spans), "approved ad")
    if old and (new is None or new > old):
        share = f"may get as little as 1 in {new:,}" if new else "is sure of no share"
        had = "all the showings" if old == 1 else f"at least 1 in {old:,} showings"
        yield f"The {approved} here had {had}. From now on an ad {share}."
    elif new:
        busiest = capacity.most_at_once(spans, work.now, max(end for _, end in spans))
        outcome = "No more can be approved for those days." if busiest >= new else "There is room."
        yield (
            f"The {approved} here will still run, up to {busiest:,} at a time, against the new"
            f" limit of {new:,}. {outcome}"
        )


def _of_shape(
    before: AdPlacementView, after: AdPlacementView, ads: Sequence[BookedAd]
) -> Iterator[str]:
    shape = (after.required_width, after.required_height)
    if shape == (before.required_width, before.required_height):
        return
    unfit = _counts(ad for ad in ads if fit.why_wrong_shape((ad.width, ad.height), shape))
    if approved := unfit["Running"] + unfit["Paused"] + unfit["Scheduled"]:
        yield (
            f"{counted(approved, 'approved ad')} will still show, with an image that does not fit"
            f" {size(*shape)}."
        )
    if waiting := unfit["In review"]:
        yield f"{counted(waiting, 'ad')} in review will not fit. The reviewer is told."
    if drafts := unfit["In drafts"]:
        yield f"{counted(drafts, 'ad')} in drafts will need a new image before being submitted."


def _of_sale(
    before: AdPlacementView, after: AdPlacementView, ads: Sequence[BookedAd]
) -> Iterator[str]:
    if before.is_active and not after.is_active:
        if approved := sum(1 for ad in ads if ad.start):
            yield f"Taking it off sale does not stop its {counted(approved, 'approved ad')}."
        if drafts := _counts(ads)["In drafts"]:
            yield _cannot_be_submitted(drafts)


def _cannot_be_submitted(drafts: int) -> str:
    return f"{counted(drafts, 'ad')} in advertisers' drafts can no longer be submitted."


def _counts(ads: Iterable[BookedAd]) -> dict[str, int]:
    states = Counter(ad.state for ad in ads)
    return {kind: sum(states[state] for state in among) for kind, among in _KINDS.items()}
