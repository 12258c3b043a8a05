"""Values without a trace are graded where a tester's profile asks for them, and the certificate says what they are."""

import json
from dataclasses import replace

import pytest

from gearcert.domain.sizes import Size
from gearcert.grading.size_drawing import SizeRequirement
from gearcert.proof.verification_report import as_lines
from gearcert.proof.verifying import verify
from gearcert.quality.registers.part_import import import_parts
from gearcert.quality.registers.part_list_rows import PartList, read_parts
from support.exports import header, runout
from support.line import at, command, decide, export
from support.plant import pdf_text

BORE = SizeRequirement(Size.OTHER, 20.0, 20.021, name="Bore")
VISUAL = SizeRequirement(Size.OTHER, unit="", name="Visual check")
RESULTS = "Fi'' (µm),30\nfi'' (µm),9\n"


@pytest.fixture
def bench(line):
    line.plant.configure("[testers.default]\nreported_values = true")
    return line


def values(lines, minutes=0, **fields):
    return header(customer="ACME", measured_at=at(minutes).isoformat(), **fields) + lines


def register(plant, *others):
    (part,) = read_parts(b"Part number,Teeth,Module,Grade\nG-1,20,2,7\n").parts
    import_parts(plant.database, PartList([replace(part, drawing=replace(part.drawing, others=others))]), actor="QE-1")


def sources(gear):
    return {each.get("name", each["quantity"]): each["source"] for each in gear["characteristics"]}


def test_a_file_of_results_issues_nothing_unless_its_testers_profile_asks_for_them(line):
    line.take("summary.csv", values(RESULTS), 0)
    assert (line.plant.inspections(), len(line.plant.held())) == ([], 1)


@pytest.mark.parametrize(
    ("lines", "source", "note"),
    [
        (RESULTS, "reported", "Reported by the instrument"),
        (RESULTS + "Entered by,OP-1\n", "entered", "Entered by OP-1"),
        ("\nTCE (in),TTE (in)\n.0012,.0004\n", "reported", "Reported by the instrument"),
    ],
)
def test_a_gear_with_only_values_gets_a_certificate_that_says_so(bench, lines, source, note):
    bench.take("results.csv", values(lines), 0)
    (path,) = bench.plant.certificates()
    verification = verify(path.read_bytes())
    assert set(sources(bench.gear()).values()) == {source}
    assert note in pdf_text(path)
    assert verification.ok
    assert f"2 {source}" in dict(as_lines(verification))["Results"]


def test_a_trace_and_a_bore_get_one_certificate(bench):
    register(bench.plant, BORE, VISUAL)
    bench.take("roll.csv", export(10, 0), 0)
    assert (bench.gear()["verdict"], bench.numbered()) == ("incomplete", 0)
    bench.take("bore.csv", values("Bore (mm),20.010\nVisual check,OK\n", 5), 5)
    (path,) = bench.plant.certificates()
    gear = bench.gear()
    assert (sources(gear)["Bore"], sources(gear)["total_radial_composite"]) == ("reported", "derived")
    assert (gear["not_inspected"], verify(path.read_bytes()).problems) == ([], [])
    assert "20.010" in pdf_text(path)
    command("audit", "replay")


@pytest.mark.parametrize("lines", ["Bore (mm),20.03", "Bore (in),.7886", "Bore,20.01\nBore,19.99", "Bore,NOK"])
def test_a_retest_of_one_value_replaces_only_that_value(bench, lines):
    register(bench.plant, BORE)
    bench.take("all.csv", values(RESULTS + "Bore,20.01\n"), 0)
    bench.take("bore.csv", values(lines + "\n", 5), 5)
    assert bench.stops() == ["not-conforming"]
    bench.take("again.csv", values("Bore,20.015\n", 10), 10)
    assert bench.stops() == []


def test_a_derived_value_decides_and_a_later_reported_failure_needs_a_person(bench):
    bench.take("bad.csv", export(25, 0, serial="SN-2"), 0)
    bench.take("claim.csv", values(RESULTS, 5, serial="SN-2"), 5)
    first = bench.gear("SN-2")["characteristics"][0]
    assert (first["value_um"], first["machine_um"], first["outcome"]) == (50, 30, "fail")
    bench.take("roll.csv", export(10, 0), 0)
    with bench.nothing_leaves():
        bench.put("dial.csv", values("Fi'' (µm),60\n", 5), 5)
    assert bench.stops()[0] == "open-question"
    decide("questions", "answer", "SN-1", "no")
    assert bench.stops() == []


def test_a_part_can_demand_raw_traces(bench):
    bench.take("results.csv", values(RESULTS, raw_traces_required="yes"), 0)
    assert bench.gear()["verdict"] == "incomplete"


@pytest.mark.parametrize(
    ("lines", "reason"),
    [("Fi'',0.03\nfi'',0.009\n", "no unit"), ("Fi'' (µm),0\n", "no gear has"), ("Humidity,45\n", "no table")],
)
def test_a_value_that_may_mean_something_else_holds_its_file(bench, lines, reason):
    bench.take("results.csv", values(lines), 0)
    assert reason in bench.plant.held()[0]["reason"]


def test_limits_in_a_header_are_no_values(bench):
    register(bench.plant, BORE)
    bench.take("limits.csv", values(RESULTS + "Bore,20.000/20.021\nBore,20 H7\nBore,20.02 max\n"), 0)
    assert bench.gear()["verdict"] == "incomplete"


@pytest.mark.parametrize(
    ("text", "is_held"), [("Bore,20.05/20.06", True), ("Bore max (mm),20.05", True), ("Bore,20.000/20.021", False)]
)
def test_a_range_beyond_the_limits_may_be_a_failed_retest(bench, text, is_held):
    register(bench.plant, BORE)
    bench.take("bore.csv", values("Bore,20.01\n"), 0)
    bench.take("results.csv", values(f"{RESULTS}{text}\n", 5), 5)
    assert bool(bench.plant.held()) is is_held
    assert bench.gear()["may_ship"] is not is_held


def test_a_figure_in_the_header_of_a_trace_replaces_no_failed_value_unasked(bench):
    register(bench.plant, BORE)
    bench.take("bore.csv", values("Bore,20.05\n"), 0)
    with bench.nothing_leaves():
        bench.put("roll.csv", export(10, 5, bore=20), 5)
    assert bench.stops()[0] == "open-question"


@pytest.mark.parametrize(
    ("lines", "verdict"),
    [
        ("Span,15.32\nSpan tolerance,±0.02\n", "incomplete"),
        ("Span,15.32\nSpan tolerance,±0.02\nSpan actual,15.40\n", "nonconforming"),
        ("Fi'' actual (µm),60\n", "nonconforming"),
        ("Span,15.30/15.34\nSpan,15.40 *\n", "nonconforming"),
    ],
)
def test_a_nominal_size_is_told_from_the_measured_one(bench, lines, verdict):
    bench.take("results.csv", values(RESULTS + lines), 0)
    assert bench.gear()["verdict"] == verdict


@pytest.mark.parametrize(
    "retest",
    ["Fi'' (µm),60,38\n", "Fi'',60\n", "Visual check,scratched\n", "Fi'' (µm),60\n" + runout()],
    ids=["two figures", "no unit", "an unknown word", "beside another trace"],
)
def test_a_retest_that_cannot_be_applied_stops_the_gear(bench, retest):
    register(bench.plant, VISUAL)
    bench.take("roll.csv", export(10, 0, visual_check="OK"), 0)
    assert bench.stops() == []
    bench.take("retest.csv", values("fi'' (µm),9\n" + retest, 5), 5)
    assert bench.stops()[0] in ("held-file", "open-question")


def test_an_older_reported_size_does_not_clear_a_trace_that_failed_on_it(bench):
    limits = {"centre_distance_min": 49.9, "centre_distance_max": 50.1}
    bench.take("dial.csv", values("Centre distance,50\n", **limits), 0)
    bench.take("roll.csv", export(10, 5, setting_distance=50.4, **limits), 5)
    with bench.nothing_leaves():
        bench.put("again.csv", export(9, 10, **limits), 10)
    assert bench.stops()[0] == "open-question"


def test_evaluate_needs_no_switch(tmp_path):
    (tmp_path / "results.csv").write_text(values(RESULTS), encoding="utf-8")
    assert json.loads(command("evaluate", tmp_path / "results.csv", "--json"))["verdict"] == "conforming"
