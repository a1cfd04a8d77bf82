"""The message editor, which any form that holds a message is built on.

A form takes `Editor.content` and `Editor.options` among its own fields, and its page is
`Editor.page`. It also needs an action that `preview_action` declares.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from pydantic.alias_generators import to_camel

from handbill.console.forms.fields import Field, Folded, Form
from handbill.console.forms.image_field import image_field
from handbill.console.forms.kinds import BODY, CHOICE, FLAG, PICK, WHOLE
from handbill.console.forms.posted import Posted
from handbill.console.pages.messages import inserting, previewing
from handbill.console.pages.promotions.sources import COUPONS
from handbill.console.pages.registry import Pages
from handbill.console.permissions import Operation
from handbill.console.visit import Show, ShowAgain, Visit
from handbill.kit.api.models import AnyInput
from handbill.kit.db.work import Work
from handbill.messaging import starters
from handbill.messaging.content import Format, MessageFields
from handbill.messaging.protocol import Channel

GREETING = 'Hello {{ user.firstName | default: "there" }},'
_FORMATS = [
    (Format.TEXT.value, "Plain text, in your brand's layout"),
    (Format.MARKDOWN.value, "Markdown: headings, images and buttons"),
    (Format.HTML.value, "HTML: a designer's whole document"),
]
_EMPTY = {to_camel(name): value for name, value in MessageFields().model_dump(mode="json").items()}
_EMPTY |= dict.fromkeys(("callToAction", "callToActionUrl", "imageUrl"))


@dataclass(frozen=True)
class Editor:
    chooser: str
    """The name of the form's own field that decides the channel."""
    channels: Mapping[str, Channel | None]
    """The channel for each of that field's values. None is for what is shown, and not sent."""
    data_name: str | None = None
    """The variable that holds a message's own data, if it has any."""

    def when(self, *channels: Channel | None) -> tuple[str, ...]:
        return (self.chooser, *(v for v, channel in self.channels.items() if channel in channels))

    def content(self) -> list[Field | str]:
        is_mail = self.when(Channel.EMAIL)
        has_title = self.when(Channel.EMAIL, Channel.PUSH, None)
        in_layout: dict[str, Any] = {"when": has_title, "unless": (is_mail, ("format", "html"))}
        return [
            "What it says",
            Field(
                "title",
                "Title",
                hint="An e-mail's subject.",
                required=True,
                wide=True,
                when=has_title,
            ),
            Field(
                "preheader",
                "Preheader",
                hint="The line that an inbox shows after the subject.",
                wide=True,
                when=is_mail,
            ),
            Field(
                "format",
                "Format",
                CHOICE,
                choices=_FORMATS,
                default="text",
                wide=True,
                when=is_mail,
            ),
            Field(
                "message", "Message", BODY, f"To greet by name, write “{GREETING}”.", required=True
            ),
            Field("callToAction", "Button text", **in_layout),
            Field(
                "callToActionUrl",
                "Button link",
                hint="A URL, a path on your site, or a deep link.",
                **in_layout,
            ),
            replace(image_field("imageUrl", "Image"), **in_layout),
        ]

    def options(self) -> list[Field | str]:
        is_mail, is_sent = self.when(Channel.EMAIL), self.when(*Channel)
        return [
            Folded("Coupon: a promotion's code in the message"),
            Field(
                "promotionId",
                "Promotion",
                PICK,
                "Write {{ coupon.code }} where its code goes.",
                source=COUPONS,
                choices=[("", "None")],
                wide=True,
                when=is_sent,
            ),
            Field(
                "uniqueCodes",
                "Give each person a code of their own",
                FLAG,
                "It works once, and only for them.",
                when=is_sent,
            ),
            Field(
                "codeValidDays",
                "Days that a code is valid",
                WHOLE,
                "If blank, until the promotion ends.",
                when=("uniqueCodes", "on"),
                unless=(self.when(None),),
            ),
            Folded("Tracking: for your analytics, and opens"),
            Field("utm.source", "UTM source", hint="Such as newsletter.", when=is_mail),
            Field("utm.medium", "UTM medium", hint="Such as email.", when=is_mail),
            Field("utm.campaign", "UTM campaign", hint="Such as spring-sale.", when=is_mail),
            Field(
                "trackOpens",
                "Count opens",
                FLAG,
                "A rough figure: Apple Mail opens every message by itself.",
                when=is_mail,
            ),
        ]

    def changes(
        self, form: Form, model: type[AnyInput], posted: Posted, current: Mapping[str, Any]
    ) -> AnyInput:
        """Read an edit, and clear each option that it hides, as a change of channel may."""
        before = form.initial_texts(current)
        hidden = {
            field.name.partition(".")[0]
            for field in form.fields
            if field.applies(before) and not field.applies(posted.texts)
        }
        emptied = {name: empty for name, empty in _EMPTY.items() if name in hidden}
        return form.parse(model, posted, edit=True, current=current, fixed=emptied)

    def page(
        self,
        visit: Visit,
        title: str,
        form: Form,
        values: Mapping[str, Any],
        *,
        preview_path: str,
        is_blank: bool = False,
        sample: Mapping[str, Any] | None = None,
        template: str = "messages/editor",
        **more: Any,
    ) -> Show:
        """A form that `is_blank` offers the starters. The `Show` has the message as `draft`.

        A `sample` is the data that the message is known to get, so it need not be guessed.
        """
        offered = starters.offered(has_data=bool(self.data_name) and sample is None)
        starter = offered.get(visit.query.get("starter", "")) if is_blank else None
        if starter:
            values = {**values, "name": starter.name, **starter.fields(self.data_name)}
        if visit.sent:
            # The preview's button posts this form to another address. What was typed is kept.
            posted = inserting.with_image_inserted(visit.sent.posted)
            visit.sent = visit.sent._replace(action=visit.path, posted=posted)
            draft = {**form.read(posted)[0], **more.get("hidden", {})}
        else:
            draft = dict(values)
            data = starter.data if starter else previewing.guessed_data(draft, self.data_name)
            data = sample or data
            texts = [json.dumps(data, indent=2, ensure_ascii=False)] if data else []
            posted = Posted({previewing.DATA.key: texts})
        channel = self.channels.get(str(draft.get(self.chooser)))
        return Show(
            template,
            title,
            form=form,
            values=values,
            draft=draft,
            editing=self,
            sample=sample or {},
            preview_path=preview_path,
            starters=offered if is_blank else {},
            preview_texts=posted,
            preview_fields=previewing.fields_for(visit.work, self.data_name),
            inserted=inserting.FIELDS,
            shown=channel and previewing.show(visit.work, channel, draft, posted, self.data_name),
            **more,
        )


def preview_action(pages: Pages, *needs: Operation) -> str:
    """Declare the action behind a form's Preview button, and return its address."""

    @pages.post("/preview", *needs, repeatable=True)
    def preview(_work: Work, _posted: Posted) -> ShowAgain:
        return ShowAgain(None)

    return f"{pages.base}/preview"
