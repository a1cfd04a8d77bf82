"""Files whose encoding or delimiter a general-purpose detector gets wrong."""

import pytest

from handbill.audience.importing import reading
from handbill.audience.importing.meanings import Meaning
from handbill.audience.importing.report import ConsentWarnings
from handbill.kit.errors import Invalid

UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
WESTERN = ["Bo", "é", "Ää Öö", "ÉLODIE CÔTÉ", "Šárka Žák", "Mª Ángeles", "Café™ €5", "Þór Weiß"]
WORLDWIDE = ["王小明", "Иван Петров", "محمد علي", "Łukasz Żółć", "Nguyễn Thị Ánh", "🛒🛒"]


def read(data):
    """Gives the rows, and the lines that were warned about."""
    warned = []
    file = reading.open_file(data, {}, lambda line, _: warned.append(line))
    taken = [column for column in file.columns if column.taken_for != Meaning.IGNORE]
    rows = file.rows(lambda *_: None, ConsentWarnings())
    return [{each.taken_for: row.source[each.number - 1] for each in taken} for row in rows], warned


@pytest.mark.parametrize("encoding", [*UNICODE, "cp1252"])
def test_names_are_read_as_written_in_short_and_long_files(encoding):
    for name in WESTERN if encoding == "cp1252" else WESTERN + WORLDWIDE:
        # The ending makes the length odd or even, and only an even one can pass for UTF-16.
        for count, ending in ((1, ""), (1, "\n"), (300, ""), (300, "\n")):
            file = '"id";"name"' + f'\r\n"7";"{name}"' * count + ending
            rows, warned = read(file.encode(encoding))
            assert rows == [{"id": "7", "name": name}] * count
            assert warned == ([2] if encoding == "cp1252" and not name.isascii() else [])


@pytest.mark.parametrize(("encoding", "warned"), [("utf-8", []), ("cp1252", [5002])])
def test_one_accent_at_the_end_of_a_long_file_is_noticed(encoding, warned):
    rows, lines = read(("id,name\n" + "1,Ann\n" * 5000 + "2,Zoë\n").encode(encoding))
    assert (rows[-1]["name"], lines) == ("Zoë", warned)


def test_a_cell_that_names_an_encoding_is_only_text():
    assert read(b"id,name\n1,charset=cp1252") == ([{"id": "1", "name": "charset=cp1252"}], [])


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_stray_zero_byte_spoils_only_its_own_row(encoding):
    rows, _ = read("id,name\n1,Zoë\n2,B\0o\n".encode(encoding))
    assert [row["name"] for row in rows] == ["Zoë", "B\0o"]


@pytest.mark.parametrize("ending", [b"", b"\n"])
def test_utf8_joined_to_windows_1252_is_refused_at_the_join(ending):
    with pytest.raises(Invalid, match="encoding at line 3"):
        read("id,name\n1,Zoë\n".encode() + "2,Zoë".encode("cp1252") + ending)


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le"])
def test_utf16_that_is_cut_inside_a_character_is_refused(encoding):
    with pytest.raises(Invalid, match="unknown encoding"):
        read("name,id\nAnn,1\n".encode(encoding)[:-1])


@pytest.mark.parametrize(
    ("file", "row"),
    [
        ("id\n7\n", {"id": "7"}),
        ("id;Name, Vorname;name\n7;Roth, Eva;Eva\n", {"id": "7", "name": "Eva"}),
        ("id,name,tags (a;b)\n7,Eva,a;b\n", {"id": "7", "name": "Eva"}),
        ("Users, by ID\n\nid\tsegments\n7\ta,b;c\n", {"id": "7", "segments": "a,b;c"}),
        ('"User\nID"|name\n7|Roth, Eva\n', {"id": "7", "name": "Roth, Eva"}),
    ],
)
def test_the_delimiter_is_the_one_that_gives_a_header(file, row):
    assert read(file.encode()) == ([row], [])
