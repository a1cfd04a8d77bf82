"""What the host may read and end of a user's subscription."""

from handbill.kit.api.fields import HostId
from handbill.kit.api.operations import allow
from handbill.kit.auth.access import HOST
from handbill.kit.db.work import Work
from handbill.subscriptions import cancellation, tiers
from handbill.subscriptions.cancellation import Cancellation, CancelledSubscription


@allow(HOST.or_holding("Users_READ"))
def subscription(work: Work, id: HostId) -> tiers.CurrentSubscription:
    """Read a user's tier and features, as they see them."""
    return tiers.current(work, id)


@allow(HOST.or_holding("Credits_UPDATE"))
def cancel_subscription(work: Work, id: HostId, body: Cancellation) -> CancelledSubscription:
    """End a user's plan now. What its unused time is worth goes to their wallet."""
    return cancellation.cancel(work, id, body)
