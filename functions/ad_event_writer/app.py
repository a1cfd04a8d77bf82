from handbill.ads.event_writer import write
from handbill.ads.events import AdEvent
from handbill.kit.background import writer_function

handler = writer_function(AdEvent, write)
