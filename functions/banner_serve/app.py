from handbill.banners.entering import BannerQueueSettings
from handbill.banners.routes.serving import ROUTES, ServeSettings
from handbill.banners.serving import BannerSnapshotSettings
from handbill.kit.http.function import HttpFunction

handler = HttpFunction(ROUTES, needs=[BannerQueueSettings, ServeSettings, BannerSnapshotSettings])
