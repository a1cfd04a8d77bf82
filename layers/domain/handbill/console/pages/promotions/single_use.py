"""A promotion's single-use codes: making, listing and downloading them."""

from typing import NamedTuple
from uuid import UUID

from handbill.console import sources
from handbill.console.downloads import file_name
from handbill.console.formats import counted
from handbill.console.forms.confirming import confirm
from handbill.console.forms.fields import Field, Folded, Form
from handbill.console.forms.kinds import END, FLAG, PICK, WHOLE
from handbill.console.forms.posted import Posted
from handbill.console.pages.promotions import outcomes
from handbill.console.pages.registry import Pages
from handbill.console.visit import Done, Show, Visit
from handbill.kit.api.operations import as_csv
from handbill.kit.api.paging import Page
from handbill.kit.db.work import Work
from handbill.kit.http.routes import Reply
from handbill.promotions.admin import codes, promotions
from handbill.promotions.admin.bodies import PromotionChanges
from handbill.promotions.views import PromotionView

PAGES = Pages(outcomes.BASE)
_BATCH = (
    Field("count", "How many", WHOLE, f"Up to {codes.MOST_AT_ONCE:,}.", required=True),
    Field("prefix", "Prefix", hint="Letters and digits, such as VIP."),
    Field("expiresAt", "Valid until", END, "Blank is for as long as the promotion runs."),
)
_OWNER = (
    Folded("For one customer"),
    Field(
        "customerId",
        "Customer",
        PICK,
        "Nobody else can use the codes.",
        source=sources.PEOPLE,
        choices=[("", "Anyone")],
    ),
)
_SWITCH_OFF = Field(
    "codesOnly",
    "Switch off the promotion's own code",
    FLAG,
    "Otherwise anyone who knows that code gets the discount too.",
    default=True,
)
CODES = Form(*_BATCH, *_OWNER)
FIRST_CODES = Form(*_BATCH, _SWITCH_OFF, *_OWNER)


class _CodesToMake(codes.NewCodes):
    codes_only: bool = False


class Section(NamedTuple):
    """What a promotion's page shows of its codes."""

    page: Page[codes.CodeView]
    total: int
    owners: dict[str, str]
    form: Form
    most_in_a_file: int = codes.MOST_AT_ONCE


def section(visit: Visit, promotion: PromotionView) -> Section:
    page, total = visit.listed(codes.search, promotion.id), codes.count(visit.work, promotion.id)
    owner_ids = sorted({code.customer_id for code in page.data if code.customer_id})
    owners = dict(sources.PEOPLE.label_each(visit.work, owner_ids))
    return Section(page, total, owners, CODES if total or promotion.codes_only else FIRST_CODES)


@PAGES.post("/<id>/codes", codes.make)
def make_codes(work: Work, posted: Posted, id: UUID) -> Done:
    wanted = FIRST_CODES.parse(_CodesToMake, posted)
    promotion = promotions.read(work, id)
    batch = codes.make(work, id, wanted)
    notice = f"Made {counted(batch.count, 'code')}."
    if wanted.codes_only:
        if not promotion.codes_only and (promotion.usage_count or promotion.held_count):
            heading = f"Switch off the code {promotion.code}?"
            warnings = [outcomes.own_code_stops(promotion)]
            confirm(posted, outcomes.question(promotion, heading, "Yes, switch it off", warnings))
        promotions.update(work, id, PromotionChanges(codes_only=True))
        notice += " The promotion's own code is switched off."
    if wanted.expires_at and promotion.end_date and promotion.end_date < wanted.expires_at:
        notice += " The promotion ends before the codes do, and they stop with it."
    return Done(notice, f"{PAGES.base}/{id}?batchId={batch.batch_id}#codes")


@PAGES.get("/<id>/batches", codes.batches)
def batches(visit: Visit, id: UUID) -> Show:
    promotion, page = promotions.read(visit.work, id), visit.listed(codes.batches, id)
    title = f"Batches of {outcomes.title(promotion)}"
    return Show("promotions/batches", title, promotion=promotion, page=page)


@PAGES.get("/<id>/codes.csv", codes.search)
def download_codes(visit: Visit, id: UUID) -> Reply:
    wanted = visit.parse_query(codes.CodeQuery, format="csv")
    name = file_name(visit, "codes")
    return as_csv(codes.search(visit.work, id, wanted), name)
