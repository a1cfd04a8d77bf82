"""What the picker of promotions chooses from."""

from sqlalchemy import func, select

from handbill.console.forms.pickers import rows_source
from handbill.promotions.admin import promotions
from handbill.promotions.tables import Promotion

_LABEL = func.coalesce(
    Promotion.name + " (" + Promotion.code + ")", Promotion.name, Promotion.code, "Unnamed"
)
_WITH_CODES = (
    select(Promotion.id, _LABEL).where(~Promotion.is_automatic).order_by(Promotion.seq.desc())
)
COUPONS = rows_source("coupons", lambda _work: _WITH_CODES, promotions.search)
