"""The list of segments, and a segment's own page."""

from uuid import UUID

from handbill.console import rule_wording, sources
from handbill.console.forms.confirming import Question, confirm
from handbill.console.forms.posted import Posted
from handbill.console.pages.registry import Pages
from handbill.console.visit import Done, Show, Visit
from handbill.host import segment_editing as editing
from handbill.kit.db.work import Work
from handbill.segments import reading, rules

PAGES = Pages("/console/customers/segments")
_PAGES_OF_USES = {
    "segment": f"{PAGES.base}/",
    "banner_campaign": "/console/banners/campaigns/",
    "outreach_campaign": "/console/outreach/",
    "promotion": "/console/coupons/",
    "journey": "/console/journeys/",
}


def described(work: Work, rule: rules.Rule) -> str:
    """The rule as a sentence, with the names of its products and categories."""
    return rule_wording.sentence(rule, names_in(work, [rule]))


def names_in(work: Work, found: list[rules.Rule]) -> rule_wording.Names:
    conditions = [condition for rule in found for condition, _, _ in rules.conditions_of(rule)]
    filters = [each.orders for each in conditions if isinstance(each, rules.OrdersRule)]
    products = sources.PRODUCTS.label_each(work, [f.product_id for f in filters if f.product_id])
    within = sources.CATEGORIES.label_each(work, [f.category_id for f in filters if f.category_id])
    names = {("product", id): name for id, name in products}
    return names | {("category", id): name for id, name in within}


@PAGES.get("", reading.search)
def listing(visit: Visit) -> Show:
    return Show("segments/list", "Segments", page=visit.listed(reading.search))


@PAGES.get("/<id>", reading.read, editing.usage)
def detail(visit: Visit, id: UUID) -> Show:
    segment = reading.read(visit.work, id)
    return Show(
        "segments/segment",
        segment.name,
        segment=segment,
        sentence=described(visit.work, segment.rule),
        members=visit.listed(reading.members, id) if visit.may(reading.sees_people) else None,
        uses=editing.usage(visit.work, id).uses,
        pages_of_uses=_PAGES_OF_USES,
    )


@PAGES.post("/<id>/delete", editing.delete)
def delete(work: Work, posted: Posted, id: UUID) -> Done:
    name = reading.view_of(work, id).name
    editing.delete(work, id)
    effects = ["Its members stay, as users.", "This cannot be undone."]
    confirm(posted, Question(f"Delete {name}?", "Yes, delete it", effects))
    return Done("The segment is deleted.", PAGES.base)
