from handbill.ads import jobs, screening
from handbill.kit.jobs import stepwise_job_function
from handbill.sponsored import ending

handler = stepwise_job_function(
    (jobs.due_to_start_or_end, jobs.start_and_end),
    (ending.due, ending.end),
    (screening.due_batches, screening.screen_batch),
)
