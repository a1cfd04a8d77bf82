"""Advertisers' credits. A company's id can be any text, so it goes in the query, not the path."""

from urllib.parse import urlencode

from handbill.console.formats import counted
from handbill.console.forms.confirming import Question, confirm
from handbill.console.forms.fields import Field, Form
from handbill.console.forms.kinds import PICK, WHOLE
from handbill.console.forms.posted import Posted
from handbill.console.pages.ads.sources import COMPANIES
from handbill.console.pages.registry import Pages
from handbill.console.reads import advertisers
from handbill.console.visit import Done, Show, Visit
from handbill.credits import companies
from handbill.kit.api.fields import HostId
from handbill.kit.api.models import Input
from handbill.kit.db.work import Work

PAGES = Pages("/console/ads/credits")
_CREDITS = Field("credits", "Credits", WHOLE, required=True)
_NOTE = Field("note", "Note", hint="The advertiser sees this.", wide=True)
_COMPANY = Field("company", "Company", PICK, source=COMPANIES, required=True, wide=True)
GRANT = Form(_COMPANY, _CREDITS, _NOTE)
FIRST_GRANT = Form(
    Field(
        "company",
        "Company id",
        hint="Exactly as your app knows it, with the same capitals. Ask your developer.",
        required=True,
    ),
    _CREDITS,
    _NOTE,
)
ADJUSTMENT = Form(
    _COMPANY,
    Field(
        "credits",
        "Change",
        WHOLE,
        "Below zero takes credits away.",
        required=True,
        codes=("INSUFFICIENT_CREDITS",),
    ),
    _NOTE,
)


class CompanyChoice(Input):
    company: HostId


class CompanyGrant(companies.Grant, CompanyChoice):
    pass


class CompanyAdjustment(companies.Adjustment, CompanyChoice):
    pass


@PAGES.get("", advertisers.search)
def listing(visit: Visit) -> Show:
    page = visit.listed(advertisers.search)
    return Show("ads/advertisers", "Ad campaigns", page=page, grant=GRANT, first_grant=FIRST_GRANT)


@PAGES.get("/ledger", companies.entries)
def ledger(visit: Visit) -> Show:
    company = visit.parse_query(CompanyChoice).company
    return Show(
        "ads/ledger",
        advertisers.name_of(visit.work, company),
        company=company,
        balance=companies.balance(visit.work, company),
        page=visit.listed(companies.entries, company),
        grant=Form(*GRANT.parts[1:]),
        adjustment=Form(*ADJUSTMENT.parts[1:]),
    )


@PAGES.post("/grant", companies.grant, companies.entries)
@PAGES.post("/first-grant", companies.grant, companies.entries)
def grant(work: Work, posted: Posted) -> Done:
    body = GRANT.parse(CompanyGrant, posted)
    _confirm_if_new(work, posted, body.company, body.credits)
    companies.grant(work, body.company, body)
    return Done(f"Granted {counted(body.credits, 'credit')}.", _ledger_of(body.company))


@PAGES.post("/adjust", companies.adjust)
def adjust(work: Work, posted: Posted) -> Done:
    body = ADJUSTMENT.parse(CompanyAdjustment, posted)
    if body.credits > 0:
        _confirm_if_new(work, posted, body.company, body.credits)
    left = counted(companies.adjust(work, body.company, body).available, "credit")
    return Done(f"The balance is adjusted, to {left} available.", _ledger_of(body.company))


def _confirm_if_new(work: Work, posted: Posted, company: str, credits: int) -> None:
    if advertisers.is_known(work, company):
        return
    question = Question(
        f"Add “{company}” as a new company?",
        "Yes, add the company",
        effects=[
            f"No company has the id “{company}”. A new one gets the {counted(credits, 'credit')},"
            " and only people whom your app signs in with exactly that id can spend them.",
        ],
        warnings=[
            f"If you mean {name}, go back and choose it from the list. It would get nothing."
            for name in advertisers.names_like(work, company)
        ],
        is_destructive=False,
        about=company,
    )
    confirm(posted, question)


def _ledger_of(company: str) -> str:
    return f"{PAGES.base}/ledger?{urlencode({'company': company})}"
