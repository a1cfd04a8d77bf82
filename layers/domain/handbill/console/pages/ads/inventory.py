"""The placements that are for sale, and their prices."""

from uuid import UUID

from handbill.ads.team import placements, prices
from handbill.console.forms.confirming import confirm
from handbill.console.forms.fields import Field, Form
from handbill.console.forms.kinds import FLAG, PROSE, WHOLE
from handbill.console.forms.posted import Posted
from handbill.console.pages.ads import slot_questions
from handbill.console.pages.registry import Pages
from handbill.console.reads import ad_slots
from handbill.console.visit import Done, Show, Visit
from handbill.kit import clock
from handbill.kit.api.reports import ReportQuery
from handbill.kit.db.work import Work

PAGES = Pages("/console/ads/placements")
FORM = Form(
    Field("name", "Name", required=True),
    Field(
        "key",
        "Key",
        hint="What your page asks for. A banner placement of this slug fills it when unsold.",
        required=True,
        codes=("PLACEMENT_KEY_EXISTS",),
    ),
    Field("requiredWidth", "Width in pixels", WHOLE, required=True),
    Field("requiredHeight", "Height in pixels", WHOLE, required=True),
    Field("maxConcurrentAds", "Most ads at a time", WHOLE, "Blank is no limit."),
    Field("description", "Description", PROSE, "Advertisers see this."),
    Field("isActive", "On sale", FLAG, default=True),
)
PRICE = Form(
    Field("name", "Price name", hint="Such as One week.", required=True, wide=True),
    Field("durationDays", "Days", WHOLE, required=True),
    Field("creditCost", "Credits", WHOLE, required=True),
    Field("isActive", "On sale", FLAG, default=True),
)


@PAGES.get("", placements.search)
def listing(visit: Visit) -> Show:
    return Show("ads/placements", "Ad campaigns", page=visit.listed(placements.search))


@PAGES.get("/<id>", placements.read)
def detail(visit: Visit, id: UUID) -> Show:
    placement = placements.read(visit.work, id)
    return Show("ads/placement", placement.name, placement=placement, price_form=PRICE)


@PAGES.get("/<id>/calendar", placements.read, ad_slots.calendar)
def calendar(visit: Visit, id: UUID) -> Show:
    placement = placements.read(visit.work, id)
    day = visit.parse_query(ReportQuery).first or clock.day_of(visit.work.now)
    return Show(
        "ads/calendar",
        f"Bookings of {placement.name}",
        placement=placement,
        calendar=ad_slots.calendar(visit.work, id, day),
        shown=ad_slots.WEEKS_SHOWN,
    )


@PAGES.get("/<id>/edit", placements.read, placements.update)
def edit(visit: Visit, id: UUID) -> Show:
    values, back = placements.read(visit.work, id).model_dump(), f"{PAGES.base}/{id}"
    return Show("form", "Edit placement", form=FORM, values=values, back=back)


@PAGES.post("/<id>/edit", placements.update)
def save(work: Work, posted: Posted, id: UUID) -> Done:
    changes = FORM.parse(placements.AdPlacementChanges, posted, edit=True)
    before = placements.read(work, id)
    after = placements.update(work, id, changes)
    if question := slot_questions.about_change(work, before, after):
        confirm(posted, question)
    reminder = f" Your pages must now ask for “{after.key}”." if after.key != before.key else ""
    return Done(f"The placement is saved.{reminder}", f"{PAGES.base}/{id}")


@PAGES.post("/<id>/delete", placements.remove)
def delete(work: Work, posted: Posted, id: UUID) -> Done:
    placement = placements.read(work, id)
    placements.remove(work, id)
    confirm(posted, slot_questions.about_deleting(work, placement))
    return Done("The placement is deleted.", PAGES.base)


@PAGES.post("/<id>/prices/<price>", prices.update)
def change_price(work: Work, posted: Posted, id: UUID, price: UUID) -> Done:
    prices.update(work, id, price, PRICE.parse(prices.PriceChanges, posted, edit=True))
    return Done("The price is saved. Existing bookings keep theirs.")


PAGES.creator("placement", FORM, placements.create)
PAGES.action("/<id>/prices", prices.create, PRICE, "The price is added.")
PAGES.button(
    "/<id>/prices/<price>/delete",
    prices.remove,
    "The price is deleted.",
    ask=slot_questions.about_deleting_price,
)
