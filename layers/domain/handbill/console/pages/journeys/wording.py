"""Words a journey's trigger and steps as plain sentences."""

from collections.abc import Sequence

from handbill.console import rule_wording
from handbill.console.formats import counted, subject
from handbill.journeys import definition as nodes
from handbill.messaging.protocol import Channel

# Each follows "someone", or "the person".
EVENTS = {
    "user.created": "signs up",
    "cart.abandoned": "leaves a cart without ordering",
    "order.placed": "places an order",
    "order.refunded": "is refunded",
    "order.cancelled": "has an order cancelled",
    "order.claimed": "claims an order that they placed as a guest",
    "order.redeemed": "has a cart's promotions added to an order",
    "subscription.started": "starts a plan",
    "subscription.ending": "has three days of a plan left",
    "subscription.ended": "comes to the end of a plan",
    "payment.completed": "pays for a plan",
    "payment.failed": "fails to pay for a plan",
    "offer.redeemed": "uses an offer",
    "credits.changed": "has a change in their wallet",
    "segment.entered": "joins any segment",
    "segment.left": "leaves any segment",
    "user.updated": "has their details changed",
    "user.identified": "signs in on a device",
    "user.unsubscribed": "says no to marketing",
    "user.resubscribed": "says yes to marketing again",
    "user.bounced": "has an e-mail bounce",
    "message.sent": "is sent a single message",
    "message.failed": "misses a single message",
    "message.clicked": "clicks in a message",
    "journey.step": "reaches a journey's signal to your app",
    "journey.completed": "finishes a journey",
    "journey.exited": "leaves a journey early",
}
_CHANNELS = {Channel.EMAIL: "the e-mail", Channel.SMS: "the SMS", Channel.PUSH: "the push"}
_UNITS = (("day", 24 * 60), ("hour", 60), ("minute", 1))


def does(event: str) -> str:
    """What a person does to cause the event. Any name that is not the feed's is an activity's."""
    return EVENTS.get(event) or f"does “{event}”"


def duration(minutes: int) -> str:
    parts = []
    for unit, length in _UNITS:
        count, minutes = divmod(minutes, length)
        if count:
            parts.append(counted(count, unit))
    return _joined(parts, "and")


def trigger(start: nodes.Trigger) -> str:
    if start.event is None:
        return f"When someone joins “{start.segment}”"
    return f"When someone {does(start.event)}{rule_wording.with_properties(start.where)}"


def conditions(definition: nodes.Definition, names: rule_wording.Names) -> list[str]:
    """Who may enter, and how often."""
    days, audience = definition.reentry_days, definition.audience
    again = days and f"A person can enter again {counted(days, 'day')} after they last did."
    only = [f"Only someone who {rule_wording.phrase(audience, names)}."] if audience else []
    return [*only, again or "A person enters once, ever."]


def exit_on(events: Sequence[str]) -> str:
    return f"It stops for someone who {_joined([*map(does, events)], 'or')}" if events else ""


def message(channel: Channel | None, title: str | None) -> str:
    what = _CHANNELS[channel or Channel.EMAIL]
    return f"Send {what} “{subject(title)}”" if title else f"Send {what}"


def step(node: nodes.Step, names: rule_wording.Names) -> str:
    match node:
        case nodes.MessageStep(template=None):
            return message(node.channel, node.title)
        case nodes.MessageStep():
            return f"Send the template “{node.template}”"
        case nodes.WaitStep():
            return f"Wait {duration(node.minutes)}"
        case nodes.WaitForStep():
            return f"Wait up to {duration(node.minutes)}, until the person {does(node.event)}"
        case nodes.BranchStep():
            return f"Is this someone who {rule_wording.phrase(node.rule, names)}?"
        case nodes.LabelStep():
            changes = [_labels("add", node.add), _labels("remove", node.remove)]
            said = ", and ".join(filter(None, changes))
            return said[0].upper() + said[1:]
        case nodes.EmitStep():
            return f"Tell your app “{node.name}”"


def sides(fork: nodes.Fork) -> tuple[str, str]:
    """The labels of `then` and `else`."""
    return ("Yes", "No") if isinstance(fork, nodes.BranchStep) else ("If they do", "If time is up")


def _labels(verb: str, names: Sequence[str]) -> str:
    quoted = _joined([f"“{name}”" for name in names], "and")
    return quoted and f"{verb} the label{'s' if len(names) > 1 else ''} {quoted}"


def _joined(parts: Sequence[str], word: str) -> str:
    return f" {word} ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
