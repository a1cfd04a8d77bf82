from handbill.ads.routes import team as ads
from handbill.kit.http.function import HttpFunction
from handbill.sponsored.auction import AuctionSettings
from handbill.sponsored.routes import team as sponsored

handler = HttpFunction([*ads.ROUTES, *sponsored.ROUTES], needs=[AuctionSettings])
