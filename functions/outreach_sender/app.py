from handbill.kit.background import consumer_function
from handbill.messaging.registry import SETTINGS
from handbill.messaging.sender import send_deliveries
from handbill.messaging.tickets import Ticket, TicketSettings

handler = consumer_function(Ticket, send_deliveries, needs=[TicketSettings, *SETTINGS])
