from handbill.kit.http.function import HttpFunction
from handbill.sponsored.auction import AuctionSettings
from handbill.sponsored.serving import ROUTES

handler = HttpFunction(ROUTES, needs=[AuctionSettings])
