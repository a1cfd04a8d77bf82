"""`assignment.arm_of` in SQL, for statements that handle many users at once."""

from collections.abc import Sequence
from uuid import UUID

from sqlalchemy import BigInteger, ColumnElement, SQLColumnExpression, Text, cast, func, literal
from sqlalchemy.dialects.postgresql import ARRAY, BIT
from sqlalchemy.sql.expression import Grouping, false, true

from handbill.experiments.assignment import HASH_BYTES, Arm, boundaries
from handbill.experiments.gates import Gate


def arm_of(
    experiment_id: UUID | str, arms: Sequence[Arm], user_id: SQLColumnExpression[str]
) -> ColumnElement[str]:
    digest = func.sha256(func.convert_to(literal(f"{experiment_id}:", Text) + user_id, "UTF8"))
    digits = func.left(func.encode(digest, "hex"), 2 * HASH_BYTES, type_=Text)
    # PostgreSQL reads hexadecimal digits as a number only by way of a bit string.
    point = cast(cast(literal("x", Text) + digits, BIT(8 * HASH_BYTES)), BigInteger)
    position = func.width_bucket(point, literal(boundaries(arms), ARRAY(BigInteger)))
    keys = Grouping(literal([arm.key for arm in arms], ARRAY(Text)))
    return keys[position + 1]


def admits(gate: Gate, user_id: SQLColumnExpression[str]) -> ColumnElement[bool]:
    if not gate.is_running:
        return false()
    return arm_of(gate.experiment_id, gate.arms, user_id).in_(sorted(gate.reaches))


def is_not_held_out(holdout: Gate | None, user_id: SQLColumnExpression[str]) -> ColumnElement[bool]:
    return admits(holdout, user_id) if holdout and holdout.is_running else true()
