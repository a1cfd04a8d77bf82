"""What the builder suggests. Reading every row would take too long, so a rare name shows as new."""

from typing import Any

from sqlalchemy import Select, func, select

from handbill.audience.activity_tables import Activity
from handbill.audience.tables import User
from handbill.console.forms.pickers import rows_source
from handbill.kit.db.work import Work
from handbill.segments import previews

_LATEST_ROWS = 5000


def _commonest_first(names: Select[Any]) -> Select[Any, Any]:
    name = names.subquery().c[0]
    return select(name, name.label("label")).group_by(name).order_by(func.count().desc(), name)


def activity_names(_work: Work) -> Select[Any, Any]:
    latest = select(Activity.type).order_by(Activity.received_at.desc()).limit(_LATEST_ROWS)
    return _commonest_first(latest)


def _attribute_keys(_work: Work) -> Select[Any, Any]:
    latest = select(User.attributes).order_by(User.updated_at.desc()).limit(_LATEST_ROWS).subquery()
    return _commonest_first(select(func.jsonb_object_keys(latest.c.attributes).label("key")))


ACTIVITY_NAMES = rows_source("activity-names", activity_names, previews.preview, takes_new=True)
ATTRIBUTE_KEYS = rows_source("attribute-keys", _attribute_keys, previews.preview, takes_new=True)
