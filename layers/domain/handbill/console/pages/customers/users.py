"""The host's users. A user's id can be any text, so it goes in the query."""

from handbill.audience import suppressions, users
from handbill.console.pages.registry import Pages
from handbill.console.reads import journeys, order_promotions, sales, timeline
from handbill.console.visit import Show, Visit
from handbill.kit import countries
from handbill.kit.api.fields import HostId
from handbill.kit.api.models import Input
from handbill.targeting import languages

PAGES = Pages("/console/customers")


class WhichUser(Input):
    user_id: HostId


@PAGES.get("", users.browse)
def listing(visit: Visit) -> Show:
    page = visit.listed(users.browse)
    return Show("customers/users", "Customers", page=page, countries=countries.names())


@PAGES.get("/user", users.read, timeline.entries)
def detail(visit: Visit) -> Show:
    work = visit.work
    user = users.read(work, visit.parse_query(WhichUser).user_id)
    listed = suppressions.listed(work, [user.email])[user.email] if user.email else []
    page = visit.listed(timeline.entries, user.id)
    order_ids = [entry.key for entry in page.data if entry.kind == "order"]
    return Show(
        "customers/user",
        user.name or user.email or user.id,
        user=user,
        country=countries.names().get(user.country or ""),
        language=user.language
        and languages.names().get(user.language.partition("-")[0], user.language),
        suppressed_for={each.reason for each in listed},
        spending=sales.spending(work, user.id) if visit.may(sales.spending) else None,
        runs=journeys.of_user(work, user.id),
        topics=timeline.topics_for(work.actor),
        page=page,
        uses=order_promotions.of_orders(work, order_ids) if visit.may(sales.read) else {},
    )
