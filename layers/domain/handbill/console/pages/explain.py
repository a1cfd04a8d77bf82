"""Why a slot shows what it does, to a given visitor at a given time."""

from dataclasses import replace
from typing import Any
from uuid import UUID

from sqlalchemy import Select, func, select, union_all

from handbill.ads.tables import AdPlacement
from handbill.ads.team import placements as ad_placements
from handbill.banners.refusals import Refusal
from handbill.banners.states import BANNER_CAMPAIGN_STATE
from handbill.banners.tables import Placement
from handbill.console import sources
from handbill.console.forms.fields import Field, Form, choices_of
from handbill.console.forms.kinds import CHOICE, LIST, PICK, PICKS, START, Texts
from handbill.console.forms.pickers import rows_source
from handbill.console.forms.posted import BACK
from handbill.console.pages.banners import choices, targeting, wording
from handbill.console.pages.registry import Pages
from handbill.console.permissions import allowed
from handbill.console.visit import Show, SubmittedForm, Visit
from handbill.decisions import explainer
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid
from handbill.targeting import languages
from handbill.targeting.rules import Rule
from handbill.targeting.visitor import preferred_language

PAGES = Pages("/console/explain")
_NOT_KNOWN = [("", "Not known")]
_SOME_DEVICE = "console-example"
_LONGEST_SUBTAG = 3
_SEGMENTS_HINT = "Those that their token names. A user's own labels and segments count as well."


def _slots(work: Work) -> Select[Any, Any]:
    """A banner placement and an ad placement with the same key are one slot."""
    named = [select(Placement.slug.label("key"), Placement.name).filter_by(deleted_at=None)]
    if allowed(work.actor, ad_placements.search):
        named.append(select(AdPlacement.key, AdPlacement.name).filter_by(deleted_at=None))
    slots = union_all(*named).subquery()
    label = func.min(slots.c.name) + " (" + slots.c.key + ")"
    found = select(slots.c.key, label.label("label")).group_by(slots.c.key).subquery()
    return select(found.c.key, found.c.label).order_by(found.c.label)


def _language(texts: Texts) -> str:
    """An address may hold a language's name, or a tag such as en-GB, in place of its code."""
    typed = texts[0].strip()
    by_name = {name.casefold(): code for code, name in languages.names().items()}
    codes = preferred_language(by_name.get(typed.casefold(), typed)[:255])
    if not codes or len(codes[0]) > _LONGEST_SUBTAG:
        raise ValueError("is not a language. Search for one by its name")
    return codes[0]


_SLOTS = rows_source("slots", _slots, explainer.explain)
# A visitor need not be among the users that the host has sent.
_VISITORS = replace(sources.PEOPLE, name="visitors", takes_new=True, takes_ids=False)
_SEGMENTS = PICKS._replace(read=lambda texts: LIST.read([",".join(texts)]))


def _form(work: Work) -> Form:
    user = Field("context.userId", "User", hint="Their id on your site.")
    if _VISITORS.needs and allowed(work.actor, _VISITORS.needs):
        user = Field(user.name, "User", PICK, choices=[("", "Nobody")], source=_VISITORS)
    return Form(
        Field("key", "Slot", PICK, required=True, wide=True, source=_SLOTS),
        Field("at", "At", START, "Blank is now.", wide=True),
        "The visitor",
        Field(
            "context.device", "Device", CHOICE, choices=choices_of(("desktop", "mobile", "tablet"))
        ),
        Field(
            "context.deviceId",
            "Consent",
            CHOICE,
            choices=[("", "Not given"), (_SOME_DEVICE, "Given")],
        ),
        Field("context.country", "Country", PICK, choices=_NOT_KNOWN, source=sources.COUNTRIES),
        Field(
            "context.language",
            "Language",
            PICK._replace(read=_language),
            choices=_NOT_KNOWN,
            source=choices.LANGUAGES,
        ),
        user,
        Field("context.segments", "Segments", _SEGMENTS, _SEGMENTS_HINT, source=sources.SEGMENTS),
        Field(
            "context.loginState",
            "Sign-in",
            CHOICE,
            choices=[("", "If a user is chosen"), *wording.SIGN_IN.items()],
        ),
        Field(
            "context.newVisitor",
            "Visit",
            CHOICE._replace(read=lambda texts: texts[0] == "new"),
            choices=[
                ("", "By their consent"),
                ("new", "New"),
                ("returning", "Returning"),
            ],
        ),
        Field("context.referrer", "Coming from", hint="A page's address.", wide=True),
        "The page",
        Field("context.categories", "Page categories", PICKS, source=sources.CATEGORIES),
        Field("context.keywords", "Page keywords", LIST, "Such as what the visitor searched for."),
    )


@PAGES.get("", explainer.explain)
def explain(visit: Visit) -> Show:
    work, form, answer = visit.work, _form(visit.work), None
    if visit.query:
        visit.sent = SubmittedForm(visit.path, visit.query_form)
    if visit.sent and BACK not in visit.query:
        try:
            answer = _ask(work, form.parse(explainer.Question, visit.query_form))
        except Invalid as problem:
            visit.sent = visit.sent._replace(problem=problem)
    return Show(
        "explain",
        "Explain a slot",
        form=form,
        answer=answer,
        has_slots=bool(visit.query or _SLOTS.matches(work, "")),
        verdicts=_verdicts(work, answer) if answer else [],
    )


def _ask(work: Work, question: explainer.Question) -> explainer.Explanation:
    answer, key = explainer.explain(work, question), question.key
    house = select(Placement).filter_by(slug=key, deleted_at=None).exists()
    paid = select(AdPlacement).filter_by(key=key, deleted_at=None).exists()
    if not (answer.candidates or work.session.scalar(select(house | paid))):
        raise Invalid({"key": f"There is no slot “{key}”, so a page that asks for it gets nothing"})
    return answer


def _rule(failed: explainer.FailedRule) -> Rule:
    return Rule(failed.rule_type, frozenset(failed.values), failed.negative)


def _verdicts(
    work: Work, answer: explainer.Explanation
) -> list[tuple[explainer.ExplainedCandidate, list[str]]]:
    """Each candidate with its reasons in words, those that show first."""
    house = {UUID(each.campaign_id) for each in answer.candidates if each.kind == "house"}
    states = BANNER_CAMPAIGN_STATE.of(work, house, answer.at)
    failed_rules = (failed for each in answer.candidates for failed in each.failed_rules)
    categories = targeting.category_names(work, map(_rule, failed_rules))

    def reasons(candidate: explainer.ExplainedCandidate) -> list[str]:
        status = f"CAMPAIGN_{states.get(UUID(candidate.campaign_id), '').upper()}"
        said = [
            wording.reason(status if code == Refusal.CAMPAIGN_NOT_ACTIVE else code)
            for code in candidate.reasons
            if not code.startswith("RULE_")
        ]
        for failed in candidate.failed_rules:
            said.append(
                f"The visitor fails its rule {wording.quoted_rule(_rule(failed), categories)}"
            )
        return list(dict.fromkeys(said))

    return [(each, reasons(each)) for each in sorted(answer.candidates, key=lambda c: not c.served)]
