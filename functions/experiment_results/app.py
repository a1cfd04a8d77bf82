from handbill.kit.jobs import stepwise_job_function
from handbill.lift import hourly

handler = stepwise_job_function(
    (hourly.holdouts_to_fill, hourly.fill_holdout),
    (hourly.experiments_due, hourly.store_results),
    statement_seconds=hourly.STATEMENT_SECONDS,
)
