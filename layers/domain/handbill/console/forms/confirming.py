"""The step that says what an action will do, before it does it."""

from collections.abc import Sequence
from dataclasses import dataclass
from hashlib import sha256

from handbill.console.forms.posted import CONFIRMED, Posted


@dataclass(frozen=True)
class Question:
    heading: str
    """Such as "End Spring sale?"."""
    button: str
    """Such as "Yes, end it"."""
    effects: Sequence[str] = ()
    """What will happen, in sentences with their numbers."""
    warnings: Sequence[str] = ()
    """Why the person may not get what they expect."""
    figures: Sequence[tuple[str, str]] = ()
    is_destructive: bool = True
    about: object = ""
    """What the answer holds for, such as a price. If that changes, the question is asked again."""
    other_button: str = ""
    """A second way to say yes."""

    @property
    def stamp(self) -> str:
        return sha256(repr((self.button, self.about)).encode()).hexdigest()[:16]

    @property
    def other_stamp(self) -> str:
        return f"{self.stamp}-other"


class Unconfirmed(Exception):
    def __init__(self, question: Question, *, has_changed: bool) -> None:
        self.question, self.has_changed = question, has_changed


def confirm(posted: Posted, question: Question) -> bool:
    """Return if the person has said yes. Otherwise the action is rolled back, and they are asked.

    So an action may do its work first, and then ask with the real outcome in hand, as long as it
    has not called a provider. The result says whether they pressed `other_button`.
    """
    answers = posted.texts.get(CONFIRMED, [])
    is_other = bool(question.other_button) and question.other_stamp in answers
    if not is_other and question.stamp not in answers:
        raise Unconfirmed(question, has_changed=bool(answers))
    return is_other
