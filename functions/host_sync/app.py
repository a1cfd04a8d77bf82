from handbill import status
from handbill.host.routes import ROUTES
from handbill.kit.http.function import HttpFunction
from handbill.lift.routes import HOST_ROUTES as EXPERIMENT_ROUTES
from handbill.promotions.settings import PromotionSettings
from handbill.webhooks.routes import ROUTES as WEBHOOK_ROUTES

handler = HttpFunction(
    [*ROUTES, *EXPERIMENT_ROUTES, *WEBHOOK_ROUTES, *status.ROUTES], needs=[PromotionSettings]
)
