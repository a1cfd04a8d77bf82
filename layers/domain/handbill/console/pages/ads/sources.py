"""What the ad pages' pickers offer."""

from dataclasses import replace
from typing import Any

from sqlalchemy import ColumnElement, Select, SQLColumnExpression, case, func, select

from handbill.ads.employers import creatives, inventory
from handbill.ads.tables import AdPlacement, Creative, Price
from handbill.console import sources
from handbill.console.forms.pickers import rows_source
from handbill.console.reads import advertisers
from handbill.kit.db.work import Work

Number = SQLColumnExpression[int]


def _sized(name: SQLColumnExpression[str], width: Number, height: Number) -> ColumnElement[str]:
    return func.concat(name, " (", width, "\u00a0\N{MULTIPLICATION SIGN}\u00a0", height, ")")


def _counted(count: Number, noun: str) -> ColumnElement[str]:
    ending = case((count == 1, f" {noun}"), else_=f" {noun}s")
    return func.concat(func.to_char(count, "FM9,999,999,999"), ending)


def _prices(_work: Work) -> Select[Any, Any]:
    where = _sized(AdPlacement.name, AdPlacement.required_width, AdPlacement.required_height)
    days, cost = _counted(Price.duration_days, "day"), _counted(Price.credit_cost, "credit")
    return (
        select(Price.id, func.concat(where, ", ", Price.name, ": ", days, " for ", cost))
        .join_from(Price, AdPlacement)
        .where(Price.is_active, Price.deleted_at.is_(None))
        .where(AdPlacement.is_active, AdPlacement.deleted_at.is_(None))
        .order_by(AdPlacement.seq.desc(), Price.duration_days, Price.seq)
    )


def _own_creatives(work: Work) -> Select[Any, Any]:
    return (
        select(Creative.id, _sized(Creative.name, Creative.width, Creative.height))
        .where(Creative.company_id == work.actor.company, Creative.deleted_at.is_(None))
        .order_by(Creative.seq.desc())
    )


COMPANIES = rows_source("companies", advertisers.labelled, advertisers.name_of)
PRICES = rows_source("ad-prices", _prices, inventory.search)
# Whoever may see what is on sale may see the categories that an ad can be aimed at.
AD_CATEGORIES = replace(sources.CATEGORIES, name="ad-categories", needs=inventory.search)
CREATIVES = rows_source("creatives", _own_creatives, creatives.search)
