from functools import partial

from handbill.journeys.source import JourneySource
from handbill.kit.consumers import consumer_function
from handbill.messaging.providers.registry import SETTINGS
from handbill.messaging.sending.sender import send_deliveries
from handbill.messaging.sending.sources import Sources
from handbill.messaging.sending.tickets import Ticket, TicketSettings
from handbill.messaging.tables import SourceKind
from handbill.messaging.template_source import TemplateSource
from handbill.outreach.source import CampaignSource

SOURCES: Sources = {
    SourceKind.CAMPAIGN: CampaignSource,
    SourceKind.TEMPLATE: TemplateSource,
    SourceKind.JOURNEY: JourneySource,
}

handler = consumer_function(
    Ticket,  # type: ignore[arg-type]
    partial(send_deliveries, SOURCES),
    needs=[TicketSettings, *SETTINGS],
)
