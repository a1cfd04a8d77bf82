"""People's plans and wallets. A user's id can be any text, so it goes in the query."""

from urllib.parse import urlencode

from handbill.console.formats import money
from handbill.console.forms.confirming import Question, confirm
from handbill.console.forms.fields import Field, Form
from handbill.console.forms.kinds import MAJOR, PICK
from handbill.console.forms.posted import Posted
from handbill.console.pages.offers.sources import PAYERS
from handbill.console.pages.registry import Pages
from handbill.console.reads import subscribers
from handbill.console.rendering import see_other
from handbill.console.visit import Done, Show, SubmittedForm, Visit
from handbill.kit.api.fields import HostId
from handbill.kit.api.models import Input
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid, NotFound
from handbill.kit.http.routes import Reply
from handbill.subscriptions import wallets

PAGES = Pages("/console/offers/wallets")
FIND = Form(Field("userId", "Person", PICK, source=PAYERS, required=True, wide=True))
OWNER_ONLY = Form(Field("userId", "Person", required=True))
TOP_UP = Form(
    Field("amount", "Amount", MAJOR, required=True),
    Field("note", "Why", hint="It is kept with the movement."),
)


class Owner(Input):
    user_id: HostId


@PAGES.get("", subscribers.balances)
def listing(visit: Visit) -> Show | Reply:
    asked = visit.query_form
    visit.sent = SubmittedForm(visit.path, asked)
    if "source.userId" in asked.texts and "_back" not in asked.texts:
        try:
            owner = FIND.parse(Owner, asked)
        except Invalid as problem:
            visit.sent = SubmittedForm(visit.path, asked, problem)
        else:
            return see_other(f"{PAGES.base}/of?{urlencode({'userId': owner.user_id})}")
    page = visit.listed(subscribers.balances)
    people = subscribers.names(visit.work, (each.user_id for each in page.data))
    return Show("offers/wallets", "Subscription offers", page=page, people=people, form=FIND)


@PAGES.get("/of", wallets.read, subscribers.movements)
def detail(visit: Visit) -> Show:
    work, user_id = visit.work, visit.parse_query(Owner).user_id
    known_as = _known_as(work, user_id)
    page = visit.listed(subscribers.movements, user_id)
    people = subscribers.names(work, [user_id, *(each.made_by for each in page.data)])
    return Show(
        "offers/wallet",
        people[user_id],
        user_id=user_id,
        known_as=known_as,
        holdings=subscribers.holdings(work, user_id),
        page=page,
        people=people,
        form=TOP_UP,
    )


@PAGES.post("/top-up", wallets.top_up)
def top_up(work: Work, posted: Posted) -> Done:
    user_id = OWNER_ONLY.parse(Owner, posted).user_id
    known_as, body = _known_as(work, user_id), TOP_UP.parse(wallets.TopUp, posted)
    balance = wallets.top_up(work, user_id, body).balance
    amount, before, after = map(money, (body.amount, balance - body.amount, balance))
    question = Question(
        f"Add {amount} to this wallet?",
        "Yes, add it",
        [f"It belongs to {known_as}. They can spend it on plans, and it cannot be taken back."],
        figures=[("Wallet now", before), ("Wallet afterwards", after)],
        is_destructive=False,
        about=balance,
    )
    confirm(posted, question)
    return Done(f"Added {amount}. The wallet had {before}, and now has {after}.")


def _known_as(work: Work, user_id: str) -> str:
    """The API opens a wallet for any id, so here a mistyped one is refused."""
    if not (found := PAYERS.labels(work, [user_id])):
        raise NotFound("User")
    return found[0][1]
