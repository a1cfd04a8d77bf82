from handbill.ads import counting as ads
from handbill.kit.jobs import rollup_function
from handbill.sponsored import counting as sponsored

handler = rollup_function(ads.DAILY_COUNTS, sponsored.DAILY_COUNTS)
