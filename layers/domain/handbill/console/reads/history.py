"""Events as lines of a history, each with the name and the page of what it is about."""

from collections.abc import Iterable
from typing import Any, NamedTuple
from urllib.parse import quote
from uuid import UUID

from sqlalchemy import SQLColumnExpression, Text, cast, func, literal, select, union_all
from sqlalchemy.orm import InstrumentedAttribute

from handbill.ads.tables import AdCampaign, AdPlacement, Booking, Creative, Price
from handbill.audience.segment_tables import Segment
from handbill.banners.tables import Banner, Campaign, Placement
from handbill.catalog.tables import Brand, Category, Company, Product, Seo, Tag
from handbill.console.formats import words
from handbill.experiments.tables import Experiment
from handbill.feed.views import EventView
from handbill.host.connections.tables import WriteKey
from handbill.journeys.tables import Journey
from handbill.kit.db.work import Work
from handbill.kit.text import UUID_TEXT
from handbill.media.tables import LibraryImage
from handbill.messaging.template_tables import MessageTemplate
from handbill.outreach.tables import OutreachCampaign
from handbill.promotions.tables import Promotion
from handbill.sponsored.tables import SponsoredCampaign
from handbill.subscriptions.tables import Offer, Plan


class Named(NamedTuple):
    key: InstrumentedAttribute[Any]
    name: SQLColumnExpression[Any]
    page: str = ""


# People are left out: a history is open to some who may not see their names.
_NAMED = {
    "banner": Named(Banner.public_id, Banner.title, "/console/banners/library/"),
    "placement": Named(Placement.public_id, Placement.name, "/console/banners/placements/"),
    "banner_campaign": Named(Campaign.public_id, Campaign.name, "/console/banners/campaigns/"),
    "ad_placement": Named(AdPlacement.id, AdPlacement.name, "/console/ads/placements/"),
    "ad_campaign": Named(AdCampaign.id, AdCampaign.name, "/console/ads/campaigns/"),
    "sponsored_campaign": Named(
        SponsoredCampaign.id, SponsoredCampaign.name, "/console/ads/sponsored/"
    ),
    "ad_price": Named(Price.id, Price.name),
    "ad": Named(Booking.id, Booking.headline),
    "creative": Named(Creative.id, Creative.name),
    "promotion": Named(
        Promotion.id, func.coalesce(Promotion.code, Promotion.name), "/console/coupons/"
    ),
    "offer": Named(Offer.id, Offer.name, "/console/offers/"),
    "plan": Named(Plan.id, func.coalesce(Plan.name, Plan.id), "/console/offers/plans/edit?tier="),
    "outreach_campaign": Named(OutreachCampaign.id, OutreachCampaign.name, "/console/outreach/"),
    "message_template": Named(
        MessageTemplate.id,
        func.coalesce(MessageTemplate.name, MessageTemplate.key),
        "/console/outreach/templates/",
    ),
    "journey": Named(Journey.id, Journey.name, "/console/journeys/"),
    "experiment": Named(Experiment.id, Experiment.name, "/console/experiments/"),
    "segment": Named(Segment.id, Segment.name, "/console/customers/segments/"),
    "image": Named(LibraryImage.id, LibraryImage.name, "/console/images/"),
    "write_key": Named(WriteKey.id, WriteKey.name),
    **{
        table.__name__.lower(): Named(table.id, table.name)
        for table in (Product, Category, Tag, Brand, Seo, Company)
    },
}
_NOUNS = {
    "campaign_placement": "Placement of a campaign",
    "targeting_rule": "Rule",
    "seo": "SEO record",
    "audience": "Customer list",
    "catalog": "Product list",
    "order.imported": "Past orders",
}

_VERBS = {
    "updated": "changed",
    "test": "tested",
    "redispatched": "began sending",
    "journey.step": "told your app of someone",
    "journey.completed": "was finished by someone",
    "journey.exited": "was left early by someone",
}


class Line(NamedTuple):
    event: EventView
    noun: str
    verb: str
    name: str
    """Empty for what has no name, or is gone."""
    page: str


def noun_of(subject_type: str) -> str:
    return _NOUNS.get(subject_type) or words(subject_type)


def verb_of(event_type: str) -> str:
    verb = event_type.partition(".")[2]
    return _VERBS.get(event_type) or _VERBS.get(verb) or verb.replace("_", " ")


def lines(work: Work, events: list[EventView]) -> list[Line]:
    names = _names(work, {event.subject.id for event in events})
    found = []
    for event in events:
        kind, id = event.subject.type, event.subject.id
        name, page = names.get((kind, id), ("", ""))
        found.append(
            Line(event, _NOUNS.get(event.type) or noun_of(kind), verb_of(event.type), name, page)
        )
    return found


def _names(work: Work, ids: Iterable[str]) -> dict[tuple[str, str], tuple[str, str]]:
    """Fetch each subject's name and page, in one statement. A deleted one has no page."""
    texts = list(ids)
    uuids = [UUID(id) for id in texts if UUID_TEXT.fullmatch(id)]
    parts = [
        select(
            literal(kind, Text, literal_execute=True),
            cast(each.key, Text),
            each.name,
            getattr(each.key.class_, "deleted_at", literal(None, Text, literal_execute=True)).is_(
                None
            ),
        ).where(each.key.in_(uuids if each.key.type.python_type is UUID else texts))
        for kind, each in _NAMED.items()
    ]
    return {
        (kind, id): (name, _NAMED[kind].page + quote(id) if exists and _NAMED[kind].page else "")
        for kind, id, name, exists in work.session.execute(union_all(*parts))
    }
