from handbill.feed_readers import STEPS
from handbill.journeys import lateness
from handbill.kit.jobs import stepwise_job_function
from handbill.messaging.sending import overdue
from handbill.promotions import abandonment, counts

# The first four steps run here, each minute, and not in the function that every order nudges.
handler = stepwise_job_function(
    (overdue.tasks, overdue.do),
    (counts.to_fold, counts.fold),
    (abandonment.due_batches, abandonment.announce),
    (lateness.seconds_behind, lateness.report),
    *STEPS,
)
