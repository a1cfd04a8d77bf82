from handbill.host import promotion_deleting
from handbill.kit.http.function import HttpFunction
from handbill.promotions.routes.admin import ROUTES
from handbill.promotions.settings import PromotionSettings

handler = HttpFunction([*ROUTES, *promotion_deleting.ROUTES], needs=[PromotionSettings])
