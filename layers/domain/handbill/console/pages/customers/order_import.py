"""Importing past orders. They cannot be changed afterwards, so a dry run sums them up first."""

from dataclasses import dataclass, replace
from hashlib import sha256

from handbill.console.forms.errors import renaming_error_fields
from handbill.console.forms.posted import BACK, Posted
from handbill.console.pages.customers.import_files import (
    FORM,
    MOST_COLUMNS_SHOWN,
    chosen_columns,
    file_of,
    pack,
)
from handbill.console.pages.registry import Pages
from handbill.console.visit import Show, ShowAgain, Visit
from handbill.kit.api.models import validate_input
from handbill.kit.db.work import Work
from handbill.kit.importing.titles import squash
from handbill.orders import import_customers, importing
from handbill.orders.import_columns import COLUMNS, OrderColumn, OrderField
from handbill.orders.importing import NewOrders, OrderFile, OrderImportOptions, OrderImportResult

PAGES = Pages("/console/customers/import/orders")
_LABELS = {
    OrderField.IGNORE: "Ignored",
    OrderField.ID: "Order number",
    OrderField.CUSTOMER_ID: "Customer",
    OrderField.PLACED_AT: "Date",
    OrderField.PRODUCT_ID: "Product",
    OrderField.QUANTITY: "Quantity",
    OrderField.UNIT_PRICE: "Price of one",
    OrderField.DISCOUNT: "Discount on the line",
    OrderField.SHIPPING: "Shipping",
    OrderField.CURRENCY: "Currency",
    OrderField.LINE_ID: "Line number",
}
_ADDRESS_TITLES = ("email", "emailaddress", "customeremail", "billingemail")


@dataclass(frozen=True)
class Review:
    """What the page shows of a file, with what its form must send back."""

    packed_file: str
    options: OrderImportOptions
    columns: list[OrderColumn]
    problem: str | None = None
    result: OrderImportResult | None = None
    added: NewOrders | None = None
    unknown_customers: int = 0

    @property
    def shown_columns(self) -> list[OrderColumn]:
        used_first = sorted(self.columns, key=lambda each: each.taken_for is OrderField.IGNORE)
        return used_first[:MOST_COLUMNS_SHOWN]

    @property
    def digest(self) -> str:
        read = [(each.number, each.taken_for) for each in self.columns]
        chosen = self.options.model_dump(exclude={"columns", "dry_run"})
        return sha256(repr((read, chosen)).encode()).hexdigest()


@PAGES.get("", importing.import_and_sum_up)
def show(visit: Visit) -> Show:
    review = visit.sent.result if visit.sent else None
    if visit.sent and BACK in (posted := visit.sent.posted).texts and posted.text("packed"):
        review = _run(visit.work, posted, may_import=False)
    return Show("customers/order_import", "Import", form=FORM, review=review, labels=_LABELS)


@PAGES.post("", importing.import_and_sum_up, repeatable=True)
def submit(work: Work, posted: Posted) -> ShowAgain:
    with renaming_error_fields(lambda _: "data"):
        return ShowAgain(_run(work, posted, may_import=posted.text("step") == "import"))


def _run(work: Work, posted: Posted, *, may_import: bool) -> Review:
    file, packed = file_of(posted, OrderFile), posted.text("packed")
    options = _options(posted) if packed else _first_guess(file)
    review = Review(packed or pack(file), options, importing.columns_of(file, options))
    if problem := _fault_of(review.columns):
        return replace(review, problem=problem)
    # Choices that were changed since the dry run get a dry run of their own first.
    options.dry_run = not (may_import and posted.text("seen") == review.digest)
    result, added = importing.import_and_sum_up(work, file, options)
    unknown = import_customers.count_unknown(work, added.customer_ids)
    return replace(review, result=result, added=added, unknown_customers=unknown)


def _options(posted: Posted) -> OrderImportOptions:
    names = ("customersBy", "priceUnit", "decimalMark", "dateOrder")
    chosen = {name: text for name in names if (text := posted.text(name))}
    return validate_input(
        OrderImportOptions.model_validate, chosen | {"columns": chosen_columns(posted)}
    )


def _first_guess(file: OrderFile) -> OrderImportOptions:
    """A spreadsheet has major units, and often an address in place of the customer's id."""
    options = OrderImportOptions.model_validate({})
    columns = importing.columns_of(file, options)
    options.price_unit = "major" if columns else "minor"
    if all(each.taken_for is not OrderField.CUSTOMER_ID for each in columns):
        address = next((each for each in columns if squash(each.title) in _ADDRESS_TITLES), None)
        if address:
            options.columns = {str(address.number): OrderField.CUSTOMER_ID}
            options.customers_by = "email"
    return options


def _fault_of(columns: list[OrderColumn]) -> str | None:
    taken = [each.taken_for for each in columns if each.taken_for is not OrderField.IGNORE]
    if twice := next((field for field in taken if taken.count(field) > 1), None):
        return f"Two columns are taken for “{_LABELS[twice]}”. Ignore one of them below."
    missing = [f"“{_LABELS[field]}”" for field in COLUMNS.required if field not in taken]
    if columns and missing:
        return f"No column is taken for {' or '.join(missing)}. Choose below."
    return None
