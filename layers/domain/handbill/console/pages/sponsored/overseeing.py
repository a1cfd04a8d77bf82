"""Every company's sponsored campaigns, as the team sees and stops them."""

from uuid import UUID

from handbill.console.forms.fields import Field, Form, choices_of
from handbill.console.forms.kinds import CHOICE, PICK
from handbill.console.forms.posted import Posted
from handbill.console.pages.ads.sources import COMPANIES
from handbill.console.pages.registry import Pages
from handbill.console.pages.sponsored import showing
from handbill.console.visit import Done, Show, SubmittedForm, Visit
from handbill.kit.api.paging import DeletedQuery
from handbill.kit.db.work import Work
from handbill.kit.http.routes import Reply
from handbill.sponsored import analytics, team
from handbill.sponsored.states import SponsoredState

PAGES = Pages("/console/ads/sponsored")
FILTERS = Form(
    Field("search", "Campaign name", wide=True),
    Field("state", "Status", CHOICE, choices=[("", "Any"), *choices_of(SponsoredState)], wide=True),
    Field("companyId", "Company", PICK, source=COMPANIES, choices=[("", "Any")], wide=True),
)
STOP = Form(Field("reason", "Reason", hint="The seller sees this.", required=True, wide=True))


@PAGES.get("", team.search)
def listing(visit: Visit) -> Show:
    page = visit.listed(team.search)
    visit.sent = SubmittedForm(visit.path, visit.query_form)
    return Show("sponsored/team_list", "Sponsored products", page=page, filters=FILTERS)


@PAGES.get("/<id>", team.read)
def detail(visit: Visit, id: UUID) -> Show:
    campaign = team.read(visit.work, id, DeletedQuery(include_deleted=True))
    values = showing.campaign_values(visit, campaign, analytics.for_team)
    return Show("sponsored/team_campaign", campaign.name, stop=STOP, **values)


@PAGES.post("/<id>/stop", team.read, team.stop)
def stop(work: Work, posted: Posted, id: UUID) -> Done:
    before = team.read(work, id, DeletedQuery())
    after = team.stop(work, id, STOP.parse(team.SponsoredStop, posted))
    return showing.confirm_ending(posted, before, after, "Stop")


@PAGES.get("/<id>/report.csv", analytics.for_team)
def download_report(visit: Visit, id: UUID) -> Reply:
    return showing.download(visit, id, analytics.for_team)
