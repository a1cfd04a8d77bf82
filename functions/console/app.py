from handbill.ads.employers.bookings import BookingSettings
from handbill.audience.contacts import ContactSettings
from handbill.console.function import Console
from handbill.console.pages.everything import PAGES
from handbill.kit.host_site import HostSiteSettings
from handbill.kit.money import MoneySettings
from handbill.media.storage import StorageSettings
from handbill.messaging.providers.registry import SETTINGS
from handbill.messaging.sending.tickets import TicketSettings
from handbill.promotions.settings import PromotionSettings

NEEDS = (StorageSettings, BookingSettings, ContactSettings, HostSiteSettings, MoneySettings)

handler = Console(PAGES, needs=[*NEEDS, PromotionSettings, TicketSettings, *SETTINGS])
