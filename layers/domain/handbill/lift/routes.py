"""The routes of experiments and of the global holdout."""

from handbill.kit.api.operations import create, delete, get, patch, post, put
from handbill.lift import editing, exposures, holdout, results, switching

_ALL = "/api/admin/experiments"
_ONE = f"{_ALL}/<id>"
_HOLDOUT = "/api/admin/holdout"

ROUTES = [
    create(_ALL, editing.create),
    get(_ALL, editing.search),
    get(_ONE, editing.read),
    patch(_ONE, editing.update),
    delete(_ONE, editing.remove),
    post(f"{_ONE}/start", switching.start),
    post(f"{_ONE}/stop", switching.stop),
    get(f"{_ONE}/results", results.read),
    get(_HOLDOUT, holdout.read),
    put(_HOLDOUT, holdout.save),
]

HOST_ROUTES = [
    post("/host/experiments/<id>/exposures", exposures.expose),
    get("/host/users/<id>/experiments", exposures.of_user),
]
