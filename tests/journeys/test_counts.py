from collections import Counter
from threading import Barrier
from uuid import uuid4

from handbill.journeys import counts
from handbill.kit.db.work import transaction
from tests.racing import together


def test_writers_never_wait_for_each_other_and_reuse_their_rows(system, sql):
    id, all_have_added = uuid4(), Barrier(2, timeout=5)

    def write():
        with transaction() as work:
            counts.add(work, id, entered=3, exited=1, steps={"entered": 2})
            all_have_added.wait()

    for _ in range(3):
        together(write, write)

    with transaction() as work:
        assert counts.of(work, [id])[id] == counts.Counts(18, 0, 6, Counter(entered=12))
    assert len(sql("SELECT 1 FROM journey_counts")) == 3 * 2
