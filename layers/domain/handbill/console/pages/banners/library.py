"""The library of banners, from which campaigns choose."""

from uuid import UUID

from handbill.banners import reports
from handbill.banners.admin import banners
from handbill.banners.states import BANNER_STATE, BannerState
from handbill.banners.tables import Banner
from handbill.console import sources
from handbill.console.forms.fields import Field, Form
from handbill.console.forms.image_field import image_field
from handbill.console.forms.kinds import END, PICK, START, TIME
from handbill.console.forms.pickers import Source
from handbill.console.forms.posted import Posted
from handbill.console.pages.banners import checks
from handbill.console.pages.banners.lineup import lineup_of
from handbill.console.pages.registry import Pages
from handbill.console.visit import Done, Show, Visit
from handbill.kit.api.operations import allow
from handbill.kit.api.paging import DeletedQuery
from handbill.kit.auth.access import access_of
from handbill.kit.db.work import Work

PAGES = Pages("/console/banners/library")
_NONE = [("", "None")]
ESSENTIALS = Form(
    Field("title", "Title", required=True),
    Field("subtitle", "Subtitle"),
    image_field("imageUrl", "Image", required=True),
    Field("altText", "Image description", hint="For people who cannot see it."),
    Field("linkUrl", "Link", hint="A URL, or a path on your site.", required=True),
    Field("ctaLabel", "Button text"),
)
FORM = Form(
    *ESSENTIALS.parts,
    image_field("mobileImageUrl", "Image for phones"),
    "When it may show",
    Field("publishAt", "From", START),
    Field("expiresAt", "Until", END),
    Field("recurrenceStart", "Each day from", TIME),
    Field("recurrenceEnd", "Each day until", TIME, "It may cross midnight."),
    "Your catalogue",
    Field("brandId", "Brand", PICK, choices=_NONE, source=sources.BRANDS),
    Field("categoryId", "Category", PICK, choices=_NONE, source=sources.CATEGORIES),
    Field("seoId", "SEO record", PICK, choices=_NONE, source=sources.SEO_RECORDS),
)


@PAGES.get("", banners.search)
def listing(visit: Visit) -> Show:
    page = visit.listed(banners.search)
    states = BANNER_STATE.of(visit.work, (each.public_id for each in page.data))
    return Show(
        "banners/library",
        "Banner campaigns",
        page=page,
        states=states,
        all_states=list(BannerState),
    )


@PAGES.get("/<id>", banners.read)
def detail(visit: Visit, id: UUID) -> Show:
    banner = banners.read(visit.work, id, DeletedQuery(include_deleted=True))
    period = visit.period()
    return Show(
        "banners/banner",
        banner.title,
        banner=banner,
        state=BANNER_STATE.of_one(visit.work, id),
        brand=_name_in(sources.BRANDS, visit.work, banner.brand_id),
        category=_name_in(sources.CATEGORIES, visit.work, banner.category_id),
        lineup=lineup_of(visit, Banner, id),
        period=period,
        report=reports.for_banner(visit.work, id, period),
    )


def _name_in(source: Source, work: Work, id: str | None) -> str | None:
    return source.label_each(work, [id])[0][1] if id else None


@allow(access_of(banners.create))
def _create(work: Work, body: banners.NewBanner) -> banners.BannerView:
    checks.refuse_past_end(work, "expiresAt", body.expires_at)
    return banners.create(work, body)


@allow(access_of(banners.update))
def _update(work: Work, id: UUID, body: banners.BannerChanges) -> banners.BannerView:
    checks.refuse_past_end(work, "expiresAt", body.expires_at)
    return banners.update(work, id, body)


@PAGES.post("/<id>/on", banners.switch)
def switch_on(work: Work, _posted: Posted, id: UUID) -> Done:
    banners.switch(work, id, is_active=True)
    if BANNER_STATE.of_one(work, id) is BannerState.EXPIRED:
        return Done("The banner is switched on, but has expired. Edit its dates.", is_bad=True)
    return Done("The banner is switched on.")


PAGES.creator("banner", FORM, _create, "banners/banner_form")
PAGES.editor("banner", FORM, banners.read, _update, "banners/banner_form")
PAGES.export(reports.for_banner)
PAGES.button("/<id>/off", banners.switch, "The banner is off.", is_active=False)
PAGES.button(
    "/<id>/delete", banners.remove, "The banner is deleted.", ask=checks.before_deleting_banner
)
PAGES.button("/<id>/restore", banners.restore, "The banner is restored.")
