from handbill.host import message_routes
from handbill.journeys import routes as journeys
from handbill.kit.http.function import HttpFunction
from handbill.messaging.providers.registry import SETTINGS
from handbill.messaging.routes import content, rules
from handbill.messaging.sending.tickets import TicketSettings
from handbill.outreach.events import OutreachEventSettings
from handbill.outreach.routes.admin import ROUTES

handler = HttpFunction(
    [*ROUTES, *rules.ROUTES, *message_routes.ROUTES, *content.ROUTES, *journeys.ROUTES],
    needs=[OutreachEventSettings, TicketSettings, *SETTINGS],
)
