from random import Random
from uuid import UUID

from sqlalchemy import Text, func, literal, select
from sqlalchemy.dialects.postgresql import ARRAY

from handbill.experiments import assignment_sql
from handbill.experiments.assignment import Arm, arm_of
from handbill.kit.db.work import transaction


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
