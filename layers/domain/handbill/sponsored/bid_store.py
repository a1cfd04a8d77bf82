"""Every active campaign's bid in Redis, with a log that lets a process fetch only what changed.

- `bodies` is a hash of each campaign's JSON.
- `log` is a sorted set that gives each campaign the number of its latest change. A campaign that
  is in the log and has no body has stopped bidding.
- `tickets` orders writers. A writer takes a ticket after its commit and before it reads the
  database, so a higher ticket has read every change that a lower one is publishing.
- `state` has the counters, the time of the last sweep, and an `epoch` that is new after a flush.

A Redis that is short of memory may evict one of these keys alone, which counts as a flush. So that
a missing key can be told from an empty one, each collection has a placeholder with an empty id.

A sweep compares every campaign with the database. It fills an empty Redis, and mends whatever a
lost publication left behind. Bids that are right are not logged again.
"""

from collections.abc import Iterable, Mapping
from datetime import datetime
from itertools import chain
from secrets import token_hex
from typing import Any, NamedTuple

from handbill.kit import cache
from handbill.kit.errors import Unavailable
from handbill.sponsored import bid_rows

# The hash tag keeps the keys in one slot of a cluster. Its number is that of the bodies' format.
_PREFIX = "{sponsored-bids:1}:"
_KEYS = tuple(_PREFIX + name for name in ("state", "bodies", "log", "tickets"))
_LEASE = _PREFIX + "lease"
_LEASE_SECONDS = 10
_MOST_STOPPED = 20_000
CHANGES_PER_FETCH = 250


# A change's number is the time in microseconds. With a plain counter, a replica that missed some
# writes would use their numbers again after a failover, and processes would skip those changes.
_PRELUDE = """
local state, bodies, log, tickets = KEYS[1], KEYS[2], KEYS[3], KEYS[4]
local is_whole = redis.call('EXISTS', state, bodies, log, tickets) == 4
local function log_change(id)
  local time, latest = redis.call('TIME'), tonumber(redis.call('HGET', state, 'change') or 0)
  local change = math.max(latest + 1, time[1] * 1000000 + time[2])
  redis.call('HSET', state, 'change', change)
  redis.call('ZADD', log, change, id)
end"""


def _script(source: str) -> cache.Script:
    return cache.Script(_PRELUDE + source, keys=len(_KEYS))


# Stopped campaigns pile up in the log. Once there are too many, everything starts afresh.
_TAKE_TICKET = _script("""
local new_epoch, most_stopped = ARGV[1], tonumber(ARGV[2])
if not is_whole or redis.call('ZCARD', log) - redis.call('HLEN', bodies) > most_stopped then
  redis.call('DEL', state, bodies, log, tickets)
  redis.call('HSET', state, 'epoch', new_epoch)
  redis.call('HSET', bodies, '', '')
  redis.call('ZADD', log, 0, '')
  redis.call('ZADD', tickets, '+inf', '')
end
return {redis.call('HGET', state, 'epoch'), redis.call('HINCRBY', state, 'ticket', 1)}
""")

_STORE = _script("""
local ticket = tonumber(ARGV[2])
local epoch, swept_ticket = unpack(redis.call('HMGET', state, 'epoch', 'swept_ticket'))
if not is_whole or epoch ~= ARGV[1] or ticket < tonumber(swept_ticket or 0) then return 0 end
for at = 3, #ARGV, 2 do
  local id, body = ARGV[at], ARGV[at + 1]
  if ticket > tonumber(redis.call('ZSCORE', tickets, id) or 0) then
    redis.call('ZADD', tickets, ticket, id)
    if body ~= (redis.call('HGET', bodies, id) or '') then
      if body == '' then redis.call('HDEL', bodies, id)
      else redis.call('HSET', bodies, id, body) end
      log_change(id)
    end
  end
end
return 1
""")

# A campaign that still has an older ticket was not among those that the sweep found active.
_FINISH_SWEEP = _script("""
local epoch, swept_ticket = unpack(redis.call('HMGET', state, 'epoch', 'swept_ticket'))
local is_overtaken = tonumber(ARGV[2]) < tonumber(swept_ticket or 0)
if not is_whole or epoch ~= ARGV[1] or is_overtaken then return 0 end
for _, id in ipairs(redis.call('ZRANGEBYSCORE', tickets, '-inf', '(' .. ARGV[2])) do
  redis.call('ZREM', tickets, id)
  if redis.call('HDEL', bodies, id) == 1 then log_change(id) end
end
redis.call('HSET', state, 'swept_ticket', ARGV[2], 'swept_at', ARGV[3])
return 1
""")

# A failover can lose changes that a process has already read. That process then starts afresh.
_FETCH = _script("""
local epoch, swept_at, latest = unpack(redis.call('HMGET', state, 'epoch', 'swept_at', 'change'))
if not (is_whole and swept_at) then return {} end
local seen = tonumber(ARGV[2])
local afresh = epoch ~= ARGV[1] or seen > tonumber(latest or 0)
if afresh then seen = 0 end
local found = redis.call('ZRANGEBYSCORE', log, seen + 1, '+inf', 'WITHSCORES', 'LIMIT', 0, ARGV[3])
local changes = {}
for at = 1, #found, 2 do
  changes[#changes + 1] = {found[at], redis.call('HGET', bodies, found[at]) or ''}
  seen = tonumber(found[at + 1])
end
return {epoch, seen, tonumber(swept_at), afresh and 1 or 0, changes}
""")


class Position(NamedTuple):
    """How far a process has read the log."""

    epoch: bytes = b""
    change: int = 0


class Changes(NamedTuple):
    position: Position
    swept_at: int
    afresh: bool
    """The log is being read from its start, so what the process held before is void."""
    bodies: list[list[bytes]]
    """Pairs of a campaign's id and its JSON, which is empty if it has stopped bidding."""


def fetch(since: Position) -> Changes | None:
    """The next changes, or None if Redis has yet to be filled. Raises if it is down."""
    if not (reply := _send(_FETCH(*_KEYS, *since, CHANGES_PER_FETCH))):
        return None
    epoch, change, swept_at, afresh, bodies = reply
    return Changes(Position(epoch, change), swept_at, bool(afresh), bodies)


def publish(run: bid_rows.Run, campaign_ids: Iterable[str]) -> None:
    ids = sorted(campaign_ids)
    ticket = _take_ticket()
    for start in range(0, len(ids), bid_rows.PAGE):
        _store(ticket, bid_rows.named(run, ids[start : start + bid_rows.PAGE]))


def last_swept_at() -> int | None:
    """In seconds since 1970, or 0 if no sweep has finished. None if Redis is down or unused."""
    (reply,) = cache.run(("HMGET", _KEYS[0], "epoch", "swept_at"))
    epoch, swept_at = reply or (None, None)
    return int(swept_at or 0) if epoch else None


def try_sweep(run: bid_rows.Run, now: datetime) -> bool:
    """Sweep, or give False if another process holds the lease or Redis is down.

    A sweep that fails keeps its lease, so a database in trouble is not asked again at once.
    """
    if cache.run(("SET", _LEASE, 1, "NX", "EX", _LEASE_SECONDS))[0] is None:
        return False
    ticket = _take_ticket()
    for page in bid_rows.pages(run):
        _store(ticket, page, ("EXPIRE", _LEASE, _LEASE_SECONDS))
    _send(_FINISH_SWEEP(*_KEYS, *ticket, int(now.timestamp())), ("DEL", _LEASE), writes=True)
    return True


def _take_ticket() -> list[Any]:
    """The epoch and the ticket's number."""
    return list(_send(_TAKE_TICKET(*_KEYS, token_hex(8), _MOST_STOPPED), writes=True))


def _store(ticket: list[Any], bodies: Mapping[str, str], *also: cache.Command) -> None:
    _send(_STORE(*_KEYS, *ticket, *chain.from_iterable(bodies.items())), *also, writes=True)


def _send(*commands: cache.Command, writes: bool = False) -> Any:
    reply = cache.run(*commands, even_during_outage=writes)[0]
    if reply is None:
        raise Unavailable("cache")
    return reply
