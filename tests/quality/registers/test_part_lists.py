import io
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gearcert.common.errors import InputError
from gearcert.quality.registers.part_list_rows import PartListOptions, read_parts
from gearcert.quality.registers.part_list_template import template
from gearcert.readers.lists.listing import ListError

EXAMPLE = (Path(__file__).parents[3] / "examples" / "parts.csv").read_bytes()
HEADING = "Part number,Teeth,Module,Grade"
CLEAN = "Part number,Part name,Teeth,Module,Grade,Runout limit\n007,Rad groß,20,1.125,7,12.5\nG-2,Ring,30,2,8,\n"
EXPECTED = {
    "007": {"name": "Rad groß", "teeth": 20, "module": 1.125, "grade": 7, "runout.limit_um": 12.5},
    "G-2": {"name": "Ring", "teeth": 30, "module": 2, "grade": 8},
}
GERMAN = (
    "Teileliste Verzahnung;;;;;;\r\n;;;;;;\r\n"
    "Nr;Sachnummer;Benennung;Zähnezahl;Modul;Qualität;Rundlauf Toleranz;Lagerort\r\n;;;;[mm];;[mm];\r\n"
    '1;007;"Rad\r\ngroß";20;1,125;7;0,0125;Halle A\r\n;;;;;;;\r\n2;G-2;Ring;30;2;8;;Halle B\r\n'
    "Summe;;;50;;;;\r\nStand: 04.03.2026;;;;;;;\r\n"
)


def facts(content, **reading):
    parts = read_parts(content.encode() if isinstance(content, str) else content, PartListOptions(**reading)).parts
    return {part.number: part.facts() for part in parts}


def problems(content, **reading):
    with pytest.raises(ListError) as caught:
        facts(content, **reading)
    return caught.value.problems


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        "sep=|\r" + CLEAN.replace(",", "|").replace("\n", "\r") + "\x1a",
        CLEAN.replace("Part number,Part name", "Number,Name").replace("007", '="007"'),
        CLEAN.replace("1.125", '"1,125"').replace("12.5", '"12,5"'),
        CLEAN.replace("G-2", CLEAN.splitlines()[0] + "\nG-2") + "2 parts in all\n",
        CLEAN.replace("8,\n", "8,-\n").replace(",", "   "),
        GERMAN.encode("cp1252"),
    ],
    ids=range(9),
)
def test_a_list_gives_the_same_parts_however_it_was_saved(content):
    assert facts(content) == EXPECTED


def test_every_sheet_with_a_heading_is_read_and_the_others_are_named():
    heading = CLEAN.splitlines()[0].split(",")
    content = workbook(
        Cover=[["Our gears"]],
        Spur=[["Spur gears"], [], heading, ["007", "Rad\ngroß", 20, 1.125, 7, "12,5", "a note beside the table"]],
        Rings=[[None, *heading], [None, "G-2", "Ring", 30, 2, 8]],
    )
    assert facts(content) == EXPECTED
    assert list(facts(content, sheets=["Rings"])) == ["G-2"]
    assert 'sheet "Cover"' in read_parts(content).notes[0]


def test_what_is_passed_over_is_told():
    notes = " ".join(read_parts(GERMAN.encode("cp1252")).notes)
    assert all(word in notes for word in ("Windows-1252", '"Lagerort"', "row 8", "row 9"))


def test_all_errors_are_told_at_once_by_row_and_column():
    rows = ["A-1,twenty,2,x", "A-2,20,2,3", "A-3,20,12,7", ",20,2,7", "A-5,20,,7", "A-6,20,2,5,7", "A-7,20,2,7", "A-8"]
    found = problems("\n".join([HEADING, *rows, "A-7,20,2,8", "A-9,0,2,#N/A", ""]))
    assert [(problem.row, problem.column) for problem in found] == [
        *[(2, "B"), (2, "D"), (3, "D"), (4, "C"), (5, "A"), (6, "C"), (7, None), (9, "B"), (10, None)],
        *[(11, "D"), (11, "B")],
    ]
    assert "no grade 3" in found[2].cause
    assert "from 0.2 to 10 mm" in found[3].cause
    assert "also in row 8" in found[8].cause
    assert not any("tester" in problem.remedy or "Export" in problem.remedy for problem in found)


@pytest.mark.parametrize("title", ["Runuot grade", "Runout", "Tol.", "AGMA", "Helix angel", "FI'' limit"])
def test_an_unknown_column_that_may_bear_on_the_verdict_is_left_out_only_on_request(title):
    content = f"{HEADING},{title}\nA-1,20,2,7,9\n"
    assert [(problem.row, problem.column) for problem in problems(content)] == [(1, "E")]
    assert facts(content, ignored_columns=[title]) == {"A-1": {"teeth": 20, "module": 2, "grade": 7}}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (f"{HEADING},Runout limit\nA-1,20,2,7,0.03\n", "has no unit"),
        (f"{HEADING},Face width,Unit\nA-1,20,2,7,1.5,inch\n", "the row's unit"),
        (f"{HEADING},Type\nA-1,20,2,7,helical\n", "helix angle is not stated"),
        (f"{HEADING},Type\nA-1,20,2,7,bevel\n", "not a cylindrical gear"),
        (f"Tolerance basis: table\n{HEADING}\nA-1,20,2,7\n", "above the heading"),
        (f",,,Runout,\n{HEADING},Remark\nA-1,20,2,7,\n", "above the heading"),
        (f"{HEADING}\nA-1,20,2", "may be cut off"),
        (f"{HEADING}\n4.71123E+11,20,2,7\n", "a spreadsheet has rounded"),
        (f'{HEADING}\n"A-1,20,2,7\nA-2,20,2,7\n', "row 2: a quotation mark"),
        (workbook(Parts=[HEADING.split(","), ["A-1", 20, 2, "=3+4"]]), "without its result"),
        ("Name,Price\nGear,3\n", "row is a heading"),
        (template(), "no rows"),
        (CLEAN.encode().replace(b"Ring", b"R\xe4der"), "line 3: the text is UTF-8 elsewhere"),
    ],
    ids=range(13),
)
def test_what_could_be_misread_is_refused_with_its_cause(content, cause):
    with pytest.raises(InputError, match=cause):
        facts(content)


def test_an_ambiguous_number_or_code_page_is_decided_by_an_option():
    content = "Part;Name;Teeth;Module\n12.34;Шестерня;20;1,125\n".encode("cp1251")
    with pytest.raises(InputError, match="--encoding"):
        facts(content)
    with pytest.raises(InputError, match="not known"):
        facts(content, encoding="klingon")
    assert "--decimal" in problems(content, encoding="cp1251")[0].remedy
    assert facts(content, encoding="cp1251", decimal=",") == {
        "12.34": {"name": "Шестерня", "teeth": 20, "module": 1.125}
    }


def test_accents_and_digits_are_read_alike_however_they_were_typed():
    assert facts(f"{HEADING}\nRe\u0301-1,２０,２．５,7\n") == {"Ré-1": {"teeth": 20, "module": 2.5, "grade": 7}}


def test_a_type_column_tells_internal_from_external():
    found = facts(f"{HEADING},Type\nA-1,60,2,7,Internal\nA-2,60,2,7,außen\nA-3,60,2,7,pinion\n")
    assert [part.get("internal") for part in found.values()] == [True, False, None]


def test_the_template_and_the_example_can_be_imported():
    assert facts(template().replace("# EXAMPLE", "A-1"))["A-1"]["grade"] == 8
    assert facts(EXAMPLE)["004711"]["module"] == 25.4 / 16


@given(st.integers(0, len(EXAMPLE)), st.integers(0, 40), st.binary(max_size=3) | st.sampled_from([b'"', b",", b"\n"]))
def test_a_damaged_list_gives_parts_or_our_own_error(start, length, patch):
    try:
        parts = read_parts(EXAMPLE[:start] + patch + EXAMPLE[start + length :]).parts
    except InputError as error:
        assert error.remedy
    else:
        assert all(part.number and part.drawing.teeth for part in parts)
