from functools import partial

import pytest

from tests.racing import held_up

EVENTS = "SELECT type, changes FROM feed_events WHERE subject_id = :id ORDER BY seq"


@pytest.mark.slow
@pytest.mark.parametrize("names", [("Sale", "Sale"), ("Sale", "New")])
def test_the_loser_of_a_race_to_create_tells_only_of_what_it_changed(live, names):
    host, id = live.client("SERVICE"), "raced-" + "-".join(names)
    puts = [partial(host.put, f"/host/catalog/tags/{id}", json={"name": name}) for name in names]

    held_up(live.postgres, "LOCK TABLE catalog_tags IN SHARE MODE", *puts)

    last = host.get(f"/host/catalog/tags/{id}").json()["name"]
    updates = [["tag.updated", {"name": {"from": n, "to": last}}] for n in names if n != last]
    with live.postgres.connect() as database:
        assert database.run(EVENTS, id=id) == [["tag.created", None], *updates]
