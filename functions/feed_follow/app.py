from handbill.feed_readers import STEPS
from handbill.kit.jobs import stepwise_job_function

handler = stepwise_job_function(*STEPS)
