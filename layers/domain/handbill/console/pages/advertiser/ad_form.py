"""The form of one ad. Its image is a creative that is chosen, or a file that is sent with it."""

from dataclasses import replace
from typing import TypeVar
from uuid import UUID

from handbill.ads.employers import bookings
from handbill.ads.employers.bookings import BookingChanges, NewBooking
from handbill.ads.views import BookingView
from handbill.console.forms.fields import Field, Folded, Form, choices_of
from handbill.console.forms.kinds import CHECKS, FILE, LIST, PICK, PICKS
from handbill.console.forms.pickers import SEARCH_BOX
from handbill.console.forms.posted import Posted
from handbill.console.pages.ads.sources import AD_CATEGORIES, CREATIVES, PRICES
from handbill.console.sources import COUNTRIES
from handbill.kit.api.fields import Name
from handbill.kit.api.models import Input
from handbill.kit.db.work import Work
from handbill.media import images
from handbill.targeting.devices import DEVICES

Body = TypeVar("Body", bound=BookingChanges)

_PRICE = Field("priceId", "Placement and price", PICK, source=PRICES, required=True, wide=True)
_CREATIVE = Field("creativeId", "Creative", PICK, source=CREATIVES, required=True, wide=True)
_UPLOAD = Form(
    Field(
        "file",
        "Or upload a new image",
        FILE,
        "A JPEG, PNG or WebP of up to 2 MB, in the placement's shape.",
        largest=images.LARGEST_FILE,
    ),
    Field("name", "Name of the new image", hint="Blank is the headline."),
)
_TEXTS = (
    Field("destinationUrl", "Destination", hint="Where a click leads.", required=True),
    Field("headline", "Headline", required=True),
    Field("description", "Description", wide=True),
)
_TARGETING = (
    Folded("Targeting: leave it blank to reach everyone"),
    Field("targeting.countries", "Countries", PICKS, source=COUNTRIES),
    Field("targeting.devices", "Devices", CHECKS, choices=choices_of(DEVICES)),
    Field(
        "targeting.categories",
        "Categories",
        PICKS,
        "Pages in one of these, or in a category below it.",
        source=AD_CATEGORIES,
    ),
    Field(
        "targeting.keywords",
        "Keywords",
        LIST,
        "Pages about one of these words or phrases. Put commas between them.",
    ),
)
_EDITED = Form(*_TEXTS, *_TARGETING, "The image", _CREATIVE)
# The upload comes last, since an edit tells what was changed by each field's position.
AD = Form(*_EDITED.parts, *_UPLOAD.parts)
BOOKING = Form(_PRICE, *AD.parts)


class _Upload(Input):
    file: bytes
    name: Name | None = None


def new_booking(work: Work, posted: Posted, campaign_id: UUID) -> NewBooking:
    body = Form(_PRICE, *_EDITED.parts).parse(NewBooking, _ready_for_upload(posted))
    return _with_upload(work, posted, body, campaign_id, body.price_id, body.headline)


def changes(work: Work, posted: Posted, ad: BookingView) -> BookingChanges:
    body = _EDITED.parse(
        BookingChanges, _ready_for_upload(posted), edit=True, current=ad.model_dump()
    )
    return _with_upload(
        work, posted, body, ad.campaign_id, ad.price_id, body.headline or ad.headline
    )


def _ready_for_upload(posted: Posted) -> Posted:
    """A file is stored only once the rest is valid. Until then the nil id stands for it."""
    if "file" not in posted.files:
        return posted
    chosen = {_CREATIVE.key: [str(UUID(int=0))], SEARCH_BOX + _CREATIVE.key: [""]}
    return replace(posted, texts=posted.texts | chosen)


def _with_upload(
    work: Work, posted: Posted, body: Body, campaign_id: UUID, price_id: UUID, headline: str
) -> Body:
    if "file" not in posted.files:
        return body
    upload = _UPLOAD.parse(_Upload, posted)
    creative = bookings.upload_creative(
        work, campaign_id, price_id, body.destination_url, upload.name or headline, upload.file
    )
    return body.model_copy(update={"creative_id": creative.id})
