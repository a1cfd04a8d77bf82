"""Connections: the write keys of the host's servers, and what they sent that was skipped."""

from uuid import UUID

from handbill.console.forms.confirming import Question, confirm
from handbill.console.forms.fields import Field, Form
from handbill.console.forms.posted import Posted
from handbill.console.pages.registry import Pages
from handbill.console.visit import Done, Show, ShowAgain, Visit
from handbill.host.connections import skipped, write_keys
from handbill.host.connections.tables import SkippedPart
from handbill.kit import public_url
from handbill.kit.db.work import Work

PAGES = Pages("/console/customers/connections")
FORM = Form(Field("name", "Name", hint="What will use it, such as the shop.", required=True))
_LEFT_OUT = {
    SkippedPart.ITEM: "All of it",
    SkippedPart.TRAITS: "Some traits",
    SkippedPart.ACTIVITY: "The activity",
    SkippedPart.ORDER: "The order",
    SkippedPart.REFUND: "The refund",
}
_SHOWN_ONCE = "This was done before, and a key is shown only once. Revoke it if it is lost."


@PAGES.get("", write_keys.search, skipped.search)
def listing(visit: Visit) -> Show:
    return Show(
        "customers/connections",
        "Connections",
        keys=visit.first_page(write_keys.search),
        skipped=visit.listed(skipped.search),
        left_out=_LEFT_OUT,
    )


@PAGES.get("/new", write_keys.create)
def new(visit: Visit) -> Show:
    if visit.sent and (made := visit.sent.result):
        address = public_url.base()
        return Show("customers/write_key", "The write key is made", made=made, address=address)
    return Show("form", "New write key", form=FORM, values=None, submit="Make the key")


@PAGES.post("/new", write_keys.create)
def create(work: Work, posted: Posted) -> ShowAgain:
    made = write_keys.create(work, FORM.parse(write_keys.NewWriteKey, posted))
    return ShowAgain(made, if_repeated=Done(_SHOWN_ONCE, PAGES.base))


@PAGES.post("/<id>/revoke", write_keys.read, write_keys.revoke)
def revoke(work: Work, posted: Posted, id: UUID) -> Done:
    effects = ["What is sent with it from now on is refused, and lost.", "This cannot be undone."]
    heading = f"Revoke the key of {write_keys.read(work, id).name}?"
    confirm(posted, Question(heading, "Yes, revoke it", effects))
    write_keys.revoke(work, id)
    return Done("The key is revoked.", PAGES.base)
