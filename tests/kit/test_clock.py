from datetime import UTC, datetime

import pytest

from handbill.kit import clock


@pytest.mark.parametrize(
    ("name", "hour"), [("CET", 14), ("EET", 15), ("MET", 14), ("WET", 13), ("Asia/Singapore", 20)]
)
def test_postgresql_keeps_the_zones_summer_time(system, sql, name, hour):
    system.configure(TIME_ZONE=name)
    noon = datetime(2027, 7, 1, 12, tzinfo=UTC)
    query = "SELECT CAST(:at AS timestamptz) AT TIME ZONE CAST(:zone AS text)"
    [[local]] = sql(query, at=noon, zone=clock.zone_for_sql())
    assert local.hour == hour == clock.local(noon).hour
