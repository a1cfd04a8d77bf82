from handbill.feed_readers import STEPS
from handbill.kit.background import stepwise_job_function
from handbill.promotions import counts

# Counts are folded here, each minute, and not in the function that every order nudges.
handler = stepwise_job_function((counts.to_fold, counts.fold), *STEPS)
