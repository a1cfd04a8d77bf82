"""Records whose data an import's answer may quote, so that erasure can blank a stored answer.

A row may be about somebody whom the host has not sent yet. So an address is also recorded as its
stand-in's id, which erasure works out from a user's address.
"""

from collections.abc import Iterable
from itertools import islice

from handbill.audience import spellings, stand_ins, suppressions
from handbill.audience.address_lookup import ids_by_address
from handbill.audience.importing.reading import CsvFile, JsonFile
from handbill.audience.importing.rows import Row
from handbill.kit.db.work import Work
from handbill.kit.text import is_storable

_MOST_ADDRESSES_IN_A_ROW = 3


def add_rows(work: Work, file: CsvFile | JsonFile, rows: Iterable[Row]) -> None:
    hashes = set()
    for row in rows:
        keys = row.user or file.keys_of(row)
        if keys.get("id"):
            work.answer_owners.add(keys["id"])
        if keys.get("email"):
            hashes.add(suppressions.address_hash(keys["email"]))
        if isinstance(row.source, list):  # A shifted row has its address in another column.
            hashes |= hashes_in(row.source)
    add_addresses(work, hashes)


def hashes_in(cells: Iterable[object]) -> set[bytes]:
    addresses = (one for one in cells if isinstance(one, str) and "@" in one and is_storable(one))
    return set(map(spellings.hash_as_spelt, islice(addresses, _MOST_ADDRESSES_IN_A_ROW)))


def add_addresses(work: Work, hashes: set[bytes]) -> None:
    holders = ids_by_address(work, hashes)
    work.answer_owners.update(map(stand_ins.id_for_hash, hashes), *holders.values())
