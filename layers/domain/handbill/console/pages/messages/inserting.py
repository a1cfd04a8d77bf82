"""Putting an image into a message's text."""

import re
from dataclasses import replace
from html import escape

from handbill.console.forms.fields import Field
from handbill.console.forms.image_field import image_field
from handbill.console.forms.posted import Posted

BUTTON = "_insert"
IMAGE = image_field("insertedImage", "Image to insert")
DESCRIPTION = Field(
    "insertedImageText", "What it shows", hint="This is read when images are off.", wide=True
)
FIELDS = (IMAGE, DESCRIPTION)


def with_image_inserted(posted: Posted) -> Posted:
    """If the button was pressed, add the image after the text. A script moves it to the cursor."""
    address = posted.text(IMAGE.key).strip()
    if BUTTON not in posted.texts or not address or IMAGE.key in posted.faults:
        return posted
    description = " ".join(posted.text(DESCRIPTION.key).split())
    text, end = posted.text("message").rstrip(), ""
    if posted.text("format") == "html":
        image = f'<img src="{escape(address)}" alt="{escape(description)}" style="max-width:100%">'
        if closing := re.search(r"</body>", text, re.IGNORECASE):
            text, end = text[: closing.start()].rstrip(), "\n" + text[closing.start() :]
    else:
        address = address.translate({ord(" "): "%20", ord("("): "%28", ord(")"): "%29"})
        description = re.sub(r"[\\\[\]]", r"\\\g<0>", description)
        image = f"![{description}]({address})"
    changed = {"message": [f"{text}\n\n{image}{end}".lstrip()], IMAGE.key: [], DESCRIPTION.key: []}
    return replace(posted, texts=posted.texts | changed)
