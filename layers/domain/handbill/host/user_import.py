"""The user import, with the checks that need to know about plans and campaigns."""

from collections.abc import Sequence
from functools import cache

from sqlalchemy import select

from handbill.audience.importing.report import ImportResult
from handbill.audience.importing.run import Import, ImportOptions, UserFile, ValueChecks
from handbill.audience.tables import FREE_TIER, User
from handbill.kit.api.operations import allow
from handbill.kit.auth.access import HOST
from handbill.kit.db.work import Work
from handbill.outreach.targeting import CUSTOMER_ROLES
from handbill.subscriptions.tables import Plan


@allow(HOST.or_holding("Users_UPDATE"))
def import_users(work: Work, body: UserFile, query: ImportOptions) -> ImportResult:
    """Create or update users from CSV or a JSON array."""
    return Import(work, body.data, query, _value_checks(work)).run()


@allow(HOST.or_holding("Users_UPDATE"))
def rejected_rows(work: Work, body: UserFile, query: ImportOptions) -> list[Sequence[object]]:
    """Return a header, and every row that an import would reject. Nothing is changed."""
    dry_run = Import(work, body.data, query.model_copy(update={"dry_run": True}), {})
    file = dry_run.file
    rows: list[Sequence[object]] = [("Line", "Why", *file.titles)]
    dry_run.run(lambda row: rows.append((row.line, row.rejection, *file.cells_of(row))))
    return rows


def _value_checks(work: Work) -> ValueChecks:
    @cache
    def plans() -> set[str]:
        return {FREE_TIER, *work.session.scalars(select(Plan.id))}

    # This reads every user, so it runs only for a tier that has no plan. The first such tier is
    # checked before it is stored, so the file's own tiers are not among these.
    @cache
    def users_tiers() -> set[str]:
        return set(work.session.scalars(select(User.tier).distinct()))

    def check_tier(tier: str) -> str | None:
        if tier in plans() or tier in users_tiers():
            return None
        return f"no plan or user has {tier!r}, so it is a new tier. Check its spelling"

    def check_role(role: str) -> str | None:
        if role in CUSTOMER_ROLES:
            return None
        return f"no campaign reaches {role!r}. Campaigns go to {' and '.join(CUSTOMER_ROLES)}"

    return {"role": check_role, "tier": check_tier}
