from sqlalchemy import delete, update

from handbill.kit.db.work import Work
from handbill.promotions.cart_tables import Cart, Hold, Holder
from handbill.promotions.tables import Code


def erase(work: Work, user_id: str) -> None:
    """Delete the user's carts and own codes. Orders are kept, and still count towards limits."""
    work.session.execute(delete(Cart).filter_by(customer_id=user_id))
    # To delete their holds, which have now ended, would lock the promotions that count them.
    work.session.execute(update(Hold).filter_by(customer_id=user_id).values(customer_id=None))
    work.session.execute(delete(Holder).filter_by(customer_id=user_id))
    work.session.execute(delete(Code).filter_by(customer_id=user_id))
