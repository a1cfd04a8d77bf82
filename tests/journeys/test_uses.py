"""What a live journey needs cannot be deleted from under it."""

from functools import partial
from uuid import UUID

import pytest

from handbill.host import promotion_deleting, segment_editing, template_editing
from handbill.journeys.admin import switching
from handbill.kit.auth.access import Actor
from handbill.kit.db.work import transaction
from handbill.kit.errors import Problem
from tests.banners.builders import ok
from tests.journeys.planner import message, wait
from tests.media.builders import MEDIA, upload
from tests.messaging import templating
from tests.messaging.templating import refusal
from tests.promotions import shop
from tests.racing import held_up
from tests.segments import builders as segments
from tests.segments.upkeep import IN_SG

DELETIONS = {
    "template": template_editing.remove,
    "segment": segment_editing.delete,
    "promotion": promotion_deleting.remove,
}
each_need = pytest.mark.parametrize("need", DELETIONS)


def outcome(operation, *arguments):
    """The refusal, if any. The system in this process answers only one request at a time."""
    try:
        with transaction(Actor("admin", frozenset({"ADMIN"}))) as work:
            operation(work, *arguments)
    except Problem as problem:
        return problem
    return None


def needing(planner, need):
    """Gives the path of a new one, a step that needs it, its guard's code and the step's field."""
    if need == "template":
        made = planner.template(transactional=False)
        step = {"type": "message", "template": made["key"]}
        return templating.at(made), step, "MESSAGE_TEMPLATE_IN_USE", "template"
    if need == "segment":
        made = segments.make(planner.admin, "locals", IN_SG)
        step = {"type": "branch", "if": {"segment": "Locals"}}
        return segments.path(made), step, "SEGMENT_IN_USE", "if.segment"
    coupon = {"code": "TEN", "name": "Ten", "discountType": "percentage", "discountValue": 10}
    made = ok(planner.admin.post("/api/admin/promotions", json=coupon), 201)
    return shop.path(made), message(promotionId=made["id"]), "PROMOTION_IN_USE", "promotionId"


@each_need
def test_it_is_kept_until_the_journey_is_archived(planner, need):
    path, step, code, _ = needing(planner, need)
    journey = planner.journey(step)
    for action in ("pause", "archive"):
        refused = planner.admin.delete(path)
        assert refusal(refused) == (409, code)
        uses = refused.json()["details"]["uses"]
        assert uses == [{"kind": "journey", "id": journey["id"], "name": "Welcome"}]
        planner.do(journey, action)
    assert planner.admin.delete(path).status_code == 204


@each_need
def test_an_old_version_keeps_it_while_it_has_runs(planner, sql, need):
    path, step, code, _ = needing(planner, need)
    journey = planner.journey(wait(), step)
    sql("""INSERT INTO journey_runs (journey_id, version_id, user_id, entered_at)
      SELECT id, version_id, 'ada', created_at FROM journeys""")
    planner.edit(journey, steps=[wait()])
    assert refusal(planner.admin.delete(path)) == (409, code)
    sql("UPDATE journey_runs SET status = 'COMPLETED'")
    assert planner.admin.delete(path).status_code == 204


@each_need
@pytest.mark.parametrize("first", ["activation", "deletion"])
def test_of_an_activation_and_a_deletion_at_once_only_the_first_succeeds(
    planner, system, need, first
):
    path, step, code, field = needing(planner, need)
    id = UUID(planner.draft(step)["id"])
    activate = partial(outcome, switching.activate, id, switching.JourneyActivation())
    delete = partial(outcome, DELETIONS[need], UUID(path.rpartition("/")[2]))
    # Each call makes its checks, and then waits to write its event, with its locks held.
    race = partial(held_up, system.postgres, "LOCK feed_events IN SHARE MODE")
    if first == "activation":
        activated, deleted = race(activate, delete)
        assert (activated, deleted.code) == (None, code)
    else:
        deleted, activated = race(delete, activate)
        assert (deleted, activated.details["fields"][0]["field"]) == (None, f"steps[0].{field}")


def test_a_draft_sends_the_template_that_has_its_key_when_it_is_activated(planner):
    path, step, code, _ = needing(planner, "template")
    draft = planner.draft(step)
    planner.admin.delete(path).raise_for_status()
    successor = planner.template(transactional=False)
    planner.do(draft, "activate")
    assert refusal(planner.admin.delete(templating.at(successor))) == (409, code)


@pytest.mark.parametrize("is_active", [False, True])
def test_an_image_in_place_is_in_use_and_stays_so_if_it_may_have_been_sent(planner, is_active):
    admin, image = planner.admin, upload(planner.admin)
    path = f"{MEDIA}/{image['id']}"
    journey = (planner.journey if is_active else planner.draft)(message(imageUrl=image["url"]))
    assert refusal(admin.delete(path)) == (409, "IMAGE_IN_USE")
    [use] = ok(admin.get(f"{path}/usage"))["data"]
    assert (use["name"], use["journeyId"]) == ("Welcome", journey["id"])

    planner.edit(journey, steps=[message()])

    assert admin.delete(path).status_code == (409 if is_active else 204)
