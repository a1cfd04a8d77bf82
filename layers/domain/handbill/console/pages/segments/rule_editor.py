"""The rule builder, which any form that holds a rule about people is built on.

Its buttons post the form to an action that `count_action` declares, which shows the page again. The
page then makes the change that the button asked for, and counts. So it needs no script. A page
draws a `RuleEditor`, which it calls `rule`, with templates/segments/nodes.html.
"""

from dataclasses import dataclass

from handbill.console.forms.errors import in_sentences
from handbill.console.forms.fields import field_errors
from handbill.console.forms.posted import BACK, Posted
from handbill.console.pages.registry import Pages
from handbill.console.pages.segments import drafts
from handbill.console.pages.segments.conditions import KINDS, Json
from handbill.console.pages.segments.listing import described
from handbill.console.permissions import Operation, allowed
from handbill.console.visit import ShowAgain, SubmittedForm, Visit
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid, Problem
from handbill.kit.http import json_body
from handbill.segments import previews, rules
from handbill.segments.previews import RuleToPreview, SegmentPreview


@dataclass
class Count:
    """What stands beside the builder."""

    sentence: str = ""
    preview: SegmentPreview | None = None
    obstacle: str = ""


class RuleEditor:
    kinds, matches, deepest = KINDS, drafts.MATCHES, rules.DEEPEST

    def __init__(
        self,
        visit: Visit,
        action: str,
        saved: Json | None,
        if_empty: str = "Add a condition to see who fits it.",
    ) -> None:
        self.action, self.focus = action, ""
        self.sent: SubmittedForm | None = visit.sent_to(visit.path) or visit.sent_to(action)
        if self.sent:
            self.root = drafts.from_posted(self.sent.posted)
            self.focus = drafts.change(self.root, self.sent.posted) or self.sent.posted.text(BACK)
        else:
            self.root = drafts.from_rule(saved) if saved else drafts.Group()
        translation = drafts.Translation(self.root)
        self.as_json, self.problem = translation.rule, self.sent.problem if self.sent else None
        is_empty = not self.root.members
        self.count = Count(obstacle=if_empty) if is_empty else self._count(visit.work, translation)
        if isinstance(self.problem, Invalid) and translation.rule:
            translation.mark(self.problem)

    @property
    def other_problem(self) -> Problem | None:
        """The form's errors outside the rule. The rule's own are shown beside its conditions."""
        if not isinstance(self.problem, Invalid):
            return self.problem
        every = field_errors(self.problem)
        faults = {at: fault for at, fault in every.items() if not at.startswith(drafts.ROOT)}
        return Invalid(faults) if faults else None

    def _count(self, work: Work, translation: drafts.Translation) -> Count:
        count = Count()
        try:
            if translation.rule:
                json_body.check(translation.rule, ("rule",))
                body = RuleToPreview.model_validate({"rule": translation.rule})
                count.sentence = described(work, body.rule)
                if allowed(work.actor, previews.preview):
                    count.preview = previews.preview(work, body)
        except Invalid as problem:
            translation.mark(problem)
        except Problem as problem:
            count.obstacle = in_sentences(problem)
        count.obstacle = count.obstacle or _first_fault(self.root)
        return count


def count_action(pages: Pages, *needs: Operation, needs_any: bool = False) -> str:
    """Declare the action behind the builder's buttons, and return its address."""

    @pages.post("/count", *needs, needs_any=needs_any, repeatable=True)
    def recount(_work: Work, _posted: Posted) -> ShowAgain:
        return ShowAgain(None)

    return f"{pages.base}/count"


def is_empty(posted: Posted) -> bool:
    return not drafts.from_posted(posted).members


def finished_rule(posted: Posted) -> Json:
    if (rule := drafts.Translation(drafts.from_posted(posted)).rule) is None:
        raise Invalid({"rule": "is not finished"})
    json_body.check(rule, ("rule",))
    return rule


def _first_fault(root: drafts.Group) -> str:
    for _, node in drafts.walk(root):
        for key, fault in node.errors.items():
            if isinstance(node, drafts.Group):
                return in_sentences(Invalid({"Rule" if node is root else "Group": fault}))
            label = next((f"{node.label}: {f.label}" for f in node.fields if f.key == key), "")
            return in_sentences(Invalid({label or node.label: fault}))
    return ""
