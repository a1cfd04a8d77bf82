"""Where an advertiser's files are in the bucket.

An uploader can overwrite its upload until the form expires, so the bytes that were checked are
stored again under `public/`.
"""

from uuid import NAMESPACE_OID, UUID, uuid4, uuid5


def upload_key(company_id: str, upload_id: UUID) -> str:
    return f"uploads/{_folder(company_id)}/{upload_id}"


def new_public_key(company_id: str, format_: str) -> str:
    return public_key(_folder(company_id), f"{uuid4()}.{format_}")


def public_key(folder: str, file: str) -> str:
    return f"public/org/companies/{folder}/ads-creatives/{file}"


def _folder(company_id: str) -> str:
    """A hash of the company's id, which may not fit in a path and should not show in a URL."""
    return str(uuid5(NAMESPACE_OID, company_id))
