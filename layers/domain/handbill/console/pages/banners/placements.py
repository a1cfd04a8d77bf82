"""Banner placements, with the snippet that fills each."""

from uuid import UUID

from handbill.banners import reports
from handbill.banners.admin import placements
from handbill.banners.slot_fill import Rotation
from handbill.banners.states import PLACEMENT_STATE, PlacementState
from handbill.banners.tables import LayoutType, Placement
from handbill.console.forms.confirming import confirm
from handbill.console.forms.fields import Field, Form, choice
from handbill.console.forms.kinds import FLAG, PROSE, WHOLE
from handbill.console.forms.posted import Posted
from handbill.console.pages.banners import checks
from handbill.console.pages.banners.lineup import lineup_of
from handbill.console.pages.registry import Pages
from handbill.console.visit import Done, Show, Visit
from handbill.kit.api.paging import DeletedQuery
from handbill.kit.db import records
from handbill.kit.db.work import Work

PAGES = Pages("/console/banners/placements")
ESSENTIALS = Form(
    Field("name", "Placement name", required=True),
    Field(
        "slug",
        "Slug",
        hint="What your page asks for, such as home-hero.",
        required=True,
        codes=("PLACEMENT_SLUG_EXISTS",),
    ),
    choice("layoutType", "Layout", LayoutType),
    Field("maxBanners", "Banners at a time", WHOLE, required=True, default=1),
    Field("allowPartialRender", "Show fewer banners rather than none", FLAG, default=True),
)
FORM = Form(
    *ESSENTIALS.parts,
    choice("rotation", "Rotation", Rotation, "Weighted draws banners at random, by weight."),
    Field("description", "Description", PROSE),
)


@PAGES.get("", placements.search)
def listing(visit: Visit) -> Show:
    page = visit.listed(placements.search)
    states = PLACEMENT_STATE.of(visit.work, (each.public_id for each in page.data))
    return Show(
        "banners/placements",
        "Banner campaigns",
        page=page,
        states=states,
        all_states=list(PlacementState),
        layouts=list(LayoutType),
    )


@PAGES.get("/<id>", placements.read)
def detail(visit: Visit, id: UUID) -> Show:
    placement = placements.read(visit.work, id, DeletedQuery(include_deleted=True))
    period = visit.period()
    return Show(
        "banners/placement",
        placement.name,
        placement=placement,
        state=PLACEMENT_STATE.of_one(visit.work, id),
        lineup=lineup_of(visit, Placement, id),
        period=period,
        report=reports.for_placement(visit.work, id, period),
    )


@PAGES.get("/<id>/edit", placements.read, placements.update)
def edit(visit: Visit, id: UUID) -> Show:
    values = placements.read(visit.work, id, DeletedQuery()).model_dump()
    return Show("form", "Edit placement", form=FORM, values=values, back=f"{PAGES.base}/{id}")


@PAGES.post("/<id>/edit", placements.update)
def save(work: Work, posted: Posted, id: UUID) -> Done:
    old_slug = records.fetch(work, Placement, id).slug
    saved = placements.update(work, id, FORM.parse(placements.PlacementChanges, posted, edit=True))
    if saved.slug != old_slug:
        confirm(posted, checks.before_changing_slug(work, id, old_slug, saved.slug))
    return Done("The placement is saved.", f"{PAGES.base}/{id}")


PAGES.creator("placement", FORM, placements.create)
PAGES.export(reports.for_placement)
PAGES.button("/<id>/on", placements.switch, "The placement is on.", is_active=True)
PAGES.button("/<id>/off", placements.switch, "The placement is off.", is_active=False)
PAGES.button(
    "/<id>/delete",
    placements.remove,
    "The placement is deleted.",
    ask=checks.before_deleting_placement,
)
PAGES.button("/<id>/restore", placements.restore, "The placement is restored.")
