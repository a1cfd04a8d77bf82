from handbill.audience.activity import ActivityMessage
from handbill.audience.activity_writer import split, write
from handbill.kit.consumers import writer_function

handler = writer_function(ActivityMessage, write, split=split)
