"""Deciding, over the flattened steps, against a plain recursive reading of the definition."""

from itertools import count
from random import Random

from handbill.journeys import definition
from handbill.journeys.deciding import Facts, Wait, decide

SIMPLE = [
    {"type": "message", "template": "hello"},
    {"type": "label", "add": ["seen"]},
    {"type": "emit", "name": "done"},
    {"type": "wait", "minutes": 7},
]
FORKS = [
    {"type": "branch", "if": {"segment": "vip"}},
    {"type": "wait_for", "event": "Came", "minutes": 11},
]


def random_steps(random, ids, depth=0):
    steps = []
    for _ in range(random.randint(depth == 0, 2 if depth else 3)):
        step = random.choice(SIMPLE + FORKS * 2 * (depth < 2)) | {"id": next(ids)}
        if step["type"] in ("branch", "wait_for"):
            step |= {side: random_steps(random, ids, depth + 1) for side in ("then", "else")}
        steps.append(step)
    return steps


def as_written(steps, yes, early):
    for step in steps:
        yield step["id"]
        is_met_early = step["type"] == "wait_for" and step["id"] in yes & early
        if "minutes" in step and not is_met_early:
            yield step["minutes"] * 60, step.get("event")
        yield from as_written(step.get("then" if step["id"] in yes else "else", []), yes, early)


def as_decided(nodes, yes, early):
    key = next(iter(nodes))
    while key:
        yield key
        decision = decide(nodes[key], Facts(has_heard=key in yes & early, fits=key in yes))
        if isinstance(decision, Wait):
            yield decision.duration.total_seconds(), decision.awaits
            decision = decide(nodes[key], Facts(has_waited=True, has_heard=key in yes))
        # Stepping makes one pass in reading order, so no step may lead backwards.
        assert decision.to is None or list(nodes).index(decision.to) > list(nodes).index(key)
        key = decision.to


def test_a_run_takes_the_steps_and_waits_that_the_definition_spells_out():
    for seed in range(200):
        random = Random(seed)
        steps = random_steps(random, (f"s{n}" for n in count()))
        nodes = definition.flatten(definition.parse({"trigger": {"event": "x"}, "steps": steps}))
        yes, early = ({key for key in nodes if random.random() < 0.5} for _ in range(2))

        assert list(as_decided(nodes, yes, early)) == list(as_written(steps, yes, early)), seed
