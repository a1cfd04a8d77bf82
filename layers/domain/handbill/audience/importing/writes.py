"""The statements of an import. Each one serves a whole batch of users."""

from collections.abc import Collection
from typing import Any

import orjson

from handbill.audience import names
from handbill.audience.users import UserChanges
from handbill.kit.db.work import Work

IMPORT_LOCK = "user_import"
_IS_LISTED = "id IN (SELECT json_array_elements_text(CAST(:ids AS json)))"
# Known users are left out first, since building a row only to discard it is most of an insert's
# cost. OFFSET 0 keeps that to one index look-up each.
_CREATE = """
INSERT INTO users
SELECT fresh.* FROM jsonb_array_elements(CAST(:users AS jsonb)) AS sent,
  jsonb_populate_record(CAST(NULL AS users), CAST(:defaults AS jsonb) || sent) AS fresh
WHERE NOT EXISTS (SELECT FROM users WHERE id = sent ->> 'id' OFFSET 0)
ON CONFLICT DO NOTHING RETURNING id
"""
_PLAIN_COLUMNS = ", ".join(name for name in UserChanges.model_fields if name != "marketing_opt_out")
# A new address, number or role could make a user reachable. If the row's consent is unclear, such a
# change therefore opts them out.
_UPDATE = f"""
WITH updated AS (
  UPDATE users SET updated_at = :now, ({_PLAIN_COLUMNS}, marketing_opt_out) = (
    SELECT {_PLAIN_COLUMNS}, marketing_opt_out
      OR (users.marketing_opt_out AND NOT :allow_opt_in)
      OR (sent -> 'consent_is_unclear' IS NOT NULL
        AND (lower(email), coalesce(phone, users.phone), role)
          IS DISTINCT FROM (lower(users.email), users.phone, users.role))
    FROM jsonb_populate_record(users, sent))
  FROM jsonb_array_elements(CAST(:users AS jsonb)) AS sent WHERE id = sent ->> 'id'
  RETURNING id, marketing_opt_out
)
SELECT id FROM updated WHERE marketing_opt_out
"""
_LOCK = f"""
SELECT CAST(coalesce(json_object_agg(id, locked), '{{}}') AS text) FROM (
  SELECT id, name, first_name, last_name, attributes FROM users
  WHERE {_IS_LISTED} AND (:everyone OR first_name IS NOT NULL OR last_name IS NOT NULL)
  FOR NO KEY UPDATE
) AS locked
"""


def create(work: Work, users: list[dict[str, Any]]) -> set[str]:
    """Insert the users who do not exist yet, and return their ids."""
    defaults = UserChanges().values() | {"created_at": work.now, "updated_at": work.now}
    defaults = {name: value for name, value in defaults.items() if value is not None}
    return {id for (id,) in work.run(_CREATE, users=_json(users), defaults=_json(defaults))}


def lock_for_merging(work: Work, users: list[dict[str, Any]]) -> dict[str, dict[str, Any]]:
    """Lock the users whose new values depend on their names or attributes, and return those.

    Most rows need no more than their update, and reading every user would slow a large file.
    """
    merging, renamed = [], []
    for user in users:
        parts = [user[part] for part in names.PARTS if part in user]
        if "attributes" in user or (parts and not (len(parts) == 2 and all(parts))):
            merging.append(user["id"])
        elif not parts and "name" in user:  # It affects only a user who has parts of a name.
            renamed.append(user["id"])
    stored: dict[str, dict[str, Any]] = {}
    for ids, everyone in ((merging, True), (renamed, False)):
        if ids:
            stored |= orjson.loads(work.run(_LOCK, ids=_json(ids), everyone=everyone)[0][0])
    return stored


def update(work: Work, users: list[dict[str, Any]], *, allow_opt_in: bool) -> set[str]:
    """Update existing users, and return the ids of those who are then opted out."""
    if not users:
        return set()
    found = work.run(_UPDATE, users=_json(users), now=work.now, allow_opt_in=allow_opt_in)
    return {id for (id,) in found}


def opt_out(work: Work, ids: Collection[str]) -> dict[str, str | None]:
    """Opt out those of these users who exist, and return the address of each."""
    sql = f"""UPDATE users SET marketing_opt_out = true, updated_at = :now
        WHERE {_IS_LISTED} RETURNING id, email"""
    return _by_id(work, sql, ids, now=work.now)


def remove_phones(work: Work, ids: Collection[str]) -> None:
    sql = f"""UPDATE users SET phone = NULL, refused_sms = true, updated_at = :now
        WHERE {_IS_LISTED} RETURNING id, phone"""
    _by_id(work, sql, ids, now=work.now)


def countries_of(work: Work, ids: Collection[str]) -> dict[str, str | None]:
    return _by_id(work, f"SELECT id, country FROM users WHERE {_IS_LISTED}", ids)


def _by_id(work: Work, sql: str, ids: Collection[str], **values: object) -> dict[str, Any]:
    found = work.run(sql, ids=_json(list(ids)), **values) if ids else []
    return {row[0]: row[1] for row in found}


def _json(value: object) -> str:
    return orjson.dumps(value).decode()
