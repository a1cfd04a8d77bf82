from handbill.banners.schedule_sync import sync
from handbill.kit.cache import CacheSettings
from handbill.kit.jobs import job_function

handler = job_function(sync, needs=[CacheSettings])
