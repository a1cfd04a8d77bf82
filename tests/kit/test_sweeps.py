import pytest
from sqlalchemy import text

from handbill.kit.errors import Unavailable
from handbill.kit.jobs import stepwise_job_function
from handbill_tools.local.events import lambda_context


def sweep(act):
    return stepwise_job_function((lambda _work: "abc", act))({}, lambda_context("sweep"))


@pytest.mark.parametrize("fault", ["check_violation", "deadlock_detected", "query_canceled"])
def test_step_that_fails_is_undone_and_the_rest_are_done(system, sql, fault):
    def act(work, key):
        work.session.execute(text("INSERT INTO snapshot_versions VALUES (:key, 1)"), {"key": key})
        if key == "b":
            work.session.execute(text(f"DO 'BEGIN RAISE {fault}; END'"))
        return {"rows": 1}

    with pytest.raises(RuntimeError, match="1 steps failed"):
        sweep(act)
    assert sql("SELECT key FROM snapshot_versions ORDER BY key") == [("a",), ("c",)]


def test_outage_ends_the_sweep(system):
    def act(_work, _key):
        system.postgres.stop()
        return {}

    with pytest.raises(Unavailable):
        sweep(act)
