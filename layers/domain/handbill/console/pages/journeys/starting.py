"""Starting a journey from a recipe. What it needs is chosen or made in the same form."""

from uuid import UUID, uuid4

from handbill.console import sources
from handbill.console.forms.errors import renaming_error_fields
from handbill.console.forms.fields import Field, Form
from handbill.console.forms.kinds import CHOICE, MINOR, NUMBER, PICK, WHOLE
from handbill.console.forms.posted import Posted
from handbill.console.pages.journeys import drawing, saving
from handbill.console.pages.journeys.step_edits import Json
from handbill.console.pages.promotions.sources import COUPONS
from handbill.console.pages.registry import Pages
from handbill.console.permissions import allowed
from handbill.console.visit import Done, Show, Visit
from handbill.host import segment_editing
from handbill.journeys import definition, recipes
from handbill.journeys.admin import journeys
from handbill.journeys.recipes import Ingredients, Recipe
from handbill.kit.api.models import validate_input
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid, NotFound
from handbill.messaging.previews import UNSAVED
from handbill.promotions.admin import promotions
from handbill.promotions.admin.bodies import NewPromotion

PAGES = Pages(saving.BASE)
_NEW, _EXISTING, _NONE = "new", "existing", "none"
_INPUTS = {"callToActionUrl": "link", "segment": "segment", "promotionId": "promotionId"}


@PAGES.get("/new", journeys.create)
def choose(_visit: Visit) -> Show:
    return Show("journeys/recipes", "New journey", recipes=recipes.ALL)


@PAGES.get("/new/recipe", journeys.create)
def prepare(visit: Visit) -> Show:
    key = visit.query.get("recipe", "")
    recipe = _recipe(key)
    outline = definition.parse(recipe.definition(Ingredients(promotion_id=UNSAVED)))
    return Show(
        "journeys/recipe",
        recipe.name,
        recipe=recipe,
        form=_form(visit.work, recipe),
        hidden={"recipe": key},
        drawing=drawing.of(visit.work, outline),
    )


@PAGES.post("/new/recipe", journeys.create)
def create(work: Work, posted: Posted) -> Done:
    recipe = _recipe(posted.text("recipe"))
    values, faults = _form(work, recipe).read(posted)
    if faults:
        raise Invalid(faults)
    made = []
    if values.get("code") == _NEW:
        values["promotionId"] = _make_coupon(work, posted.text("recipe"), values)
        made.append(f"a coupon for {values['discountValue']}% off")
    if values.get("lapsed") == _NEW:
        values["segment"] = _make_segment(work, values)
        made.append(f"the segment “{values['segment']}”")
    given = Ingredients(values.get("promotionId"), values.get("segment", ""), values["link"])
    body = {"name": values["name"], **recipe.definition(given)}
    with renaming_error_fields(lambda path: _INPUTS.get(path.rpartition(".")[2], path)):
        journey = journeys.create(work, validate_input(journeys.NewJourney.model_validate, body))
    also = f", with {' and '.join(made)}" if made else ""
    notice = f"The draft is created{also}. Nothing is sent until you switch it on."
    return Done(notice, f"{PAGES.base}/{journey.id}")


def _recipe(key: str) -> Recipe:
    if key not in recipes.ALL:
        raise NotFound("Recipe")
    return recipes.ALL[key]


def _make_coupon(work: Work, key: str, values: Json) -> UUID:
    # A coupon must have a code of its own, though nobody can use this one.
    code = f"{key}-{uuid4().hex[:6]}".upper()
    body = recipes.coupon_body(values["name"], code, values["discountValue"], values.get("budget"))
    return promotions.create(work, validate_input(NewPromotion.model_validate, body)).id


def _make_segment(work: Work, values: Json) -> str:
    body = recipes.lapsed_segment_body(values["segmentName"], values["days"])
    with renaming_error_fields(lambda path: "segmentName" if path == "name" else "days"):
        new = validate_input(segment_editing.NewSegment.model_validate, body)
        return segment_editing.create(work, new).name


def _form(work: Work, recipe: Recipe) -> Form:
    return Form(
        Field("name", "Name", required=True, default=recipe.name, wide=True),
        Field(
            "link",
            "Where its buttons lead",
            hint=f"{recipe.link_hint} A path on your site, or a URL.",
            required=True,
            default="/",
            wide=True,
        ),
        *(_segment_fields(work) if recipe.needs_segment else ()),
        *(_coupon_fields(work) if recipe.can_send_codes else ()),
    )


def _chooser(name: str, label: str, choices: list[tuple[str, str]], hint: str = "") -> Field:
    first = choices[0][0]
    return Field(
        name, label, CHOICE, hint, choices=choices, required=True, default=first, wide=True
    )


def _segment_fields(work: Work) -> list[Field | str]:
    choices = [(_NEW, "Make a new segment")] if allowed(work.actor, segment_editing.create) else []
    is_new = ("lapsed", _NEW)
    return [
        "Who has stopped ordering",
        _chooser(
            "lapsed", "Segment to follow", [*choices, (_EXISTING, "Use a segment that I have")]
        ),
        Field(
            "segmentName",
            "Name of the segment",
            required=True,
            default=recipes.LAPSED_SEGMENT,
            codes=("SEGMENT_NAME_TAKEN",),
            when=is_new,
        ),
        Field(
            "days",
            "Days since their last order",
            WHOLE,
            required=True,
            default=recipes.LAPSED_AFTER_DAYS,
            when=is_new,
        ),
        Field(
            "segment",
            "Segment",
            PICK,
            source=sources.SEGMENTS,
            required=True,
            wide=True,
            when=("lapsed", _EXISTING),
        ),
    ]


def _coupon_fields(work: Work) -> list[Field | str]:
    offered = {
        (_NEW, "Make a new coupon"): allowed(work.actor, promotions.create),
        (_EXISTING, "Use a coupon that I have"): COUPONS.is_open_to(work),
        (_NONE, "Give no discount: send a plain reminder"): True,
    }
    terms = f"Each person gets a code that works once, for {recipes.CODE_VALID_DAYS} days."
    is_new = ("code", _NEW)
    return [
        "The discount in the last e-mail",
        _chooser("code", "Discount", [each for each, may in offered.items() if may], terms),
        Field(
            "discountValue",
            "Percent off",
            NUMBER,
            "Off the whole order.",
            required=True,
            default=10,
            when=is_new,
        ),
        Field(
            "budget",
            "Budget",
            MINOR,
            "The most that it gives away in all. If blank, there is no limit.",
            when=is_new,
        ),
        Field(
            "promotionId",
            "Coupon",
            PICK,
            source=COUPONS,
            required=True,
            wide=True,
            when=("code", _EXISTING),
        ),
    ]
