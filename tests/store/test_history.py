import hashlib
import itertools
import os

import pytest

from gearcert.store.models import Arrival, Certificate, Document, Job, Measurement, SourceFile
from support.exports import bad, composite, good, header, runout, values
from support.plant import pdf_text

EARLY, LATE = "2026-03-04T08:00:00Z", "2026-03-04T09:00:00Z"


def test_a_conforming_gear_gets_a_numbered_certificate_that_is_stored_and_copied(any_plant):
    any_plant.take("a/b/gear.csv", good(), pdfs=True)
    (inspection,), (copy,) = any_plant.inspections(), any_plant.certificates()
    assert (inspection["verdict"], inspection["certificate"][-7:]) == ("conforming", "-000001")
    assert any_plant.rows(Document.pdf) == [copy.read_bytes()]
    text = pdf_text(copy)
    assert inspection["certificate"] in text
    assert hashlib.sha256(good().encode()).hexdigest() in text
    with any_plant.database.reading() as session:
        assert session.get(SourceFile, 1).content == good().encode()
    assert (any_plant.inbox / "a/b/gear.csv").exists()
    assert any_plant.count(Job) == 0


def test_other_verdicts_get_a_report_and_leave_no_gap_in_the_numbers(any_plant):
    for index, text in enumerate([good, bad, good, bad, good]):
        any_plant.drop(f"{index}.csv", text(serial=f"SN-{index}"))
    any_plant.take("junk.csv", "nothing", pdfs=True)
    assert any_plant.rows(Certificate.sequence) == [1, 2, 3]
    assert [each["certificate"] for each in any_plant.inspections(verdict="nonconforming")] == [None, None]
    assert (len(any_plant.certificates()), len(any_plant.reports())) == (3, 2)


def test_the_same_bytes_never_make_a_second_inspection(any_plant):
    any_plant.take("a.csv", good(), pdfs=True)
    any_plant.take("copy/b.csv", good(), pdfs=True)
    any_plant.take("a.csv", good(), pdfs=True)
    assert (len(any_plant.inspections(replaced_too=True)), any_plant.count(Certificate), any_plant.held()) == (1, 1, [])
    assert any_plant.rows(Arrival.path) == ["a.csv", "copy/b.csv"]


def test_the_same_bytes_under_another_gears_name_are_held(plant):
    plant.configure("[testers.default]\npath_pattern = '(?P<serial>.+)\\.csv'")
    plant.take("SN-1.csv", good(serial=None))
    plant.take("SN-2.csv", good(serial=None))
    assert [each["serial"] for each in plant.inspections()] == ["SN-1"]
    assert 'already measured as "SN-1"' in plant.held()[0]["reason"]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("runout_header", [header(), "Part number,G-1\nSerial number,SN-1\n"], ids=["full", "bare"])
def test_a_composite_and_a_runout_file_join_in_either_order(any_plant, order, runout_header):
    for name, text in [("c.csv", header(runout_grade=7) + composite()), ("r.csv", runout_header + runout())][::order]:
        any_plant.take(name, text, pdfs=True)
    (inspection,) = any_plant.inspections()
    assert (inspection["verdict"], inspection["attempt"]) == ("conforming", 1)
    assert (values(inspection)["total_radial_composite"], values(inspection)["runout"]) == (20, 16)
    assert any_plant.held() == []
    assert all(name in pdf_text(any_plant.certificates()[-1]) for name in ("c.csv", "r.csv"))


def test_the_same_serial_of_another_part_is_another_gear(plant):
    plant.take("a.csv", good())
    plant.take("b.csv", bad(part="G-2"))
    assert [each["verdict"] for each in plant.inspections()] == ["conforming", "nonconforming"]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("first", "second", "verdict"), [(bad, good, "conforming"), (good, bad, "nonconforming")])
def test_the_later_measurement_counts_whichever_file_comes_first(any_plant, order, first, second, verdict):
    for name, text in [("1.csv", first(measured_at=EARLY)), ("2.csv", second(measured_at=LATE))][::order]:
        any_plant.take(name, text)
    (current,) = any_plant.inspections()
    assert (current["verdict"], current["attempt"], current["measured_at"]) == (verdict, 2, LATE)
    (earlier,) = (each for each in any_plant.inspections(replaced_too=True) if each != current)
    assert (earlier["attempt"], earlier["replaced_by"]) == (1, current["id"])


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_a_retest_of_one_kind_keeps_the_other_in_any_order(plant, order):
    files = [
        header(measured_at=EARLY) + composite(25) + runout(7),
        header(measured_at=LATE) + composite(11),
        header(measured_at="2026-03-04T07:00:00Z") + runout(3),
    ]
    for index in order:
        plant.take(f"{index}.csv", files[index])
    (current,) = plant.inspections()
    assert (values(current)["total_radial_composite"], values(current)["runout"], current["attempt"]) == (22, 14, 2)


def test_without_a_measuring_time_the_files_own_time_orders_the_tests(plant):
    os.utime(plant.drop("new.csv", bad(measured_at=None)), (2000, 2000))
    plant.work()
    os.utime(plant.drop("old.csv", good(measured_at=None)), (1000, 1000))
    plant.work()
    (current,) = plant.inspections()
    assert (current["verdict"], plant.certificates()) == ("nonconforming", [])
    assert "no measuring time" in current["warnings"][0]


def test_a_second_certificate_names_its_attempt_and_the_one_it_replaces(plant):
    plant.take("1.csv", good(measured_at=EARLY), pdfs=True)
    plant.take("2.csv", header(measured_at=LATE) + composite(9), pdfs=True)
    first, second = plant.rows(Certificate.number)
    text = pdf_text(plant.certificates()[1])
    assert first in text
    assert second in text
    assert "attempt 2" in " ".join(text.lower().split())


def test_one_test_exported_twice_is_no_retest(plant):
    plant.take("1.csv", good())
    plant.take("2.csv", good().replace(",", ";"))
    assert [each["attempt"] for each in plant.inspections()] == [1]


def test_an_inspection_replaced_before_its_turn_draws_no_number(plant):
    plant.drop("1.csv", good(measured_at=EARLY))
    plant.take("2.csv", bad(measured_at=LATE), pdfs=True)
    assert (plant.count(Certificate), len(plant.reports())) == (0, 1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "PNG"),
        (good()[:4000], "cut off|short of"),
        (good(serial=None), "serial number is not stated"),
        (good(teeth=21), "20 readings, and the gear has 21"),
        ("", "empty"),
    ],
    ids=range(5),
)
def test_an_unusable_file_is_kept_and_held_and_stops_no_other(any_plant, text, cause):
    any_plant.drop("a.csv", text)
    any_plant.take("b.csv", good(serial="SN-2"))
    (held,) = any_plant.held()
    assert held["name"] == "a.csv"
    assert any(words in held["reason"] for words in cause.split("|"))
    assert held["sha256"] == hashlib.sha256(text if isinstance(text, bytes) else text.encode()).hexdigest()
    assert (any_plant.count(SourceFile), any_plant.count(Measurement)) == (2, 1)


def test_a_file_that_contradicts_its_gears_other_file_is_held(plant):
    plant.take("c.csv", header() + composite())
    plant.take("r.csv", header(module=3) + runout())
    assert "module as 3, and another file of this gear as 2" in plant.held()[0]["reason"]
    assert len(plant.inspections(replaced_too=True)) == 1


def test_a_serial_never_becomes_a_path(plant):
    plant.take("a.csv", good(serial="../../<b>x", part="/etc/CON"), pdfs=True)
    assert plant.inspections()[0]["serial"] == "../../<b>x"
    assert [path.name[11:] for path in plant.home.parent.rglob("*.pdf")] == ["_etc-CON_b-x.pdf"]
    assert "../../<b>x" in pdf_text(plant.certificates()[0])
