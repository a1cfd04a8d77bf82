from handbill.kit.consumers import writer_function
from handbill.outreach.event_writing import QueuedEvent, write

handler = writer_function(QueuedEvent, write)  # type: ignore[arg-type]
