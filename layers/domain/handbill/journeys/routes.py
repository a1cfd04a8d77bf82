"""The admin routes of journeys."""

from handbill.journeys.admin import journeys, run_listing, stats, switching, walking
from handbill.kit.api.operations import create, delete, get, patch, post

_ALL = "/api/admin/journeys"
_ONE = f"{_ALL}/<id>"

ROUTES = [
    create(_ALL, journeys.create),
    get(_ALL, journeys.search),
    get(_ONE, journeys.read),
    patch(_ONE, journeys.update),
    delete(_ONE, journeys.remove),
    get(f"{_ONE}/existing-members", switching.count_existing),
    post(f"{_ONE}/activate", switching.activate),
    post(f"{_ONE}/pause", switching.pause),
    post(f"{_ONE}/archive", switching.archive),
    get(f"{_ONE}/stats", stats.get_stats),
    get(f"{_ONE}/runs", run_listing.list_runs),
    post(f"{_ONE}/test", walking.walk),
]
