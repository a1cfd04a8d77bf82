from handbill.kit.api.operations import get, post
from handbill.sponsored import analytics, team

_CAMPAIGNS = "/team/sponsored/campaigns"

ROUTES = [
    get(_CAMPAIGNS, team.search),
    get(f"{_CAMPAIGNS}/<id>", team.read),
    post(f"{_CAMPAIGNS}/<id>/stop", team.stop),
    get(f"{_CAMPAIGNS}/<id>/analytics", analytics.for_team),
]
