from handbill.banners.event_message import QueueMessage
from handbill.banners.event_writer import write_messages
from handbill.kit.background import writer_function

handler = writer_function(QueueMessage, write_messages)
