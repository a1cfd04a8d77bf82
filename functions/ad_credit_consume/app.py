from handbill.ads import jobs
from handbill.kit.jobs import stepwise_job_function

handler = stepwise_job_function((jobs.due_to_consume, jobs.consume))
