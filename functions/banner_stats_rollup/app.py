from handbill.banners.tables import DAILY_COUNTS
from handbill.kit.jobs import rollup_function

handler = rollup_function(DAILY_COUNTS)
