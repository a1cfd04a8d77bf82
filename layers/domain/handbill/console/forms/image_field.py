"""The image field: an address, which an upload or a pick from the library can fill in.

A page cannot hand a file back to the browser. So both become the address before the form's action
runs, and a refusal, a question or Find then keeps the image as it keeps any text.
"""

from dataclasses import replace
from typing import Any

from sqlalchemy import Select, func, select

from handbill.console.forms.fields import Field, field_errors
from handbill.console.forms.kinds import IMAGE, PICK
from handbill.console.forms.pickers import SEARCH_BOX, rows_source
from handbill.console.forms.posted import Posted
from handbill.kit.api.models import validate_input
from handbill.kit.api.operations import CreatedOrUpdated
from handbill.kit.auth.access import Actor
from handbill.kit.db.work import Work, transaction
from handbill.kit.errors import Invalid, Problem, Unavailable
from handbill.media import addresses, images, library
from handbill.media.tables import LibraryImage

UPLOAD, LIBRARY = "upload.", "library."
FORMATS = "JPEG, PNG, WebP or GIF, up to 2 MB."


def _addresses_and_names(_work: Work) -> Select[Any, Any]:
    address = func.concat(addresses.base(), LibraryImage.id, ".", LibraryImage.format)
    return select(address, LibraryImage.name).order_by(LibraryImage.seq.desc())


IMAGES = rows_source("images", _addresses_and_names, library.search)


def image_field(name: str, label: str, *, required: bool = False) -> Field:
    return Field(name, label, IMAGE, required=required, wide=True, largest=images.LARGEST_FILE)


def picker_of(field: Field) -> Field:
    label = f"{field.label}: from the library"
    return Field(LIBRARY + field.key, label, PICK, choices=[("", "None of these")], source=IMAGES)


def with_images_as_addresses(actor: Actor, posted: Posted) -> Posted:
    """A file wins over a pick, and a pick over the address that was there."""
    texts, files, faults = dict(posted.texts), dict(posted.files), {}
    for name in posted.texts:
        if name.startswith(LIBRARY) and (picked := posted.text(name)):
            texts[name.removeprefix(LIBRARY)], texts[name] = [picked], [""]
        elif name.startswith(SEARCH_BOX + LIBRARY) and (wanted := posted.text(name).strip()):
            key = name.removeprefix(SEARCH_BOX + LIBRARY)
            faults[key] = f"needs a choice: “{wanted}” is not the whole name of just one image"
    refused = {}
    for name in [name for name in files if name.startswith(UPLOAD)]:
        key = name.removeprefix(UPLOAD)
        try:
            with transaction(actor) as work:
                texts[key] = [store(work, files.pop(name), name_of_file(posted, name)).view.url]
            texts[SEARCH_BOX + LIBRARY + key] = [""]
            faults.pop(key, None)
        except Problem as problem:
            files.pop(name, None)
            why = field_errors(problem).get("file", problem.message).removesuffix(".")
            again = " Choose the file again." if isinstance(problem, Unavailable) else ""
            refused[key] = f"“{name_of_file(posted, name)}” was not uploaded: {why}.{again}"
    return replace(posted, texts=texts, files=files, faults=faults | refused, lost_files=refused)


def store(work: Work, data: bytes, name: str) -> CreatedOrUpdated[library.ImageView]:
    file = library.ImageFile(data=data)
    return library.upload(work, file, library.UploadOptions(name=name))


def name_of_file(posted: Posted, input_name: str) -> str:
    """The uploaded file's name, or a default one if the library would refuse it."""
    name = " ".join(posted.file_names.get(input_name, "").split())[:255]
    try:
        return validate_input(library.UploadOptions.model_validate, {"name": name}).name
    except Invalid:
        return library.UNNAMED
