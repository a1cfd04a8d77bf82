"""Finds users by the hashes of their addresses. Several users may share an address."""

from collections import defaultdict
from collections.abc import Collection

from sqlalchemy import LargeBinary, any_, bindparam, select
from sqlalchemy.dialects.postgresql import ARRAY

from handbill.audience import suppressions
from handbill.audience.tables import User
from handbill.kit.db.work import Work


def ids_by_address(
    work: Work, hashes: Collection[bytes], *, only_opted_in: bool = False
) -> defaultdict[bytes, list[str]]:
    ids = defaultdict(list)
    if hashes:
        wanted = any_(bindparam("hashes", list(hashes), ARRAY(LargeBinary)))
        hashed = suppressions.USER_ADDRESS_HASH
        found = select(hashed, User.id).where(hashed == wanted)
        if only_opted_in:
            found = found.where(~User.marketing_opt_out)
        for address, id in work.session.execute(found):
            ids[address].append(id)
    return ids
