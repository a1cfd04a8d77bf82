"""Banner campaigns."""

from functools import partial
from uuid import UUID

from handbill.banners import reports
from handbill.banners.admin import banners, campaigns, copies, placements, rules
from handbill.banners.budget import Pacing
from handbill.banners.lifecycle import LIFECYCLE, CampaignStatus
from handbill.banners.states import BANNER_CAMPAIGN_STATE, BannerCampaignState
from handbill.banners.tables import Campaign, CampaignSource
from handbill.console.formats import counted, since, until
from handbill.console.forms.fields import Field, Form, choice
from handbill.console.forms.kinds import CHOICE, END, MINOR, PROSE, START, WHOLE
from handbill.console.forms.posted import Posted
from handbill.console.pages.banners import checks, lineup, targeting, wording
from handbill.console.pages.experiments.items import BANNER_CAMPAIGN
from handbill.console.pages.registry import Pages
from handbill.console.rendering import see_other
from handbill.console.visit import Done, Show, Visit
from handbill.decisions.forecast import forecast
from handbill.kit.api.operations import allow
from handbill.kit.api.paging import DeletedQuery
from handbill.kit.auth.access import access_of
from handbill.kit.db.work import Work
from handbill.kit.errors import Conflict
from handbill.kit.http.routes import Reply

HOME = Pages("/console/banners")
PAGES = Pages("/console/banners/campaigns")
ESSENTIALS = Form(
    Field("name", "Campaign name", required=True),
    Field("priority", "Priority", WHOLE, "The highest wins a tie.", required=True, default=0),
    Field("startsAt", "Starts", START),
    Field("endsAt", "Ends", END),
    Field(
        "frequencyCap.impressions",
        "Most times for one person",
        WHOLE,
        f"Blank is no limit. {wording.CAP_NEEDS}",
    ),
    Field("frequencyCap.perHours", "In how many hours", WHOLE),
)
_PACINGS = [(Pacing.ASAP.value, "As fast as possible"), (Pacing.EVEN.value, "Spread evenly")]
FORM = Form(
    *ESSENTIALS.parts,
    "Price and budget",
    Field("cpmPaisa", "Price of 1,000 impressions", MINOR),
    Field("cpcPaisa", "Price of a click", MINOR, "With neither price, nothing is spent."),
    Field("budgetTotalPaisa", "Total budget", MINOR, "With a price, it stops at this amount."),
    Field("budgetDailyPaisa", "Daily budget", MINOR, "With a price, it then waits for midnight."),
    Field("pacing", "Pacing", CHOICE, choices=_PACINGS, required=True, default=Pacing.ASAP),
    "For your records",
    choice("source", "Source", CampaignSource),
    Field("description", "Description", PROSE),
)
_OVER = (BannerCampaignState.ENDED, BannerCampaignState.CANCELLED, BannerCampaignState.DELETED)


@HOME.get("", campaigns.search, banners.search, placements.search, needs_any=True)
def listing(visit: Visit) -> Show | Reply:
    if not visit.may(campaigns.search):
        return see_other(f"{HOME.base}/{'library' if visit.may(banners.search) else 'placements'}")
    page = visit.listed(campaigns.search)
    states = BANNER_CAMPAIGN_STATE.of(visit.work, (each.public_id for each in page.data))
    return Show(
        "banners/campaigns",
        "Banner campaigns",
        page=page,
        states=states,
        all_states=list(BannerCampaignState),
    )


@PAGES.get("/<id>", campaigns.read)
def detail(visit: Visit, id: UUID) -> Show:
    campaign = campaigns.read(visit.work, id, DeletedQuery(include_deleted=True))
    period = visit.period(campaign.starts_at or campaign.created_at, campaign.ends_at)
    state = BANNER_CAMPAIGN_STATE.of_one(visit.work, id)
    hidden = {}
    if state not in _OVER and visit.may(forecast):
        hidden = {
            (each.slug, each.banner_id): wording.hindrance(each, visit.work.now)
            for each in forecast(visit.work, id).hindrances
        }
    may_read_rules = visit.may(rules.search)
    return Show(
        "banners/campaign",
        campaign.name,
        campaign=campaign,
        state=state,
        moves=[] if state in _OVER else LIFECYCLE.next_statuses(campaign.status),
        hidden=hidden,
        tested=BANNER_CAMPAIGN.tested(visit.work, id),
        cap_needs=wording.CAP_NEEDS,
        rules=targeting.described(visit.work, id) if may_read_rules else None,
        exclusions=targeting.exclusions(visit.work, id) if may_read_rules else [],
        rule_form=targeting.FORM,
        lineup=lineup.lineup_of(visit, Campaign, id),
        assign_form=lineup.FORM if visit.may(placements.search, banners.search) else None,
        settings_form=lineup.ASSIGNMENT_SETTINGS,
        period=period,
        report=reports.for_campaign(visit.work, id, period),
    )


@allow(access_of(campaigns.create))
def create(work: Work, body: campaigns.NewCampaign) -> campaigns.CampaignView:
    checks.refuse_past_end(work, "endsAt", body.ends_at)
    return campaigns.create(work, body)


@allow(access_of(campaigns.update))
def _update(work: Work, id: UUID, body: campaigns.CampaignChanges) -> campaigns.CampaignView:
    checks.refuse_past_end(work, "endsAt", body.ends_at)
    return campaigns.update(work, id, body)


def start(work: Work, posted: Posted, id: UUID, verb: str) -> Done:
    campaign = campaigns.move(work, id, CampaignStatus.ACTIVE)
    if campaign.ends_at and campaign.ends_at <= work.now:
        message = f"Its end, {until(campaign.ends_at)}, has passed. Edit its dates first."
        raise Conflict("CAMPAIGN_INVALID_TRANSITION", message)
    hidden = checks.confirm_if_hidden(work, posted, id, verb)
    notice = "The campaign is active."
    if campaign.starts_at and campaign.starts_at > work.now:
        notice = f"The campaign is scheduled, and starts on {since(campaign.starts_at)}."
    return Done(notice + hidden, is_bad=bool(hidden))


@PAGES.post("/<id>/activate", campaigns.move)
def activate(work: Work, posted: Posted, id: UUID) -> Done:
    return start(work, posted, id, "Activate")


@PAGES.post("/<id>/schedule", campaigns.schedule)
def schedule(work: Work, posted: Posted, id: UUID) -> Done:
    """Scheduling needs a start in the future, so there is no need to check for a past end."""
    campaigns.schedule(work, id, campaigns.CampaignDates())
    hidden = checks.confirm_if_hidden(work, posted, id, "Schedule")
    return Done(f"The campaign will start by itself.{hidden}", is_bad=bool(hidden))


@PAGES.post("/<id>/duplicate", *copies.NEEDS)
def duplicate(work: Work, _posted: Posted, id: UUID) -> Done:
    copy = copies.duplicate(work, id)
    parts = f"{counted(copy.assignments, 'banner')} and {counted(copy.rules, 'rule')}"
    dates = " The dates had passed, so it has none." if copy.lost_its_dates else ""
    test = " It is in no experiment, so it reaches every arm." if copy.left_its_experiment else ""
    return Done(
        f"This is a draft copy, with {parts}.{dates}{test}", f"{PAGES.base}/{copy.public_id}"
    )


PAGES.creator("campaign", FORM, create)
PAGES.editor("campaign", FORM, campaigns.read, _update)
PAGES.export(reports.for_campaign)
PAGES.button(
    "/<id>/delete",
    campaigns.remove,
    "The campaign is deleted.",
    ask=partial(checks.before_stopping, "Delete"),
)
PAGES.button("/<id>/restore", campaigns.restore, "The campaign is restored.")
PAGES.button("/<id>/pause", campaigns.move, "The campaign is paused.", target=CampaignStatus.PAUSED)
for verb, status in {"End": CampaignStatus.ENDED, "Cancel": CampaignStatus.CANCELLED}.items():
    PAGES.button(
        f"/<id>/{verb.lower()}",
        campaigns.move,
        f"The campaign is {status}.",
        ask=partial(checks.before_stopping, verb),
        target=status,
    )
