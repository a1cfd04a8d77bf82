"""The terms of a promotion that has not been saved."""

from decimal import Decimal
from uuid import uuid4

from handbill.kit.db.work import Work
from handbill.promotions.admin import checks, scopes
from handbill.promotions.admin.bodies import PromotionChanges
from handbill.promotions.terms import ProductSet, Terms, Tier

_NEWEST = 2**63 - 1


def draft_terms(work: Work, body: PromotionChanges) -> Terms:
    """They are refused as they would be on saving, but need neither a code nor a name."""
    fields = body.terms_after()
    checks.check_terms(fields)
    scopes.check_known(work, fields)
    value = fields["discount_value"]
    converted = {
        "id": uuid4(),
        "seq": _NEWEST,
        "value_times_100": None if value is None else _times_100(value),
        "tiers": [
            Tier(
                min_subtotal=tier.min_subtotal,
                discount_type=tier.discount_type,
                value_times_100=_times_100(tier.discount_value),
            )
            for tier in body.tiers
        ],
        "scope": {name: fields[name] for name in ProductSet.model_fields},
        "get_scope": fields["get_scope"] or {},
        "excluded": {name: fields.get(f"excluded_{name}", ()) for name in ProductSet.model_fields},
    }
    return Terms.model_validate(fields | converted)


def _times_100(value: Decimal) -> int:
    return int(value * 100)
