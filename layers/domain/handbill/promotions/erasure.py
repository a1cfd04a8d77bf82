from sqlalchemy import delete

from handbill.kit.db.work import Work
from handbill.promotions.cart_tables import Cart, Holder
from handbill.promotions.tables import Code


def erase(work: Work, user_id: str) -> None:
    """Delete the user's carts and own codes. Orders are kept, and still count towards limits."""
    work.session.execute(delete(Cart).filter_by(customer_id=user_id))
    work.session.execute(delete(Holder).filter_by(customer_id=user_id))
    work.session.execute(delete(Code).filter_by(customer_id=user_id))
