"""Who is acting, and who may do what."""

from dataclasses import dataclass, replace

from handbill.kit.errors import Forbidden


class NeedsRole(Forbidden):
    def __init__(self, roles: tuple[str, ...]) -> None:
        super().__init__(f"This needs the role {' or '.join(roles)}.")
        self.roles = roles


class NeedsPermission(Forbidden):
    def __init__(self, permission: str) -> None:
        super().__init__(f"This needs the permission {permission}.")
        self.permission = permission


@dataclass(frozen=True, slots=True)
class Actor:
    id: str
    roles: frozenset[str] = frozenset()
    permissions: frozenset[str] = frozenset()
    company_id: str | None = None
    segments: frozenset[str] = frozenset()

    @property
    def company(self) -> str:
        if self.company_id is None:
            raise Forbidden("This needs a token that names your company.")
        return self.company_id


SYSTEM = Actor("system")


ROLES_WITH_PERMISSIONS = ("STAFF", "ADMIN", "SERVICE")
"""The roles whose permissions count. Those in a customer's or an advertiser's token never do."""


@dataclass(frozen=True)
class Access:
    """Anyone with one of these roles, and any holder of one of these permissions."""

    roles: tuple[str, ...]
    permissions: tuple[str, ...] = ()
    for_company: bool = False

    def or_holding(self, *permissions: str) -> "Access":
        """Also admit the holders of any of these. A refusal names the first."""
        return replace(self, permissions=(*self.permissions, *permissions))

    def __str__(self) -> str:
        who = " or ".join(self.roles) or "any signed-in user"
        if self.permissions:
            holders = " or ".join(role for role in ROLES_WITH_PERMISSIONS if role not in self.roles)
            who += f", or {holders} with {' or '.join(self.permissions)}"
        return who + (", with a company" if self.for_company else "")

    def check(self, actor: Actor) -> None:
        if self.roles and actor.roles.isdisjoint(self.roles):
            if not self.permissions or actor.roles.isdisjoint(ROLES_WITH_PERMISSIONS):
                raise NeedsRole(ANY_STAFF.roles if self.roles == _SUPER_ADMIN else self.roles)
            if actor.permissions.isdisjoint(self.permissions):
                raise NeedsPermission(self.permissions[0])
        if self.for_company:
            _ = actor.company


def access_of(operation: object) -> Access:
    """Who may call an operation, as its `allow` decorator says."""
    access: Access = vars(operation)["access"]
    return access


def staff(permission: str) -> Access:
    """Access for the banners' routes. Every role but `SUPER_ADMIN` needs the permission."""
    return Access(_SUPER_ADMIN).or_holding(permission)


_SUPER_ADMIN = ("SUPER_ADMIN",)
SIGNED_IN = Access(())
ANY_STAFF = Access(("STAFF", "ADMIN", "SUPER_ADMIN"))
ADMINS = Access(("ADMIN", "SUPER_ADMIN"))
EMPLOYERS = Access(("EMPLOYER",), for_company=True)
HOST = Access(("SERVICE", "SUPER_ADMIN"))
