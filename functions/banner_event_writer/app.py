from handbill.banners.event_message import QueueMessage
from handbill.banners.event_writer import write_messages
from handbill.kit.consumers import writer_function

# Pydantic reads a union as it does a class, which `type[...]` cannot express.
handler = writer_function(QueueMessage, write_messages)  # type: ignore[arg-type]
