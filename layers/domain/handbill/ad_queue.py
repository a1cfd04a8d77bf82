"""The ad events' queue also carries sponsored products' events, so it has two writers."""

from typing import Annotated

from pydantic import Field

from handbill.ads import event_writer as ad_writer
from handbill.ads.events import AdEvent
from handbill.kit.db.work import Work
from handbill.sponsored import event_writer as sponsored_writer
from handbill.sponsored.events import SponsoredMessage, one_by_one

Message = Annotated[AdEvent | SponsoredMessage, Field(discriminator="kind")]


def write(work: Work, messages: list[Message]) -> None:
    if ads := [each for each in messages if each["kind"] != "sponsored"]:
        ad_writer.write(work, ads)
    if sponsored := [each for each in messages if each["kind"] == "sponsored"]:
        sponsored_writer.write(work, sponsored)


def split(message: Message) -> list[Message]:
    return [*one_by_one(message)] if message["kind"] == "sponsored" else [message]
