import json
from collections import Counter
from dataclasses import replace
from random import Random
from uuid import UUID

from sqlalchemy import Text, func, literal, select
from sqlalchemy.dialects.postgresql import ARRAY

from handbill.experiments import assignment_sql
from handbill.experiments.assignment import Arm, arm_of
from handbill.experiments.gates import MARKETED, Gate, holdout_arms, is_held_out
from handbill.kit.db.work import transaction

FIRST, SECOND = UUID(int=1), UUID(int=2)


def test_sql_gives_the_same_arm_as_python(system):
    random = Random(1)
    for _ in range(20):
        id = UUID(int=random.getrandbits(128))
        arms = [Arm(f"arm{n}", random.randint(1, 1000)) for n in range(random.randint(2, 10))]
        users = ["".join(random.choices("aZ09:'\\é字🙂 ", k=8)) for _ in range(100)]
        user = func.unnest(literal(users, ARRAY(Text)), type_=Text).column_valued()
        with transaction() as work:
            found = work.session.execute(select(user, assignment_sql.arm_of(id, arms, user))).all()
        assert [tuple(row) for row in found] == [(each, arm_of(id, arms, each)) for each in users]


def test_an_arm_never_changes():
    """SHA-256 of "<this id>:ada" begins e29cbc5f, which is 88.5% of the way through the hashes."""
    arms = [Arm(str(percent), 1) for percent in range(100)]
    assert arm_of(FIRST, arms, "ada") == arm_of(str(FIRST), arms, "ada") == "88"


def test_arms_follow_their_weights_and_are_independent_between_experiments():
    arms, people = [Arm("a", 1), Arm("b", 3)], 16_000
    pairs = Counter(
        arm_of(FIRST, arms, user) + arm_of(SECOND, arms, user) for user in map(str, range(people))
    )
    for pair, sixteenths in {"aa": 1, "ab": 3, "ba": 3, "bb": 9}.items():
        expected = people * sixteenths / 16
        assert abs(pairs[pair] - expected) < 3 * expected**0.5


def test_a_gate_admits_only_known_people_of_its_arms_while_it_runs():
    gate = Gate(FIRST, (Arm("a", 1), Arm("b", 1)), frozenset("b"), is_running=True)
    users = list(map(str, range(50)))
    assert {gate.arm_of(user) for user in users if gate.admits(user)} == {"b"}
    assert {gate.arm_of(user) for user in users if not gate.admits(user)} == {"a"}
    assert not replace(gate, reaches=frozenset("ab")).admits(None)
    assert not any(map(replace(gate, is_running=False).admits, users))
    assert Gate.from_json(json.loads(json.dumps(gate.to_json()))) == gate


def test_the_holdout_keeps_its_share_and_no_visitor_without_an_id():
    holdout = Gate(FIRST, holdout_arms(10), frozenset([MARKETED]), is_running=True)
    assert 450 < sum(is_held_out(holdout, str(n)) for n in range(5000)) < 550
    assert not is_held_out(holdout, None)
    assert not is_held_out(None, "ada")
