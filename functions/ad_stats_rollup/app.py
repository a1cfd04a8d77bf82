from handbill.ads.counting import DAILY_COUNTS
from handbill.kit.background import rollup_function

handler = rollup_function(DAILY_COUNTS)
