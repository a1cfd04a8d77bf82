from handbill.kit.http.function import HttpFunction
from handbill.messaging.providers.email_provider import SETTINGS
from handbill.outreach.events import OutreachEventSettings
from handbill.outreach.routes.links import ROUTES

handler = HttpFunction(ROUTES, needs=[OutreachEventSettings, *SETTINGS])
