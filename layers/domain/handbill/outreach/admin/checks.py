"""Checks that saving, sending and previewing a campaign have in common."""

from collections.abc import Collection, Sequence
from uuid import UUID

from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid
from handbill.messaging.checks import check_draft, check_templates
from handbill.messaging.content import Draft, MessageColumns, MessageFields
from handbill.messaging.previews import UNSAVED
from handbill.messaging.rendering.personalising import Content
from handbill.messaging.tables import SourceKind
from handbill.outreach.lifecycle import CHANNELS, OutreachType
from handbill.outreach.tables import OutreachCampaign
from handbill.subscriptions.tables import Offer


def lock_offer(work: Work, offer_id: UUID | None) -> Offer | None:
    """Fetch the offer, with a lock that keeps it from being deleted until the transaction ends."""
    if offer_id is None:
        return None
    offer = work.session.get(Offer, offer_id, with_for_update={"read": True, "key_share": True})
    if offer is None:
        raise Invalid({"promotionalItemId": "is not an offer that exists"})
    return offer


def check_content(
    fields: MessageColumns | MessageFields, type_: OutreachType, offer: Offer | None
) -> Draft | None:
    """Return the draft of a type that is sent. What apps show is plain text."""
    if type_ not in CHANNELS:
        if fields.unique_codes:
            raise Invalid({"uniqueCodes": "is only for a campaign that is sent"})
        check_templates(offer, fields.promotion_id, Content.of(fields))
        return None
    draft = Draft.of(fields, CHANNELS[type_], SourceKind.CAMPAIGN, UNSAVED, offer=offer)
    check_draft(draft)
    return draft


def check_variants(campaign: OutreachCampaign) -> None:
    """Check each variant's text as the campaign's own is checked, and name the variant at fault."""
    for place, variant in enumerate(campaign.variants):
        try:
            if campaign.type in CHANNELS:
                check_draft(campaign.draft(variant["key"]))
            else:
                check_templates(
                    campaign.offer, campaign.promotion_id, campaign.content(variant["key"])
                )
        except Invalid as problem:
            [fault, *_] = problem.details["fields"]
            field = fault["field"]
            named = f"variants.{place}.{field}" if field in ("title", "message") else field
            raise Invalid({named: fault["message"]}) from None


def check_users_exist(user_ids: Sequence[str], known: Collection[str]) -> None:
    if unknown := [id for id in user_ids if id not in known]:
        raise Invalid({"userIds": f"names users who are not known: {', '.join(unknown[:10])}"})
