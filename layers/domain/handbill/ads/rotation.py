"""Fair rotation: the ad that has waited longest goes next. Being shown is an ad's "turn".

Each request chooses among the ads that match it, and an ad keeps its place in the queue while
requests that it does not match go by. So no other ad is shown twice on requests that it matches
before it is shown itself.
"""

from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

from handbill.ads.snapshot import SNAPSHOTS, Ad
from handbill.kit import cache, process

# The hash has the number of each ad's last turn. Ads without one go first, in the order given.
# That is the order of their last impressions, so the rotation carries on if Redis is flushed.
_NEXT_TURN = cache.Script(
    """
local turns, snapshot, stamp, uses_turn = KEYS[1], KEYS[2], ARGV[1], ARGV[2] == '1'
if stamp ~= '' and redis.call('HGET', snapshot, 'stamp') ~= stamp then return {} end
local chosen, previous, number = 1, math.huge, 0
for position, last in ipairs(redis.call('HMGET', turns, unpack(ARGV, 3))) do
  if (tonumber(last) or 0) < previous then chosen, previous = position, tonumber(last) or 0 end
end
if uses_turn then
  number = redis.call('HINCRBY', turns, 'turns', 1)
  redis.call('HSET', turns, ARGV[chosen + 2], number)
end
return {chosen, previous, number}
""",
    keys=2,
)
_GIVE_BACK = cache.Script("""
local ad, previous, number = unpack(ARGV)
if redis.call('HGET', KEYS[1], ad) ~= number then return 0 end
return redis.call('HSET', KEYS[1], ad, previous)
""")

# This process's own record of turns, for when Redis is down.
_own_turns: dict[str, int] = {}
_own_turn_numbers = count(1)
process.on_reset(_own_turns.clear)


class Turn(NamedTuple):
    """`number` is 0 if the turn was only looked at. `previous` numbers the ad's turn before it."""

    ad: Ad
    previous: int
    number: int


def next_ad(key: str, ads: Sequence[Ad], *, use_turn: bool) -> Ad:
    """Exact across all processes. Without Redis, each process is fair by itself."""
    (reply,) = cache.run(next_turn_command(key, ads, use_turn=use_turn))
    turn = read_turn(reply, ads)
    ad = turn.ad if turn else min(ads, key=lambda each: _own_turns.get(each.id, 0))
    if use_turn:
        note_shown(ad)
    return ad


def next_turn_command(
    key: str, ads: Sequence[Ad], *, use_turn: bool, if_stamp: bytes = b""
) -> cache.Command:
    """With `if_stamp`, no turn is taken unless the placement's snapshot still has that stamp."""
    short_ids = [ad.short_id for ad in ads]
    return _NEXT_TURN(_turns_key(key), SNAPSHOTS.key(key), if_stamp, int(use_turn), *short_ids)


def read_turn(reply: list[int] | None, ads: Sequence[Ad]) -> Turn | None:
    if not reply:
        return None
    position, previous, number = reply
    return Turn(ads[position - 1], previous, number)


def note_shown(ad: Ad) -> None:
    _own_turns[ad.id] = next(_own_turn_numbers)


def give_back(key: str, turn: Turn) -> None:
    """The ad was not shown after all, so it goes next, unless it has had another turn since."""
    cache.run(_GIVE_BACK(_turns_key(key), turn.ad.short_id, turn.previous, turn.number))


def _turns_key(key: str) -> str:
    """The hash tag puts it beside the snapshot on a cluster, so that one script can read both."""
    return f"ads:rotation:{{{SNAPSHOTS.key(key)}}}"
