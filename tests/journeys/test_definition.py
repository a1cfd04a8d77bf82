from itertools import count

from handbill.journeys import definition
from tests.journeys.planner import wait


def test_the_sides_of_a_fork_join_what_follows_it():
    inner = {"type": "wait_for", "event": "x", "minutes": 1, "else": [wait()]}
    outer = {"type": "branch", "if": {"segment": "vip"}, "then": [inner]}
    parsed = definition.parse({"trigger": {"event": "x"}, "steps": [outer, wait()]})
    steps = definition.with_ids(parsed.steps, map(str, count()))

    nodes = definition.flatten(parsed.model_copy(update={"steps": steps}))

    assert [
        (id, each.path, each.next, each.then, each.otherwise) for id, each in nodes.items()
    ] == [
        ("0", "steps[0]", "3", "1", "3"),
        ("1", "steps[0].then[0]", "3", "3", "2"),
        ("2", "steps[0].then[0].else[0]", "3", None, None),
        ("3", "steps[1]", None, None, None),
    ]
