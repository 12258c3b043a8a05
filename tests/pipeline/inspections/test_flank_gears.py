"""Flank measurements and an instrument's results, from the inbox to the verdict."""

import pytest

from gearcert.store.models import Inspection
from support.flank_exports import FLANKS, by_place, curve_table, flank_gear, flank_header, helix, pitch_table, profile
from support.instruments import mew, mka
from support.plant import pdf_text

LATER = {3: "Zeit..: 11:00:00 / 11:09:10"}


def current(plant):
    (found,) = plant.inspections()
    return found


def test_a_whole_flank_gear_is_certified(plant):
    plant.take("gear.csv", flank_gear(), pdfs=True)
    found = current(plant)
    assert (found["verdict"], found["warnings"], plant.held()) == ("conforming", [], [])
    assert by_place(found)["helix_slope", "left", 11] == pytest.approx(-3.6 * 1.55, abs=0.002)
    (certificate,) = plant.certificates()
    assert found["certificate"] in pdf_text(certificate)


def test_a_gear_with_a_file_for_each_tooth_conforms_when_the_last_has_come(plant):
    plant.take("rest.csv", flank_header() + pitch_table() + curve_table(profile))
    for flank in FLANKS:
        for tooth in (1, 6, 16):
            assert current(plant)["verdict"] == "incomplete"
            readings = curve_table(helix, teeth=[tooth], flanks=[flank]).replace(f" tooth {tooth} {flank}", "")
            plant.take(f"{flank}-{tooth}.csv", flank_header(flank=flank, tooth=tooth) + readings)
    assert (current(plant)["verdict"], current(plant)["attempt"]) == ("conforming", 1)


@pytest.mark.parametrize("order", [("a.mka", "a.mew"), ("a.mew", "a.mka")])
def test_curves_and_results_join_in_either_order(plant, order):
    for name in order:
        plant.take(name, mka() if name.endswith("mka") else mew())
    found = current(plant)
    assert (by_place(found, "machine_um")["runout", None, None], found["attempt"], plant.held()) == (16, 1, [])


def test_a_later_runs_results_wait_for_its_curves(plant):
    plant.take("a.mka", mka())
    plant.take("a.mew", mew())
    before = plant.count(Inspection)
    plant.take("b.mew", mew(runout=16.1, codes=LATER))
    assert (plant.count(Inspection), len(plant.held())) == (before, 1)
    plant.take("b.mka", mka(codes=LATER))
    assert (by_place(current(plant), "machine_um")["runout", None, None], plant.held()) == (16.1, [])


def test_an_earlier_runs_results_are_not_shown(plant):
    plant.take("b.mka", mka(codes=LATER))
    plant.take("a.mew", mew())
    assert set(by_place(current(plant), "machine_um").values()) == {None}
