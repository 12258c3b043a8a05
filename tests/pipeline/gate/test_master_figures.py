"""A size is graded with the master gear's figures for the time of its test, and ships on no others."""

import pytest

from gearcert.common.errors import InputError
from support.bench import parts
from support.line import command, decide, export

SIZE = {"setting_distance": 60, "master_gear": "MG-1"}


def calibrate(radius, certificate="K-1", day="2026-01-01"):
    days = ("--calibrated-on", day, "--valid-until", "2026-12-31")
    options = ("--kind", "master-gear", "--certificate", certificate, *days, "--test-radius", radius)
    return command("gauges", "add", "MG-1", *options)


def radius(line):
    return next(each["value"] for each in line.gear()["characteristics"] if each["quantity"] == "test_radius")


@pytest.mark.parametrize("is_registered", [True, False])
def test_a_corrected_calibration_stops_the_gear_until_it_is_graded_again(line, is_registered):
    line.plant.configure("[release]\nper_gear_pdfs = false")
    if is_registered:
        parts(line.plant, "Part number,Teeth,Module,Grade,Test radius\nG-1,20,2,7,19.9/20.1\n")
    calibrate("40.02")
    calibrate("40.5", "K-2", "2026-06-01")
    line.take("roll.csv", export(10, 0, test_radius="19.9/20.1", **SIZE), 0)
    assert (radius(line), line.stops()) == (pytest.approx(60 - 40.02), [])
    decide("gauges", "void", 1)
    assert "parts reassess G-1" in calibrate("40.03")
    assert line.stops() == ["other-master-figures"]
    decide("parts", "reassess", "G-1")
    assert (radius(line), line.stops()) == (pytest.approx(60 - 40.03), [])
    command("audit", "replay")


def test_a_list_gives_a_masters_figures_in_any_unit(line):
    path = line.plant.home / "gauges.csv"
    titles = "Gauge,Kind,Certificate,Calibrated on,Valid until,Teeth,Thickness allowance (µm),Test radius (in)"
    path.write_text(f"{titles}\nMG-1,master,K-1,2026-01-01,2026-12-31,40,-12,1.5\n", encoding="utf-8")
    assert "z 40, thickness allowance -0.012 mm, test radius 38.1 mm" in command("gauges", "import", path)


def test_a_later_calibration_cannot_drop_the_masters_allowance(line):
    days = ("--calibrated-on", "2025-06-01", "--valid-until", "2026-05-31")
    command(
        "gauges",
        "add",
        "MG-1",
        "--kind",
        "master-gear",
        "--certificate",
        "K-0",
        *days,
        "--thickness-allowance",
        "-0.02",
    )
    with pytest.raises(InputError, match=r"thickness allowance of -0\.02, and this one states none"):
        calibrate("40.02")
