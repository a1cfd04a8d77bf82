from handbill.kit.http.function import HttpFunction
from handbill.lift.routes import ROUTES

handler = HttpFunction(ROUTES)
