"""Renews the snapshots that list categories' descendants, when the category tree changes."""

from sqlalchemy import select

from handbill.banners import edits
from handbill.banners.tables import TargetingRule
from handbill.kit.db.work import Work
from handbill.kit.feed.log import FEED
from handbill.kit.feed.readers import Reader
from handbill.kit.feed.tables import FeedEvent
from handbill.targeting.rules import RuleType


def _follow_tree(work: Work, _events: list[FeedEvent]) -> None:
    """Renew every campaign with a category rule, since an event does not say which are stale."""
    with_rule = select(TargetingRule.campaign_public_id).filter_by(
        rule_type=RuleType.CATEGORY, is_active=True
    )
    if campaigns := set(work.session.scalars(with_rule)):
        edits.lock(work)
        edits.publish(work, campaigns=campaigns)


READER = Reader("banner_categories", FEED, _follow_tree, ("category.created", "category.updated"))
