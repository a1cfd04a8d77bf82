from handbill.kit.jobs import stepwise_job_function
from handbill.retention import expiry
from handbill.retention.policies import RetentionSettings

handler = stepwise_job_function(
    (expiry.turns, expiry.take_turn),
    (expiry.backlog_hours, expiry.report_backlog),
    needs=[RetentionSettings],
)
