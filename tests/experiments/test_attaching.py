from datetime import UTC, datetime
from uuid import uuid4

import pytest

from handbill.experiments import attaching
from handbill.kit.db.work import transaction
from handbill.kit.errors import Invalid
from tests.experiments import trials


def columns(field):
    with transaction() as work:
        return attaching.columns(work, attaching.Attachment(**field))


def test_arms_are_stored_once_each_in_the_experiments_order(system):
    stored = columns(trials.draft().reaching("treated", "control", "treated"))
    assert stored["experiment_arms"] == ["control", "treated"]


def test_a_refusal_gives_its_cause(system):
    deleted = trials.draft(deleted_at=datetime(2030, 1, 1, tzinfo=UTC))
    for field, cause in [
        ({"id": uuid4(), "arms": ["treated"]}, "experiment.id: names no experiment"),
        (deleted.reaching(), "experiment.id: names no experiment"),
        (trials.holdout().reaching(), "experiment.id: names the global holdout"),
        (trials.running().reaching("other"), "unknown arm other; .* are control, treated"),
    ]:
        with pytest.raises(Invalid, match=cause):
            columns(field)
