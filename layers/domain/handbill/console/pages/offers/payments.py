"""Subscription payments, and the providers' callbacks that matched none."""

from uuid import UUID

from handbill.console.formats import moment, money
from handbill.console.forms.confirming import Question, confirm
from handbill.console.forms.fields import Field, Form, choices_of
from handbill.console.forms.kinds import CHOICE, PICK
from handbill.console.forms.posted import Posted
from handbill.console.pages.offers.sources import OFFERS, PAYERS, PLANS
from handbill.console.pages.registry import Pages
from handbill.console.reads import subscribers
from handbill.console.reads.subscribers import Holdings
from handbill.console.visit import Done, Show, SubmittedForm, Visit
from handbill.kit.db.work import Work
from handbill.subscriptions import callbacks, payments, settlement
from handbill.subscriptions.gateways.protocol import Method
from handbill.subscriptions.payments import PaymentView
from handbill.subscriptions.states import PAYMENT_STATE, PaymentState

PAGES = Pages("/console/offers")
FILTERS = Form(
    Field("search", "Search", hint="A reference, receipt or code."),
    Field("state", "Status", CHOICE, choices=[("", "Any"), *choices_of(PaymentState)]),
    Field("paymentMethod", "Method", CHOICE, choices=[("", "Any"), *choices_of(Method)]),
    Field("userId", "Person", PICK, source=PAYERS, choices=[("", "Anyone")], wide=True),
)
CONFIRMATION = Form(Field("receipt", "The bank's receipt number", wide=True))


@PAGES.get("/payments", payments.search)
def listing(visit: Visit) -> Show:
    work, page = visit.work, visit.listed(payments.search)
    visit.sent = SubmittedForm(visit.path, visit.query_form)
    offer_id = visit.parse_query(payments.PaymentQuery).promo_id
    return Show(
        "offers/payments",
        "Subscription offers",
        page=page,
        filters=FILTERS,
        offer=offer_id and dict(OFFERS.labels(work, [str(offer_id)])).get(str(offer_id), "deleted"),
        states=PAYMENT_STATE.of(work, (each.id for each in page.data)),
        people=subscribers.names(work, (each.user_id for each in page.data)),
        plans=dict(PLANS.label_each(work, [each.plan_id for each in page.data])),
    )


@PAGES.get("/payments/<id>", payments.read)
def detail(visit: Visit, id: UUID) -> Show:
    work, payment = visit.work, payments.read(visit.work, id)
    return Show(
        "offers/payment",
        "Payment",
        payment=payment,
        state=PAYMENT_STATE.of_one(work, id),
        person=subscribers.name(work, payment.user_id),
        holdings=subscribers.holdings(work, payment.user_id),
        plan=subscribers.plan_name(work, payment.plan_id),
        confirmation=CONFIRMATION,
    )


@PAGES.get("/callbacks", callbacks.search_unmatched)
def unmatched(visit: Visit) -> Show:
    return Show(
        "offers/callbacks", "Subscription offers", page=visit.listed(callbacks.search_unmatched)
    )


@PAGES.post("/payments/<id>/confirm", payments.confirm)
def confirm_transfer(work: Work, posted: Posted, id: UUID) -> Done:
    """Settle the payment first and ask afterwards, so that the question has the real outcome."""
    body = CONFIRMATION.parse(payments.Confirmation, posted)
    earlier = payments.view(settlement.lock_payment(work, id))
    before = subscribers.holdings(work, earlier.user_id)
    payment = payments.confirm(work, id, body)
    if earlier.paid_at:
        return _confirmed_already(earlier, body.receipt)
    after = subscribers.holdings(work, payment.user_id)
    confirm(posted, _ask_to_confirm(work, payment, before, after))
    changes = f"Wallet: {_change(money(before.balance), money(after.balance))}."
    changes += f" Plan: {_change(before.plan, after.plan)}."
    if payment.sent_to_wallet:
        outcome = "The money went to their wallet, and they did not get the plan."
        return Done(f"{outcome} {payment.failure_reason}. {changes}", is_bad=True)
    return Done(f"The transfer is confirmed. {changes}")


def _ask_to_confirm(
    work: Work, payment: PaymentView, before: Holdings, after: Holdings
) -> Question:
    amount, plan = money(payment.amount), subscribers.plan_name(work, payment.plan_id)
    warning = (
        f"They will not get {plan} for this. {payment.failure_reason}, so the {amount} goes to"
        " their wallet."
    )
    return Question(
        f"Confirm {amount} from {subscribers.name(work, payment.user_id)}?",
        "Yes, put it in their wallet" if payment.sent_to_wallet else "Yes, confirm it",
        [f"Its reference is {payment.bank_reference}. Confirming cannot be undone."],
        [warning] if payment.sent_to_wallet else [],
        [
            ("Plan now", before.plan),
            ("Plan afterwards", after.plan),
            ("Wallet now", money(before.balance)),
            ("Wallet afterwards", money(after.balance)),
        ],
        is_destructive=bool(payment.sent_to_wallet),
        # A new period starts when it is confirmed, so its end moves while the question is read.
        about=(before, after.balance),
    )


def _confirmed_already(earlier: PaymentView, receipt: str | None) -> Done:
    notice = f"This transfer was confirmed already, on {moment(earlier.paid_at)}."
    if earlier.sent_to_wallet:
        notice += " The money went to their wallet, and they did not get the plan."
    if receipt and not earlier.receipt:
        return Done(f"{notice} Only your receipt number was added.")
    if receipt and receipt != earlier.receipt:
        notice += f" Your receipt number was not saved: it keeps {earlier.receipt}, not {receipt}."
        return Done(notice, is_bad=True)
    return Done(f"{notice} Nothing has changed.", is_bad=bool(earlier.sent_to_wallet))


def _change(before: str, after: str) -> str:
    return f"still {before}" if before == after else f"was {before}, and is now {after}"
