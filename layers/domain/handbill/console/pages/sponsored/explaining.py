"""A seller asks why one of a campaign's products does not win."""

from uuid import UUID

from handbill.console.forms.fields import Field, Form
from handbill.console.forms.kinds import CHOICE, PICK, WHOLE
from handbill.console.navigation import ADVERTISER
from handbill.console.pages.registry import Pages
from handbill.console.pages.sponsored.sources import OWN_CATEGORIES
from handbill.console.reads import sponsored_products
from handbill.console.visit import Show, SubmittedForm, Visit
from handbill.kit.errors import Invalid
from handbill.sponsored import explaining, sellers

PAGES = Pages(f"{ADVERTISER}/sponsored")
FORM = Form(
    Field("productId", "Product", CHOICE, required=True, wide=True),
    Field("searchQuery", "A shopper searches for", wide=True),
    Field(
        "categoryId",
        "Or opens the category",
        PICK,
        "With no search and no category, it is tried in its own categories.",
        source=OWN_CATEGORIES,
        choices=[("", "None")],
        wide=True,
    ),
    Field("slots", "Sponsored places on the page", WHOLE, "Blank is 3.", wide=True),
)


@PAGES.get("/<id>/why", sellers.read, explaining.explain)
def why(visit: Visit, id: UUID) -> Show:
    work, answer, question, problem = visit.work, None, None, None
    campaign = sellers.read(work, id)
    products = sponsored_products.of(work, campaign.company_id, campaign.product_ids)
    if visit.query:
        try:
            question = FORM.parse(explaining.WinQuestion, visit.query_form)
            answer = explaining.explain(work, id, question)
        except Invalid as invalid:
            problem = invalid
    visit.sent = SubmittedForm(visit.path, visit.query_form, problem)
    return Show(
        "sponsored/why",
        "Why does this product not win?",
        campaign=campaign,
        form=FORM.with_choices(productId=[(key, each.name) for key, each in products.items()]),
        products=products,
        question=question,
        answer=answer,
    )
