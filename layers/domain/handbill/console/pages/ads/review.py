"""The review queue, and every company's campaigns."""

from uuid import UUID

from handbill.ads import analytics
from handbill.ads.lifecycle import LIFECYCLE, AdCampaignStatus
from handbill.ads.states import AdState
from handbill.ads.team import pausing, review
from handbill.console.formats import counted, day, period, since
from handbill.console.forms.confirming import Question, confirm
from handbill.console.forms.fields import Field, Form, choices_of
from handbill.console.forms.kinds import CHOICE, DAY, PICK, PROSE, WHOLE
from handbill.console.forms.posted import Posted
from handbill.console.pages.ads import cancelling
from handbill.console.pages.ads.sources import COMPANIES
from handbill.console.pages.registry import Pages
from handbill.console.reads import ad_runs
from handbill.console.sources import PEOPLE
from handbill.console.visit import Done, Show, SubmittedForm, Visit
from handbill.kit import clock
from handbill.kit.api.paging import DeletedQuery
from handbill.kit.db.work import Work

QUEUE = Pages("/console/ads")
PAGES = Pages("/console/ads/campaigns")
APPROVAL = Form(
    Field(
        "startDate",
        "Start date",
        DAY,
        "Blank is the date asked for, or else tomorrow. Today's date starts it now.",
        codes=("PLACEMENT_FULL",),
        wide=True,
    ),
    Field("notes", "Note for the advertiser", PROSE),
)
REJECTION = Form(Field("notes", "What must change", PROSE, required=True))
FILTERS = Form(
    Field("search", "Campaign name", wide=True),
    Field("state", "Status", CHOICE, choices=[("", "Any"), *choices_of(AdState)], wide=True),
    Field("companyId", "Company", PICK, source=COMPANIES, choices=[("", "Any")], wide=True),
)
# The page sends this in a hidden input, so that a verdict is about what the reviewer saw.
_SUBMISSION = Field("submission", "Submission", WHOLE, required=True)


@QUEUE.get("", review.search)
def queue(visit: Visit) -> Show:
    page = visit.listed(review.search, status=AdCampaignStatus.PENDING_REVIEW)
    return Show("ads/queue", "Ad campaigns", page=page, runs=ad_runs.of(visit.work, page.data))


@PAGES.get("", review.search)
def listing(visit: Visit) -> Show:
    page = visit.listed(review.search)
    visit.sent = SubmittedForm(visit.path, visit.query_form)
    runs = ad_runs.of(visit.work, page.data)
    return Show("ads/campaigns", "Ad campaigns", page=page, runs=runs, filters=FILTERS)


@PAGES.get("/<id>", review.read)
def detail(visit: Visit, id: UUID) -> Show:
    campaign = review.read(visit.work, id, DeletedQuery(include_deleted=True))
    run = ad_runs.of(visit.work, [campaign])[id]
    days = visit.period(run.start, run.end)
    people = [campaign.cancelled_by, *(each.admin_id for each in campaign.reviews)]
    return Show(
        "ads/campaign",
        campaign.name,
        campaign=campaign,
        run=run,
        no_room=ad_runs.why_no_room(visit.work, campaign) if campaign.submission else None,
        names=dict(PEOPLE.label_each(visit.work, [each for each in people if each])),
        cancellation=cancelling.FORM,
        moves=LIFECYCLE.next_statuses(campaign.status),
        approval=APPROVAL,
        rejection=REJECTION,
        period=days,
        report=analytics.for_team(visit.work, id, days),
    )


@PAGES.post("/<id>/approve", review.approve)
def approve(work: Work, posted: Posted, id: UUID) -> Done:
    body = Form(_SUBMISSION, *APPROVAL.parts).parse(review.Approval, posted)
    campaign = review.approve(work, id, body)
    wanted = body.start_date or campaign.requested_start_date
    if wanted and clock.day_of(wanted) < clock.day_of(work.now):
        run = ad_runs.of(work, [campaign])[id]
        question = Question(
            f"Start {campaign.name} now?",
            "Yes, start it now",
            effects=[
                f"It would show at once, and run all its days: {period(run.start, run.end)}.",
                f"Its {counted(run.cost, 'credit')} would be paid day by day, from today.",
            ],
            warnings=[f"The start date, {day(clock.day_of(wanted))}, has passed."],
            is_destructive=False,
        )
        confirm(posted, question)
    start = campaign.placements[0].start_time
    when = f"starts on {since(start)}" if start and start > work.now else "shows from now"
    return Done(f"The campaign is approved, and {when}.", QUEUE.base)


@PAGES.post("/<id>/reject", review.reject)
def reject(work: Work, posted: Posted, id: UUID) -> Done:
    body = Form(_SUBMISSION, *REJECTION.parts).parse(review.Rejection, posted)
    returned = counted(review.reject(work, id, body).total_credits, "credit")
    return Done(f"The campaign is rejected, and the advertiser has {returned} back.", QUEUE.base)


@PAGES.post("/<id>/cancel", review.cancel_with_reason)
def cancel(work: Work, posted: Posted, id: UUID) -> Done:
    before = review.read(work, id, DeletedQuery())
    return cancelling.cancel(work, posted, before, review.cancel_with_reason)


def _ask_to_pause(work: Work, id: UUID) -> Question:
    campaign = review.read(work, id, DeletedQuery())
    effects = [
        f"Its {counted(len(campaign.placements), 'ad')} will not show until you resume it.",
        "Its days go on, and the advertiser still pays for each of them.",
    ]
    return Question(f"Pause {campaign.name}?", "Yes, pause it", effects)


PAGES.button("/<id>/pause", pausing.pause, "The campaign is paused.", ask=_ask_to_pause)
PAGES.button("/<id>/resume", pausing.resume, "The campaign is resumed.")
PAGES.export(analytics.for_team)
