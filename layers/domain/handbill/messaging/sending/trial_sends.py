"""A test of any draft, sent to one user at once. It has no delivery, so nothing is counted."""

from collections.abc import Mapping
from typing import Any

from handbill.audience.tables import User
from handbill.kit.api.fields import HostId
from handbill.kit.api.models import Input, View
from handbill.kit.db.work import Work
from handbill.kit.errors import Conflict, Invalid, NotFound
from handbill.messaging import brand, coupons, devices
from handbill.messaging.content import Draft
from handbill.messaging.protocol import Verdict
from handbill.messaging.rendering import composing
from handbill.messaging.rendering.personalising import BadTemplate
from handbill.messaging.sending import recipients, sender


class TestSend(Input):
    user_id: HostId


class TestResult(View):
    status: Verdict
    detail: str | None = None


def send(
    work: Work, draft: Draft, user_id: str, data: Mapping[str, Any] | None = None
) -> TestResult:
    connection = composing.connect(draft)
    people = recipients.load(work, draft.channel, [user_id], transactional=draft.transactional)
    person = people.get(user_id)
    if person is None:
        raise NotFound(User.noun)
    if person.why_unreachable:
        raise Conflict("USER_UNREACHABLE", f"{person.why_unreachable}.")
    try:
        messages = composing.compose(
            draft, person, brand=brand.load(work), data=data, coupon=coupons.sample(work, draft)
        )
    except BadTemplate as error:
        raise Invalid({"userId": f"for this user the text {error}"}) from None
    work.answer_owners.add(user_id)  # A provider's refusal may quote their address.
    work.answer_so_far = TestResult(status=Verdict.UNKNOWN)
    with work.released():
        result, dead_tokens = sender.send_to_one(connection, messages)
    devices.drop(work, dead_tokens)
    return TestResult(status=result.verdict, detail=result.detail or None)
