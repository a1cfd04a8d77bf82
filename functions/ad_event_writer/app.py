from handbill.ad_queue import Message, split, write
from handbill.kit.consumers import writer_function

handler = writer_function(Message, write, split=split)  # type: ignore[arg-type]
