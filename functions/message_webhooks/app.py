from handbill.kit.http.function import HttpFunction
from handbill.messaging.providers.sendgrid import SendGridSettings
from handbill.messaging.providers.webhooks import ROUTES

handler = HttpFunction(ROUTES, needs=[SendGridSettings])
