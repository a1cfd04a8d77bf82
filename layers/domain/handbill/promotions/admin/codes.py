"""Single-use codes, made in bulk."""

from collections.abc import Iterable, Sequence
from math import ceil
from typing import Annotated, Literal
from uuid import UUID, uuid4

from pydantic import AfterValidator, Field, PrivateAttr, Strict, StringConstraints
from sqlalchemy import case, exists, func, select

from handbill.kit import typed_codes
from handbill.kit.api.fields import HostId, UpperCaseName
from handbill.kit.api.models import Input, View
from handbill.kit.api.operations import allow
from handbill.kit.api.paging import Page, PageMeta, PageQuery, page_of_rows
from handbill.kit.api.reports import FormatQuery, Report
from handbill.kit.api.times import End, Instant
from handbill.kit.api.wording import described
from handbill.kit.auth.access import ADMINS
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid
from handbill.promotions import single_use
from handbill.promotions.cart_tables import Hold
from handbill.promotions.tables import Code, Promotion
from handbill.promotions.usage_tables import Usage

# Lambda limits a response to 6 MB. This many codes fit in that, even with the longest prefix.
MOST_AT_ONCE = 100_000

_PREFIX = described(
    r"^\s*([A-Za-z0-9][A-Za-z0-9_-]{0,19})?\s*$",
    "must be up to 20 letters, digits, hyphens or underscores, and start with a letter or digit",
)
Prefix = Annotated[
    str,
    StringConstraints(strip_whitespace=True, pattern=_PREFIX),
    AfterValidator(str.upper),
]


class NewCodes(Input):
    count: Annotated[int, Strict(), Field(ge=1, le=MOST_AT_ONCE)]
    prefix: Prefix | None = None
    customer_id: HostId | None = None
    expires_at: End | None = None


class CodeBatch(View):
    batch_id: UUID
    count: int
    codes: list[str]


class CodeQuery(PageQuery, FormatQuery):
    batch_id: UUID | None = None
    code: UpperCaseName | None = None
    customer_id: HostId | None = None


class CodeView(View):
    code: str
    status: Literal["available", "held", "redeemed", "expired"]
    batch_id: UUID
    customer_id: str | None
    expires_at: Instant | None


class CodePage(Page[CodeView], Report):
    _csv_rows: Sequence[Sequence[object]] = PrivateAttr(default=())

    def rows(self) -> Iterable[Sequence[object]]:
        return [("code", "status"), *self._csv_rows]


class BatchSummary(View):
    batch_id: UUID
    number: int
    """The coupon's first batch is 1."""
    size: int
    redeemed: int
    example: str


@allow(ADMINS.or_holding("Promotions_UPDATE"))
def make(work: Work, id: UUID, body: NewCodes) -> CodeBatch:
    """Make codes that each work once, on the coupon's terms and within its limits."""
    if body.expires_at and body.expires_at <= work.now:
        raise Invalid({"expiresAt": "must be in the future"})
    batch_id = uuid4()
    codes = single_use.make(
        work,
        id,
        batch_id,
        body.count,
        prefix=body.prefix or "",
        customer_id=body.customer_id,
        expires_at=body.expires_at,
    )
    return CodeBatch(batch_id=batch_id, count=len(codes), codes=codes)


@allow(ADMINS.or_holding("Promotions_READ"))
def count(work: Work, id: UUID) -> int:
    """Count a coupon's single-use codes."""
    found = select(func.count()).where(Code.promotion_id == id, Code.batch_id.is_not(None))
    return work.session.execute(found).scalar_one()


@allow(ADMINS.or_holding("Promotions_READ"))
def batches(work: Work, id: UUID, query: PageQuery) -> Page[BatchSummary]:
    """List the batches in which a coupon's codes were made, newest first."""
    made = func.min(Code.seq)
    found = (
        select(
            Code.batch_id,
            func.row_number().over(order_by=made).label("number"),
            func.count().label("size"),
            func.count(Usage.id).label("redeemed"),
            func.min(Code.code).label("example"),
        )
        .outerjoin(Usage, (Usage.single_use_code == Code.code) & Usage.refunded_at.is_(None))
        .where(Code.promotion_id == id, Code.batch_id.is_not(None))
        .group_by(Code.batch_id)
    )
    return page_of_rows(work, found.order_by(made.desc()), query, BatchSummary.model_validate)


@allow(ADMINS.or_holding("Promotions_READ"))
def search(work: Work, id: UUID, query: CodeQuery) -> CodePage:
    """List a coupon's single-use codes, oldest first. As CSV, a page is 100,000 codes."""
    records.fetch(work, Promotion, id)
    filters = [Code.promotion_id == id, Code.batch_id.is_not(None)]
    filters += query.equality_filters(Code, "batch_id", "customer_id")
    if query.code:
        filters.append(typed_codes.matches(Code.code, query.code))
    total = work.session.execute(select(func.count()).where(*filters)).scalar_one()
    as_csv = query.format == "csv"
    size = MOST_AT_ONCE if as_csv else query.limit
    if as_csv and total > size and "page" not in query.model_fields_set:
        pages = ceil(total / size)
        raise Invalid({"page": f"is needed, from 1 to {pages}: a file holds {size:,} codes"})
    shown = (
        select(Code).where(*filters).order_by(Code.seq).limit(size).offset((query.page - 1) * size)
    ).subquery()
    redeemed = exists().where(Usage.single_use_code == shown.c.code, Usage.refunded_at.is_(None))
    held = exists().where(Hold.single_use_code == shown.c.code, Hold.expires_at > work.now)
    expired = shown.c.expires_at <= work.now
    status = case(
        (redeemed, "redeemed"), (held, "held"), (expired, "expired"), else_="available"
    ).label("status")
    found = select(shown.c.code, status).order_by(shown.c.seq)
    page = CodePage(data=[], meta=PageMeta(page=query.page, limit=size, total=total))
    if as_csv:
        page._csv_rows = work.session.execute(found).all()
    else:
        rows = work.session.execute(
            found.add_columns(shown.c.batch_id, shown.c.customer_id, shown.c.expires_at)
        )
        page.data = [CodeView.model_validate(row) for row in rows]
    return page
