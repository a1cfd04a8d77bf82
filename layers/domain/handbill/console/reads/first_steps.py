"""What to do first in a new Handbill, and which of it the data shows to be done."""

from typing import NamedTuple

from sqlalchemy import Exists, exists, select

from handbill.audience.segment_tables import Segment
from handbill.audience.tables import User
from handbill.experiments.tables import Experiment
from handbill.journeys.tables import Journey
from handbill.kit.api.operations import allow
from handbill.kit.auth.access import ANY_STAFF
from handbill.kit.db.work import Work
from handbill.orders.tables import Order
from handbill.outreach.tables import OutreachCampaign
from handbill.promotions.tables import Promotion


class FirstStep(NamedTuple):
    label: str
    why: str
    page: str
    proof: Exists


_STEPS = (
    FirstStep(
        "Import your customers",
        "A spreadsheet will do. Your app can also send them.",
        "/console/customers/import",
        exists(select(User.id)),
    ),
    FirstStep(
        "Import past orders",
        "They show who your best customers are, and what a discount would cost.",
        "/console/customers/import/orders",
        exists(select(Order.id)),
    ),
    FirstStep(
        "Make a segment",
        "Find people by who they are, what they did and what they spent.",
        "/console/customers/segments/new",
        exists(select(Segment.id)),
    ),
    FirstStep(
        "Create a promotion",
        "Take money off a cart, automatically or with a code.",
        "/console/coupons/new",
        exists(select(Promotion.id)),
    ),
    FirstStep(
        "Send a campaign",
        "Write to a segment by e-mail, SMS or push, with a code if you like.",
        "/console/outreach/new",
        exists().where(OutreachCampaign.last_dispatched_at.is_not(None)),
    ),
    FirstStep(
        "Activate a journey",
        "Welcome newcomers or bring back carts, with messages that send themselves.",
        "/console/journeys/new",
        exists().where(Journey.activated_at.is_not(None)),
    ),
    FirstStep(
        "Start an experiment",
        "Keep any of these from a random group, to see what it really earns.",
        "/console/experiments/new",
        exists().where(Experiment.started_at.is_not(None)),
    ),
)


@allow(ANY_STAFF)
def progress(work: Work) -> list[tuple[FirstStep, bool]]:
    """Each step, and whether anyone has done it."""
    done = work.session.execute(select(*(step.proof for step in _STEPS))).one()
    return list(zip(_STEPS, done, strict=True))
