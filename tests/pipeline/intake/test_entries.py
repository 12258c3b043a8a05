"""Typed values become a source file, and none of them is dropped or counted twice."""

import pytest

from gearcert.common.errors import InputError
from gearcert.domain.person import Person
from gearcert.pipeline.intake.entries import EntryHeader, enter_values, entry_sheet
from gearcert.proof.verifying import verify
from gearcert.store.models import Measurement, SourceFile
from support.bench import characteristics, enter, parts
from support.line import Line, command, export
from support.plant import pdf_text

OTHERS = ("Bore=20,012", "Hardness=60 HRC", "Visual check=pass")
ALL = ("TCE=30", "fi''=0.009 mm", *OTHERS)


@pytest.fixture
def line(plant):
    plant.configure("[release]\nper_gear_pdfs = false")
    parts(plant)
    characteristics(plant)
    return Line(plant)


def test_a_gear_with_only_typed_values_gets_a_certificate_that_says_by_whom(line):
    line.plant.configure()
    assert enter(*ALL)["may_ship"]
    (path,) = line.plant.certificates()
    assert "Entered by OP-1" in pdf_text(path)
    assert "(entry)" not in pdf_text(path)
    assert verify(path.read_bytes()).problems == []
    command("audit", "replay")


def test_a_trace_and_typed_values_get_one_certificate(line):
    line.plant.configure()
    line.take("roll.csv", export(10, 0), 0)
    with pytest.raises(InputError, match='lot is "L-1"'):
        enter(*OTHERS, "--lot", "L-2")
    gear = enter(*OTHERS)
    assert {each["source"] for each in gear["characteristics"]} == {"derived", "entered"}
    assert (gear["lot"], gear["not_inspected"], len(line.plant.certificates())) == ("L-1", [], 1)


def test_the_last_typed_value_decides_and_a_repeat_counts_once(line):
    assert enter(*ALL, "--lot", "L-1")["may_ship"]
    assert enter(*ALL, "--lot", "L-1")["known"]
    assert enter("Bore=20.03", "Visual check=fail")["verdict"] == "nonconforming"
    assert line.plant.count(Measurement) == 2
    assert enter("TCE=31", "TTE=8", "Bore=20.01", "Hardness=59")["lot"] == "L-1"


def test_a_failed_check_that_is_checked_again_raises_no_question(line):
    enter(*ALL[:-1], "Visual check=fail")
    assert enter("Visual check=pass")["may_ship"]


@pytest.mark.parametrize(
    "value", ["Bore=20.0.1", "Bore=pass", "Boar=20", "Hardness=600 HV", "TCE=0.03", "TCE=0", "Visual check=1", "Lot=7"]
)
def test_a_value_that_cannot_be_used_records_nothing(line, value):
    with pytest.raises(InputError):
        enter("TTE=9", value)
    assert line.plant.count(SourceFile) == 0


def test_a_text_adds_no_field(line):
    serial = 'A","Customer","X; Lot: 9'
    gear = enter(*ALL, "--order", "7\nCustomer,X", serial=serial)
    assert (gear["serial"], gear["customer"], gear["lot"]) == (serial, None, None)


def test_the_named_gauge_must_be_in_calibration(line):
    days = ("--calibrated-on", "2020-01-01", "--valid-until", "2020-12-31")
    command("gauges", "add", "DG-1", "--kind", "tester", "--certificate", "K-1", *days)
    assert enter(*ALL, "--gauge", "DG-1")["stops"][0]["kind"] == "no-calibration"


def test_every_field_of_the_form_reaches_its_requirement(plant):
    titles = "Part number,Teeth,Module,Face width,Standard,Grade,Span (mm),Teeth spanned,Nick limit (µm)"
    parts(plant, f"{titles}\nG-1,20,2,20,ISO 1328-1:1995,8,15.2/15.3,3,10\n")
    with plant.database.reading() as session:
        fields = entry_sheet(session, EntryHeader("G-1", "SN-1")).fields
    typed = [(field.label, "15,25" if field.unit == "mm" else "3") for field in fields]
    enter_values(plant.site, plant.database, EntryHeader("G-1", "SN-1"), typed, Person("OP-1", "OP-1"))
    (gear,) = plant.inspections()
    assert (gear["verdict"], gear["warnings"], len(gear["characteristics"])) == ("conforming", [], len(fields))


def test_a_customers_demand_for_raw_traces_holds_and_is_not_corrected_away(line):
    command("customers", "set", "ACME", "raw_traces_required=yes")
    with pytest.raises(InputError, match="Raw traces are required"):
        enter(*ALL, "--customer", "ACME")
    line.take("roll.csv", export(10, 0), 0)
    assert enter(*OTHERS)["may_ship"]
    with pytest.raises(InputError, match="drop the demand for raw traces"):
        command("correct", "SN-1", "customer=OTHER", "--by", "QE-1", "--reason", "mixed up")


@pytest.mark.parametrize(
    "retest",
    [
        "Bore (mm),>20.05",
        "Bore (mm),<19.9",
        "Hardness (HRC),60\nHardness (HRA),60",
        "Bore,20.01\nBore (in),20.01",
    ],
)
def test_a_retest_that_cannot_be_read_is_held_beside_other_values(line, retest):
    line.plant.configure("[testers.default]\nreported_values = true\n[release]\nper_gear_pdfs = false")
    assert enter(*ALL)["may_ship"]
    line.take("bench.csv", f"Part number,G-1\nSerial number,SN-1\n{retest}\nVisual check,OK\n")
    assert line.stops() == ["held-file"]
