from handbill.kit.jobs import stepwise_job_function
from handbill.kit.money import MoneySettings
from handbill.subscriptions import callbacks, endings, reconciliation, redemptions
from handbill.subscriptions.gateways.registry import SETTINGS

handler = stepwise_job_function(
    (reconciliation.ended_subscriptions, reconciliation.expire_subscription),
    (redemptions.overdue, redemptions.expire),
    (reconciliation.unsettled_payments, reconciliation.reconcile_payment),
    (callbacks.due_for_retry, callbacks.match),
    (endings.due, endings.announce),
    needs=[MoneySettings, *SETTINGS],
)
