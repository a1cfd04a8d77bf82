"""Finds the customers of imported orders, since many shops' exports name them only by address."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from sqlalchemy import func, select

from handbill.audience import stand_ins, suppressions
from handbill.audience.address_lookup import ids_by_address
from handbill.audience.tables import User
from handbill.kit.db.lists import is_among
from handbill.kit.db.work import Work
from handbill.orders.import_rows import Row


def found_by_address(work: Work, rows: Sequence[Row]) -> list[Row]:
    """Replace each order's address with the id of the one user who has it, or reject the order."""
    addresses = {row.order.customer_id for row in rows if row.order}
    hashes = {address: suppressions.address_hash(address) for address in addresses}
    owners = ids_by_address(work, hashes.values())

    def with_its_customer(row: Row) -> Row:
        if not row.order:
            return row
        address_hash = hashes[row.order.customer_id]
        if fault := _why_not_usable(owners[address_hash], address_hash):
            return Row(row.line, None, f"customerId: {fault}")
        return row._replace(order=replace(row.order, customer_id=owners[address_hash][0]))

    return list(map(with_its_customer, rows))


def count_unknown(work: Work, customer_ids: Collection[str]) -> int:
    is_named = is_among(User.id, customer_ids)
    return len(customer_ids) - (work.session.scalar(select(func.count()).where(is_named)) or 0)


def _why_not_usable(ids: Sequence[str], address_hash: bytes) -> str | None:
    if not ids:
        return "is the address of no user. Import your customers first"
    if len(ids) > 1:
        return "is the address of several users"
    # An order never changes its customer, so it would be lost when the stand-in is replaced.
    if ids[0] == stand_ins.id_for_hash(address_hash):
        return "is the address of a user who has no id from your app. Import them with one first"
    return None
