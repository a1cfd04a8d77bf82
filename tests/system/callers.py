"""What it takes to call a route without knowing which one it is."""

import re

from pydantic.alias_generators import to_camel

from tests.banners.builders import UNKNOWN_ID
from tests.kit.calling import bearer

PARAMETER = re.compile(r"<(\w+)>")
ROLES = {"USER", "EMPLOYER", "STAFF", "ADMIN", "SUPER_ADMIN", "SERVICE"}


def any_path(route):
    # A notice's key is one of a few, and any other is refused before the body is read.
    path = route.path.replace("message-notices/<key>", "message-notices/ad-campaign-ended")
    return PARAMETER.sub(UNKNOWN_ID, path)


def documented_path(route):
    return PARAMETER.sub(lambda name: f"{{{to_camel(name[1])}}}", route.path)


def credentials(system, role, permissions=()):
    return bearer(system.token(role=role, permissions=list(permissions), company_id="company"))


def admitted(system, route):
    """The headers of the least caller that the route lets in."""
    if route.access is None:
        return {}
    if route.access.permissions:
        return credentials(system, "STAFF", route.access.permissions[:1])
    return credentials(system, next(iter(route.access.roles), "USER"))
