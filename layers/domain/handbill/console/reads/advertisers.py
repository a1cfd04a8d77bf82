"""Lists advertisers: the companies that the host has sent, and any with credits or campaigns."""

from typing import Any

from sqlalchemy import Select, Subquery, case, func, or_, select, union

from handbill.ads.tables import AdCampaign
from handbill.catalog.tables import Company
from handbill.credits.companies import CreditBalance
from handbill.credits.tables import Balance, Book
from handbill.kit.api.operations import allow
from handbill.kit.api.paging import Page, SearchQuery, page_of_rows
from handbill.kit.auth.access import ADMINS
from handbill.kit.db.work import Work
from handbill.sponsored.tables import SponsoredCampaign

_MOST_ALIKE = 3


class Advertiser(CreditBalance):
    id: str
    name: str | None


@allow(ADMINS.or_holding("Credits_READ"))
def search(work: Work, query: SearchQuery) -> Page[Advertiser]:
    held = select(Balance).filter_by(book=Book.AD_CREDITS).subquery()
    known = _known()
    amounts = (func.coalesce(held.c[name], 0).label(name) for name in CreditBalance.model_fields)
    found = (
        select(known.c.id, known.c.name, *amounts)
        .outerjoin_from(known, held, known.c.id == held.c.owner_id)
        .where(query.search_filter(known.c.id, known.c.name))
        .order_by(known.c.label, known.c.id)
    )
    return page_of_rows(work, found, query, Advertiser.model_validate)


@allow(ADMINS.or_holding("Credits_READ", "Ads_READ"))
def name_of(work: Work, company_id: str) -> str:
    return work.session.scalar(select(Company.name).filter_by(id=company_id)) or company_id


@allow(ADMINS.or_holding("Credits_UPDATE"))
def is_known(work: Work, company_id: str) -> bool:
    known = _known()
    return work.session.scalar(select(known.c.id).where(known.c.id == company_id)) is not None


@allow(ADMINS.or_holding("Credits_UPDATE"))
def names_like(work: Work, text: str) -> list[str]:
    """The known companies that someone who typed this may have meant."""
    known, typed = _known(), func.lower(text)
    alike = [
        func.strpos(*pair) > 0
        for name in (func.lower(known.c.id), func.lower(known.c.name))
        for pair in ((name, typed), (typed, name))
    ]
    closest = func.abs(func.length(known.c.label) - len(text))
    found = select(known.c.label).where(or_(*alike)).order_by(closest, known.c.label)
    return list(work.session.scalars(found.limit(_MOST_ALIKE)))


def labelled(_work: Work) -> Select[Any, Any]:
    """Each company's id and name. Only companies that share a name show their ids in it."""
    known = _known()
    is_shared = func.count().over(partition_by=func.lower(known.c.label)) > 1
    label = case((is_shared, known.c.label + " (" + known.c.id + ")"), else_=known.c.label)
    named = select(known.c.id, label.label("label")).subquery()
    return select(named.c.id, named.c.label).order_by(named.c.label)


def _known() -> Subquery:
    ids = union(
        select(Company.id.label("id")),
        select(Balance.owner_id).filter_by(book=Book.AD_CREDITS),
        select(AdCampaign.company_id),
        select(SponsoredCampaign.company_id),
    ).subquery()
    named = select(ids.c.id, Company.name, func.coalesce(Company.name, ids.c.id).label("label"))
    return named.outerjoin_from(ids, Company, Company.id == ids.c.id).subquery()
