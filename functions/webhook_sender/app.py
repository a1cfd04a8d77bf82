from handbill.kit.consumers import consumer_function
from handbill.webhooks.addresses import AddressSettings
from handbill.webhooks.sender import SenderSettings, WakeUp, send_due

handler = consumer_function(WakeUp, send_due, needs=[SenderSettings, AddressSettings])
