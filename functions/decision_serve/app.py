from handbill.ads.events import AdQueueSettings
from handbill.ads.serving import AdSnapshotSettings
from handbill.banners.entering import BannerQueueSettings
from handbill.banners.serving import BannerSnapshotSettings
from handbill.decisions.serving import ROUTES, DecisionSettings
from handbill.kit.http.function import HttpFunction

handler = HttpFunction(
    ROUTES,
    needs=[
        AdQueueSettings,
        AdSnapshotSettings,
        BannerQueueSettings,
        DecisionSettings,
        BannerSnapshotSettings,
    ],
)
