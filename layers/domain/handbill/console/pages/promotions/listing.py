"""The list of promotions, and each one's page with its report."""

from collections.abc import Iterator, Sequence
from uuid import UUID

from handbill.console import promotion_sentences
from handbill.console.downloads import report_file
from handbill.console.pages.experiments.items import PROMOTION
from handbill.console.pages.promotions import outcomes, simulator, single_use, switching
from handbill.console.pages.promotions.names import catalogue_names
from handbill.console.pages.registry import Pages
from handbill.console.promotion_sentences import Names, sentence
from handbill.console.visit import Show, Visit
from handbill.kit import money
from handbill.kit.http.routes import Reply
from handbill.promotions.admin import promotions, stats
from handbill.promotions.states import COUPON_STATE
from handbill.promotions.terms import DiscountType
from handbill.promotions.views import PromotionView

PAGES = Pages(outcomes.BASE)
_DISCOUNT_TYPES = (
    (DiscountType.PERCENTAGE, "Percentage"),
    (DiscountType.FIXED, "Fixed amount"),
    (DiscountType.BUY_X_GET_Y, "Buy X get Y"),
    (DiscountType.TIERED, "Spend more, save more"),
    (DiscountType.SHIPPING, "Shipping"),
)


class _InMajorUnits(stats.CouponReport):
    """The report in major units. The API's CSV has minor ones, which a reader could mistake."""

    def rows(self) -> Iterator[Sequence[object]]:
        unit = money.currency()
        yield ("date", "orders", f"discount given ({unit})", f"revenue ({unit})", "refunds")
        for day in self.days:
            amounts = map(money.to_major, (day.discount_given, day.revenue))
            yield (day.date, day.redemptions, *amounts, day.refunds)


@PAGES.get("", promotions.search)
def listing(visit: Visit) -> Show:
    page = visit.listed(promotions.search)
    names = catalogue_names(visit.work, page.data)
    return Show(
        "promotions/list",
        "Promotions",
        page=page,
        sentences={promotion.id: sentence(promotion, names) for promotion in page.data},
        states=COUPON_STATE.of(visit.work, (promotion.id for promotion in page.data)),
        counts=COUPON_STATE.counts(visit.work),
        discount_types=_DISCOUNT_TYPES,
    )


@PAGES.get("/<id>", promotions.read)
def detail(visit: Visit, id: UUID) -> Show:
    promotion = promotions.read(visit.work, id)
    names = catalogue_names(visit.work, [promotion], of_long_lists=True)
    period = visit.period(promotion.start_date or promotion.created_at, promotion.end_date)
    return Show(
        "promotions/promotion",
        outcomes.title(promotion),
        promotion=promotion,
        sentence=sentence(promotion, names),
        state=COUPON_STATE.of_one(visit.work, id),
        goods=list(_goods(promotion, names)),
        tested=PROMOTION.tested(visit.work, id),
        in_simulator=simulator.address_for(promotion, visit.work.now),
        extension_form=switching.EXTENSION,
        period=period,
        report=stats.report(visit.work, id, period),
        single_use=None if promotion.is_automatic else single_use.section(visit, promotion),
    )


@PAGES.get("/<id>/report.csv", stats.report)
def download_report(visit: Visit, id: UUID) -> Reply:
    return report_file(
        visit, lambda days: _InMajorUnits.model_validate(dict(stats.report(visit.work, id, days)))
    )


def _goods(promotion: PromotionView, names: Names) -> Iterator[tuple[str, str]]:
    """Each list of products and the like in full, with its label in the form."""
    for label, ids_by_kind in (
        ("{}", promotion_sentences.scope_of(promotion)),
        ("{} to get", promotion_sentences.rewards_of(promotion)),
        ("Excluded {}", promotion_sentences.exclusions_of(promotion)),
    ):
        for kind, ids in ids_by_kind.items():
            yield (
                label.format(kind).capitalize(),
                ", ".join(names.get((kind, id), id) for id in ids),
            )
