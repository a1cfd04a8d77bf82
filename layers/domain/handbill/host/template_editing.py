"""Changing and deleting message templates. It is here because higher packages may use one.

Whatever starts to use a template locks its row first, so the check for uses cannot miss it.
"""

from uuid import UUID

from handbill.host import template_usage
from handbill.host.template_usage import TemplateUse
from handbill.kit.api.models import View
from handbill.kit.api.operations import allow
from handbill.kit.auth.access import ADMINS
from handbill.kit.db.work import Work
from handbill.kit.errors import Conflict
from handbill.messaging.admin import templates
from handbill.messaging.admin.templates import MessageTemplateChanges, MessageTemplateView
from handbill.messaging.template_tables import MessageTemplate


class TemplateUsage(View):
    uses: list[TemplateUse]


@allow(ADMINS.or_holding("Outreach_UPDATE"))
def update(work: Work, id: UUID, body: MessageTemplateChanges) -> MessageTemplateView:
    """Change a template. A field that is left out keeps its value."""
    template, changes = templates.fetch(work, id, lock=True), body.changes()
    if changes.get("key", template.key) != template.key:
        check_unused(work, template, "be given another key")
    if changes.get("transactional") and not template.transactional:
        check_unused(work, template, "become transactional")
    templates.change(work, template, **changes)
    return templates.view_of(work, template)


@allow(ADMINS.or_holding("Outreach_DELETE"))
def remove(work: Work, id: UUID) -> None:
    """Delete a template that nothing uses. Its waiting messages are skipped."""
    template = templates.fetch(work, id, lock=True)
    check_unused(work, template, "be deleted")
    templates.discard(work, template)


@allow(ADMINS.or_holding("Outreach_READ"))
def usage(work: Work, id: UUID) -> TemplateUsage:
    """List what sends a template by itself."""
    return TemplateUsage(uses=template_usage.describe(work, templates.fetch(work, id)))


def check_unused(work: Work, template: MessageTemplate, change: str) -> None:
    if uses := template_usage.describe(work, template):
        more = f" and {len(uses) - 1:,} more" if len(uses) > 1 else ""
        user = f"the {uses[0].kind} “{uses[0].name}”{more}"
        raise Conflict(
            "MESSAGE_TEMPLATE_IN_USE",
            f"The template cannot {change} while it is used by {user}.",
            uses=[use.model_dump(mode="json") for use in uses],
        )
