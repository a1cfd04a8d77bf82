from datetime import UTC, datetime, time, timedelta
from random import Random
from zoneinfo import ZoneInfo

import pytest

from handbill.messaging.sending.quiet_hours import QuietHours, quiet_until

BERLIN = ZoneInfo("Europe/Berlin")
CLOCK_CHANGES = {
    "Europe/Berlin": ("2027-03-28T01:00Z", "2027-10-31T01:00Z"),
    "America/Santiago": ("2027-04-04T03:00Z", "2027-09-05T04:00Z"),  # At midnight.
    "Australia/Lord_Howe": ("2027-04-03T15:00Z", "2027-10-02T15:30Z"),  # By half an hour.
    "Pacific/Apia": ("2011-12-30T10:00Z",),  # By a whole day.
}


@pytest.mark.parametrize(
    ("start", "end", "now", "until"),
    [
        ("22:00", "08:00", "2027-01-10T21:59+01:00", None),
        ("22:00", "08:00", "2027-01-10T22:00+01:00", "2027-01-11T08:00+01:00"),
        ("22:00", "08:00", "2027-01-11T07:59+01:00", "2027-01-11T08:00+01:00"),
        ("22:00", "08:00", "2027-01-11T08:00+01:00", None),
        ("12:00", "14:00", "2027-01-11T13:00+01:00", "2027-01-11T14:00+01:00"),
        ("20:00", "00:00", "2027-01-11T23:00+01:00", "2027-01-12T00:00+01:00"),
        # The clocks go from 02:00 to 03:00.
        ("22:00", "08:00", "2027-03-27T23:00+01:00", "2027-03-28T08:00+02:00"),
        ("22:00", "02:30", "2027-03-27T23:00+01:00", "2027-03-28T03:00+02:00"),
        ("02:45", "02:15", "2027-03-27T23:00+01:00", "2027-03-29T02:15+02:00"),
        # The clocks go from 03:00 back to 02:00.
        ("22:00", "08:00", "2027-10-30T23:00+02:00", "2027-10-31T08:00+01:00"),
        ("22:00", "02:30", "2027-10-31T02:10+02:00", "2027-10-31T02:30+02:00"),
        ("22:00", "02:30", "2027-10-31T02:10+01:00", "2027-10-31T02:30+01:00"),
    ],
)
def test_quiet_lasts_until_the_local_clock_reaches_its_end(start, end, now, until):
    hours = QuietHours(time.fromisoformat(start), time.fromisoformat(end))
    found = quiet_until(hours, BERLIN, datetime.fromisoformat(now).astimezone(UTC))
    assert found == (until and datetime.fromisoformat(until))


@pytest.mark.parametrize("name", CLOCK_CHANGES)
def test_it_agrees_with_watching_the_clock_around_its_changes(name):
    dice, zone, step = Random(name), ZoneInfo(name), timedelta(minutes=15)
    quarters = [time(hour, minute) for hour in range(24) for minute in (0, 15, 30, 45)]
    for _ in range(400):
        first, length = dice.randrange(96), dice.randrange(1, 96)
        quiet = {quarters[(first + each) % 96] for each in range(length)}
        hours = QuietHours(quarters[first], quarters[(first + length) % 96])
        change = datetime.fromisoformat(dice.choice(CLOCK_CHANGES[name]))
        now = watched = change + step * dice.randint(-100, 12)
        while watched.astimezone(zone).time() in quiet:
            watched += step
        found = quiet_until(hours, zone, now)
        if watched == now:
            assert found is None
            continue
        assert found.astimezone(zone).time() not in quiet
        # Clocks that go back to before the start bring a short lull, which is not the end.
        is_lull = watched == change and change.astimezone(zone).fold
        assert found == watched or (is_lull and found > watched)
