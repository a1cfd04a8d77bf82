"""Which arm of an experiment a person is in. It needs no lookup, so every process agrees."""

from bisect import bisect_right
from collections.abc import Sequence
from hashlib import sha256
from itertools import accumulate
from typing import NamedTuple
from uuid import UUID

HASH_BYTES = 4
_POINTS = 1 << 8 * HASH_BYTES


class Arm(NamedTuple):
    key: str
    weight: int


def boundaries(arms: Sequence[Arm]) -> list[int]:
    """The lowest hash of each arm but the first. Each arm has its weight's share of the hashes."""
    *running_weights, total = accumulate(arm.weight for arm in arms)
    return [weight * _POINTS // total for weight in running_weights]


def arm_of(experiment_id: UUID | str, arms: Sequence[Arm], user_id: str) -> str:
    """The experiment's id is hashed too, so a person's arm in one says nothing of another."""
    digest = sha256(f"{experiment_id}:{user_id}".encode()).digest()
    return arms[bisect_right(boundaries(arms), int.from_bytes(digest[:HASH_BYTES]))].key
