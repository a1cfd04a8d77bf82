"""Spaces sends evenly, so that all senders together keep under a provider's rate.

Redis holds the next free instant, and each send takes it and moves it on. Without Redis, each
process keeps to its share of the rate.
"""

from threading import Lock

from handbill.kit import cache, clock

LONGEST_WAIT_SECONDS = 20
"""A test send waits too, and with its call to the provider it must fit in a request's 29 s."""

_MICROSECONDS = 1_000_000
_LONGEST_WAIT = LONGEST_WAIT_SECONDS * _MICROSECONDS

# An instant further ahead than any send could have set means that the clock was put back.
_RESERVE = cache.Script("""
local now, gap, longest = tonumber(ARGV[1]), tonumber(ARGV[2]), tonumber(ARGV[3])
local wait = (tonumber(redis.call('GET', KEYS[1])) or now) - now
if wait < 0 or wait > 2 * longest + gap then wait = 0 end
if wait <= longest then
  redis.call('SET', KEYS[1], string.format('%.0f', now + wait + gap), 'EX', 120)
end
return wait
""")


class Pace:
    """Threads may share one, as long as nothing else in the process uses Redis meanwhile."""

    def __init__(self, provider: str, processes: int) -> None:
        self._key = f"pace:{provider}"
        self._processes = processes
        self._lock = Lock()
        self._free_at = 0

    def reserve(self, per_second: float) -> float | None:
        """Return the seconds to wait before one send, or None if that would be too long."""
        gap = round(_MICROSECONDS / per_second)
        with self._lock:
            now = round(clock.now().timestamp() * _MICROSECONDS)
            [wait] = cache.run(_RESERVE(self._key, now, gap, _LONGEST_WAIT))
            if wait is None:
                wait = max(0, self._free_at - now)
                if wait <= _LONGEST_WAIT:
                    self._free_at = now + wait + gap * self._processes
        return wait / _MICROSECONDS if wait <= _LONGEST_WAIT else None
