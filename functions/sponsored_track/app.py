from handbill.kit.http.function import HttpFunction
from handbill.kit.money import MoneySettings
from handbill.sponsored.events import SponsoredQueueSettings
from handbill.sponsored.routes.tracking import ROUTES

handler = HttpFunction(ROUTES, needs=[MoneySettings, SponsoredQueueSettings])
