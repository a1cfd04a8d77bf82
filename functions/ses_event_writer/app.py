from handbill.kit.consumers import writer_function
from handbill.messaging.providers.ses_events import Notification, write

handler = writer_function(Notification, write)
