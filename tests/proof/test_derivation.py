"""A valid signature is not enough: what a PDF states must follow from what it carries."""

import hashlib
from dataclasses import replace

import pytest

from gearcert.grading.characteristics import Verdict
from gearcert.grading.decision import Outcome
from gearcert.pipeline.certificates import lot_issuing
from gearcert.pipeline.certificates.lot_selection import LotSelection
from gearcert.pipeline.measurements import held_files
from gearcert.proof import attachments, record, verification_report
from gearcert.proof.attachments import attachments_of
from gearcert.proof.verifying import verify
from gearcert.quality.registers.part_import import import_parts
from gearcert.quality.registers.part_list_rows import read_parts
from support.exports import bad, composite, good, header, runout
from support.flank_exports import flank_gear
from support.instruments import lvm, mew, mka, tdms
from support.issuing import Issued, problems
from support.plant import gearcert

GUARDED = "# Runout limit: 20\n# Decision rule: undecided\n# Runout uncertainty: 0.5\n"
GEARS = {
    "nonconforming": {"a.csv": bad()},
    "not assessed": {"a.csv": good(grade=None)},
    "incomplete": {"a.csv": header() + runout()},
    "German": {"a.csv": bad(language="de")},
    "inches": {"a.csv": good(module=None, diametral_pitch=12.7)},
    "guarded": {"a.csv": GUARDED + header(grade=None) + runout(9.9)},
    "long and foreign names": {"a.csv": good(part="Шестерня-" + "7" * 60, serial="齿轮 ffi <b>&", lot="Łódź  1")},
    "no serial and no time": {"a.csv": good(serial=None, sequence=4, measured_at=None)},
    "a retest of one kind": {"a.csv": bad(), "b.csv": header(measured_at="2026-03-05T08:00:00Z") + composite()},
    "flanks": {"a.csv": flank_gear()},
    "failing flanks in German inches": {"a.csv": flank_gear(grade=4, language="de", module=None, diametral_pitch=12.7)},
    "Klingelnberg": {"a.mka": mka(), "a.mew": mew()},
    "LabVIEW": {"a.lvm": lvm()},
    "TDMS": {"a.tdms": tdms()},
}


def verified(plant):
    """Every PDF of the site, of which there must be one."""
    found = [verify(path.read_bytes()) for path in plant.certificates() + plant.reports()]
    assert found
    assert [(each.problems, each.derived) for each in found] == [([], True)] * len(found)
    return found


@pytest.mark.parametrize("name", GEARS)
def test_whatever_the_service_issues_verifies(plant, name):
    for path, content in GEARS[name].items():
        plant.take(path, content, pdfs=True)
    gears = [found.record.gears[0] for found in verified(plant)]
    assert max(len(gear.sources) for gear in gears) == len(GEARS[name])
    assert any(gear.specification.inches for gear in gears) == ("inches" in name)


def test_a_real_instruments_files_verify(plant, shared):
    for name in ("wheel-z52.mka", "wheel-z52.mew"):
        plant.configure('[testers.default]\nfields = { serial = "1" }')
        plant.take(name, (shared / "samples" / "klingelnberg" / name).read_bytes(), pdfs=True)
    assert max(len(found.record.gears[0].sources) for found in verified(plant)) == 2


def test_a_report_is_said_to_be_no_certificate(plant):
    plant.take("a.csv", bad(), pdfs=True)
    said = dict(verification_report.as_lines(*verified(plant)))
    assert said["Document"] == "A report, and not a certificate: G-1 SN-1 is nonconforming."


def test_the_register_the_profile_and_what_people_gave_are_allowed_for_and_named(plant):
    parts = read_parts(b"Part number,Revision,Teeth,Module,Grade\nG-1,B,20,2,8\n")
    import_parts(plant.database, parts, actor="quality", reason="drawing")
    plant.configure("[testers.DF-1]\nscale = 1.1\nuncertainty = { total_radial_composite = 2 }")
    plant.take("DF-1/a.csv", good(serial=None))
    held_files.retry(plant.site, plant.database, 1, actor="quality", reason="label", supplied={"serial": "007"})
    plant.work()
    done = gearcert("correct", "007", "lot=L-2", "--by", "Quality", "--reason", "mistyped")
    assert done.returncode == 0, done.stderr
    notes = " ".join(verified(plant)[1].notes)
    for named in ("part register", "other requirements", "serial = 007", "corrected the lot", "readings by 1.1"):
        assert named in notes


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"value_um": 19.99}, "the value is stated as 19.99 µm, and the data give 20 µm"),
        ({"limit_um": 54.3}, "the limit is stated as 54.3 µm, and the data give 38.37"),
        ({"achieved_grade": 4}, "the achieved grade is stated as 4, and the data give 6"),
        ({"outcome": Outcome.INFORMATIVE}, "the outcome is stated as informative, and the data give pass"),
    ],
)
def test_a_result_that_page_and_json_agree_on_must_still_follow_from_the_data(issued, changes, named):
    found = verify(issued.signed(issued.with_line(**changes)))
    (problem,) = found.problems
    assert found.intact
    assert named in problem.message


def with_source(issued, text):
    (source,) = issued.content.sources
    swapped = replace(source, content=text.encode(), sha256=hashlib.sha256(text.encode()).hexdigest())
    return issued.signed(replace(issued.content, sources=(swapped,)))


@pytest.mark.parametrize(
    ("source", "named"),
    [
        (bad(), "The verdict is stated as conforming, and the data give nonconforming"),
        (good(serial="SN-2"), 'The serial is stated as "SN-1", and "Prüfung 齿轮.csv" gives "SN-2"'),
        (good(lot="L-2"), 'The lot is stated as "L-1", and the files give "L-2"'),
        (good(grade=4), "differs from the files' in its requirements"),
        (good(module=1), "differs from the files' in its gear"),
        ("nothing", "Prüfung 齿轮.csv"),
    ],
    ids=["verdict", "serial", "lot", "grade", "module", "unreadable"],
)
def test_the_attached_file_must_be_of_this_gear_and_give_these_results(issued, source, named):
    assert named in problems(with_source(issued, source))


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda stated: stated["gears"][0]["characteristics"].pop(1), "follows from the data, and is not stated"),
        (lambda stated: stated["gears"][0]["sources"].clear(), "names no source file"),
        (lambda stated: stated["gears"][0]["sources"][0].update(attachment=None), "is not attached"),
        (lambda stated: stated["gears"][0]["specification"].update(origin="register"), "in its origin"),
        (lambda stated: stated["gears"][0]["specification"].update(standard="none"), "none"),
        (lambda stated: stated["gears"][0].update(verdict="fine"), "gears.0.verdict"),
        (lambda stated: stated["gears"].clear(), "cannot be of 0 gears"),
        (lambda stated: stated.update(version=2), "needs a newer gearcert"),
    ],
)
def test_a_signed_json_that_is_incomplete_or_absurd_fails(issued, change, named):
    assert named in problems(issued.with_json(change))


def test_the_page_must_state_what_the_data_give(issued):
    content = issued.content
    for page, named in (
        (issued.with_line(value_um=2.0), "Total radial composite deviation F_i″ as the results have it: 20.0 38.4"),
        (issued.with_line(value_um=120.0), "Total radial composite deviation"),
        (issued.with_line(1, limit_um=99.0), "Tooth-to-tooth"),
        (replace(content, number=content.number + "1"), "the number"),
        (replace(content, header=replace(content.header, serial="SN-11")), 'the serial "SN-1"'),
        (issued.with_evaluation(verdict=Verdict.NONCONFORMING), "the verdict conforming"),
    ):
        found = verify(issued.signed(page, attachments_of(content))).problems
        assert {problem.check for problem in found} == {"page"}
        assert any(named in problem.message for problem in found), found


def test_each_tooth_on_the_later_pages_counts(plant):
    plant.take("a.csv", flank_gear(), pdfs=True)
    issued = Issued(plant)
    places = [(line.quantity, line.flank, line.tooth) for line in issued.content.evaluation.characteristics]
    page = issued.with_line(places.index(("profile_total", "left", 6)), value_um=0.1)
    assert "left flank, tooth 6" in problems(issued.signed(page, attachments_of(issued.content)))


def test_past_the_size_limit_only_hashes_are_attached_and_verify_says_so(issued, monkeypatch):
    monkeypatch.setitem(record.MAX_RAW_BYTES, "certificate", 1000)
    found = verify(pdf := issued.signed())
    assert (found.ok, found.derived, "NOT derived again" in found.notes[0]) == (True, False, True)
    assert "stated to pass with 50 µm" in problems(issued.signed(issued.with_line(value_um=50.0)))
    monkeypatch.undo()
    assert "is not attached" in problems(pdf)


@pytest.mark.parametrize(("pattern", "refused"), [("(?P<serial>(a+)+)$", True), ("(?P<serial>b+)$", False)])
def test_a_path_pattern_that_would_match_for_years_is_refused(issued, pattern, refused):
    def change(stated):
        source = stated["gears"][0]["sources"][0]
        source["name"], source["profile"]["path_pattern"] = "a" * 80 + ".csv", pattern

    assert ("path_pattern takes more than the limit" in problems(issued.with_json(change))) == refused


def certify_lot(plant):
    plant.configure("[release]\nper_gear_pdfs = false")
    plant.take("1.csv", good(serial="SN-1", order="PO-1"))
    plant.take("2.csv", header(serial="Łódź " + "7" * 120, order="PO-1", lot="L-2") + composite(12) + runout())
    plant.take("3.csv", flank_gear(serial="SN-1", part="G-2", order="PO-1"))
    with plant.database.writing() as session:
        lot_issuing.certify(session, plant.site, LotSelection(order="PO-1"), None, None, None, actor="quality")
    plant.work()
    (path,) = plant.certificates()
    return path.read_bytes()


def test_each_gear_of_a_lot_certificate_is_derived_again(plant):
    found = verify(certify_lot(plant))
    assert (found.problems, found.derived, len(found.record.gears)) == ([], True, 3)
    assert found.record.lot["counts"]["listed"] == 3


def test_a_lot_certificate_fails_for_a_gear_that_is_wrong_or_not_on_the_page(plant, monkeypatch):
    def forged(gears, honest=attachments.lot_attachments, **facts):
        gear = next(gear for gear in gears if (gear.header.part, gear.header.serial) == ("G-1", "SN-1"))
        first, *lines = gear.evaluation.characteristics
        wrong = replace(gear.evaluation, characteristics=(replace(first, value_um=2.0), *lines))
        extra = replace(gear, header=replace(gear.header, serial="SN-9"))
        return honest([extra, *(replace(gear, evaluation=wrong) if each is gear else each for each in gears)], **facts)

    monkeypatch.setattr(attachments, "lot_attachments", forged)
    found = problems(certify_lot(plant))
    assert '"SN-1": Total radial composite deviation F_i″: the value is stated as 2 µm' in found
    assert 'The page does not state the values of "SN-1"' in found
    assert 'The page does not state the serial "SN-9"' in found


def test_a_large_lot_carries_hashes_in_place_of_its_raw_data(plant, monkeypatch):
    monkeypatch.setitem(record.MAX_RAW_BYTES, "lot certificate", 20_000)
    found = verify(certify_lot(plant))
    assert (found.ok, found.derived, "NOT derived again" in found.notes[0]) == (True, False, True)
    assert {source.attachment for gear in found.record.gears for source in gear.sources} == {None}
