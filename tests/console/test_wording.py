"""The sentences that refusals become, and the messages in the source that they are made from."""

import ast
from pathlib import Path

import pytest

import handbill
from handbill.ads.lifecycle import LIFECYCLE, AdCampaignStatus
from handbill.console.forms.errors import in_sentences, messages_by_input
from handbill.console.forms.fields import Field, Form
from handbill.console.forms.kinds import MINOR
from handbill.console.pages import everything  # noqa: F401
from handbill.kit.errors import Conflict, Invalid, NotFound
from tests.console.jargon import jargon_in

SOURCE = Path(handbill.__file__).parent
FORM = Form(Field("startsAt", "Starts"), Field("endsAt", "Ends"), Field("cap", "Cap", MINOR))
MESSAGE_AT = {"Problem": 2, "Conflict": 1, "Forbidden": 0, "usage_conflict": 0, "refusal": 2}
"""Which argument is the message, for each way to make a problem."""
ONLY_PROGRAMS_CALL = (
    *("routes/", "gateways/", "migrations/", "host/", "kit/http/", "kit/api/idempotency.py"),
    *("kit/api/ignored_fields.py", "decisions/page_request.py", "targeting/visitor.py"),
    *("subscriptions/checkout.py", "messaging/", "kit/importing/prices.py"),
    *("kit/importing/columns.py", "kit/importing/dates.py", "orders/import"),
    "targeting/rules.py",  # The console chooses a rule's operator itself.
)


@pytest.mark.parametrize(
    ("problem", "sentence"),
    [
        (Invalid({"endsAt": "must be after startsAt"}), "“End” must be after the start."),
        (Invalid({"bannerPublicId": "is required"}), "“Banner” is required."),
        (Invalid({"userIds.3": "must be text"}), "“Users” must be text."),
        (
            Invalid({"type": "must be one of A_B, C"}),
            "“Type” must be one of the choices offered.",
        ),
        (NotFound("Promotional item"), "That offer was not found. It may have been deleted."),
        (Conflict("X", "Promotion code already exists."), "Promotion code already exists."),
        (Conflict("X", "There is room on 2030-03-18."), "There is room on 18 Mar 2030."),
    ],
)
def test_a_problem_without_a_form_is_a_sentence(problem, sentence):
    assert in_sentences(problem) == sentence


def test_a_persons_own_words_are_not_reworded():
    message = "“Promotion startsAt 2030-03-18” is full, and so is iPhone."
    assert in_sentences(Conflict("X", message)) == message


def test_a_fault_stands_beside_its_field_in_the_forms_own_labels_and_units(system, configure):
    configure(CURRENCY="USD")
    faults = {"endsAt": "must be after startsAt", "cap": "must be at most 150,000"}
    faults |= {"linkUrl": "is required", "altText": "is required"}
    messages = messages_by_input(FORM, {}, Invalid(faults))
    assert messages["endsAt"] == "This must be after “Starts”."
    assert messages["cap"].endswith("1,500.00.")
    assert messages[""] == "“Link” is required. “Alt text” is required."


def test_a_wrong_move_names_both_statuses_in_words():
    def refusal(current, target):
        return in_sentences(LIFECYCLE.refusal(AdCampaignStatus(current), AdCampaignStatus(target)))

    assert refusal("pending_review", "pending_review") == "The campaign is already in review."
    assert refusal("draft", "approved") == "The campaign is a draft, so it cannot be approved."


def test_no_template_prints_a_problems_own_message():
    templates = (SOURCE / "console").rglob("*.html")
    assert [each.name for each in templates if "problem.message" in each.read_text()] == []


def texts_of(node, function):
    """The texts that an expression may be, with 7 for whatever is filled in."""
    match node:
        case ast.Constant(str(text)):
            yield text
        case ast.JoinedStr(parts):
            yield "".join(p.value if isinstance(p, ast.Constant) else "7" for p in parts)
        case ast.IfExp(_, one, other):
            yield from (*texts_of(one, function), *texts_of(other, function))
        case ast.Name(name):
            for each in ast.walk(function):
                if isinstance(each, ast.Assign) and ast.unparse(each.targets[0]) == name:
                    yield from texts_of(each.value, ast.Pass())


def problems_in(tree):
    for function in (each for each in ast.walk(tree) if isinstance(each, ast.FunctionDef)):
        for call in (each for each in ast.walk(function) if isinstance(each, ast.Call)):
            name, faults = ast.unparse(call.func).rpartition(".")[2], []
            if name in MESSAGE_AT and call.args[MESSAGE_AT[name] :]:
                for text in texts_of(call.args[MESSAGE_AT[name]], function):
                    yield Conflict("X", text)
            elif name == "Invalid" and call.args and isinstance(call.args[0], ast.Dict):
                faults = call.args[0].values
            elif name in ("ValueError", "BadImage", "BadRule", "BadTemplate", "_invalid"):
                faults = call.args[-1:]
            for fault in faults:
                yield from (Invalid({"name": text}) for text in texts_of(fault, function))


def test_every_message_in_the_source_becomes_a_plain_sentence():
    sentences = {
        in_sentences(problem): path.name
        for path in SOURCE.rglob("*.py")
        if not any(part in path.relative_to(SOURCE).as_posix() for part in ONLY_PROGRAMS_CALL)
        for problem in problems_in(ast.parse(path.read_text()))
    }
    assert len(sentences) > 100
    assert {text: file for text, file in sentences.items() if jargon_in(text)} == {}


@pytest.mark.parametrize(
    "text",
    [
        "String should match pattern",
        "'^[A-Za-z0-9_-]{1,128}$'",
        "Set isActive to off",
        "The campaign is pending_review",
        "This needs the role ADMIN",
        "It is from 2030-03-04T02:00:00Z",
        "0f8fad5b-d9cb-469f-a165-70867728950e is not known",
    ],
)
def test_jargon_is_noticed(text):
    assert jargon_in(text)
