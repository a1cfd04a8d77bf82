from handbill.ads.employers.bookings import BookingSettings
from handbill.ads.routes import employers as ads
from handbill.kit.http.function import HttpFunction
from handbill.media.storage import StorageSettings
from handbill.sponsored.auction import AuctionSettings
from handbill.sponsored.routes import employers as sponsored

handler = HttpFunction(
    [*ads.ROUTES, *sponsored.ROUTES], needs=[StorageSettings, BookingSettings, AuctionSettings]
)
