"""Which tests of the history a trend takes, and how it is shown."""

import re
from datetime import UTC, datetime, timedelta

import pytest

from gearcert.quality.trends import drift_warnings
from gearcert.quality.trends.drift_warnings import current_drift_warnings
from gearcert.quality.trends.first_tests import TrendScope
from gearcert.quality.trends.part_trends import Yield, compute_trends
from support import exports, flank_exports
from support.plant import gearcert, gearcert_json


def at(hour):
    return f"2026-03-04T{hour:02d}:00:00Z"


def studied(plant, *scope):
    with plant.database.reading() as session:
        return compute_trends(session, TrendScope("G-1"), *scope)


def values(found):
    return {(each.subject.key, each.tester): [point.value for point in each.points] for each in found.series}


def warnings(plant):
    with plant.database.reading() as session:
        return current_drift_warnings(session, plant.site)


def test_each_quantity_counts_once_by_its_first_test_and_for_the_tester_that_measured_it(any_plant):
    def header(hour, tester, serial="SN-1"):
        return exports.header(measured_at=at(hour), tester=tester, serial=serial, runout_grade=7)

    any_plant.take("first.csv", header(1, "DF-1") + exports.composite(25))
    any_plant.take("joined.csv", header(2, "RO-1") + exports.runout(8))
    any_plant.take("retest.csv", header(3, "DF-2") + exports.composite(10))
    any_plant.take("later.csv", header(5, "DF-1", "SN-2") + exports.composite(7) + exports.runout(5))
    any_plant.take("came-late.csv", header(4, "df 1", "SN-2") + exports.composite(6))
    any_plant.take("open.csv", header(6, "DF-1", "SN-3") + exports.composite(9))
    found = studied(any_plant)
    assert {key: each for key, each in values(found).items() if key[0] in ("total_radial_composite", "runout")} == {
        ("total_radial_composite", "DF-1"): [50, 12, 18],
        ("runout", "RO-1"): [16],
        ("runout", "DF-1"): [10],
    }
    assert (found.gears, found.yields) == (3, Yield(judged=2, first_pass=1, final=2))
    assert values(studied(any_plant, 1))["total_radial_composite", "DF-1"] == [18]
    period = studied(any_plant, None, datetime.fromisoformat(at(3)), datetime.fromisoformat(at(6)))
    assert values(period)["total_radial_composite", "df 1"] == [12]


def test_a_correction_moves_a_gear_to_its_lot_and_adds_no_point(plant):
    plant.take("a.csv", exports.good(), pdfs=True)
    done = gearcert("correct", "SN-1", "lot=L-9", "--by", "QE", "--reason", "mistyped")
    assert done.returncode == 0, done.stderr
    assert [point.lot for point in studied(plant).series[0].points] == ["L-9"]


def test_teeth_in_files_of_their_own_give_one_point_and_a_tooth_scanned_again_does_not_change_it(plant):
    teeth = sorted(flank_exports.SCANNED)
    for hour, (tooth, like) in enumerate([*zip(teeth, teeth, strict=True), (teeth[-1], 2)]):
        curve = flank_exports.curve_table(flank_exports.profile, teeth=[like], flanks=["left"])
        header = flank_exports.flank_header(measured_at=at(hour), flank="left", tooth=tooth)
        plant.take(f"{hour}.csv", header + curve.replace(f" tooth {like} left", ""))
    steepest = -6.9 / 2 * flank_exports.steepness("left", teeth[-1])
    assert values(studied(plant))["profile_slope.left", ""] == [pytest.approx(steepest, abs=0.01)]


def test_gears_with_another_limit_are_charted_and_left_out_of_the_figures(web):
    for hour, (grade, eccentricity) in enumerate([(9, 30), (7, 10), (7, 12)]):
        header = exports.header(serial=f"<b>{hour}", grade=grade, measured_at=at(hour))
        web.plant.take(f"{hour}.csv", header + exports.composite(eccentricity))
    page = web.logged_in("viewer").get("/trends?part=G-1&quantity=total_radial_composite").text
    assert re.findall(r'href="/gears/(\d+)"', page) == ["1", "2", "3"]
    assert "<title>&lt;b&gt;0: 60.00 µm" in page
    assert "leave out the 1 " in page
    total = gearcert_json("trends", "G-1")["series"][0]
    assert (total["gears"], total["median_um"], total["limit_um"]) == (3, 22, pytest.approx(exports.TOTAL_LIMIT))


def test_a_drift_is_warned_of_once_it_shows_and_while_the_part_is_made(any_web, monkeypatch):
    plant, start = any_web.plant, datetime.now(UTC) - timedelta(days=2)
    for index in range(32):
        header = exports.header(serial=index, tester="DF-1", measured_at=(start + timedelta(hours=index)).isoformat())
        plant.take(f"{index}.csv", header + exports.composite((6 if index < 24 else 12) + index % 3))
        if index == 27:
            assert warnings(plant) == []
    (warning,) = warnings(plant)
    assert (warning.part, warning.tester) == ("G-1", "DF-1")
    assert "from 14.0 to 26.0 µm within the last 8 gears; the limit is 38.4 µm" in warning.text
    viewer = any_web.logged_in("viewer")
    assert warning.text in viewer.get(f"/trends?{warning.query}").text
    assert "Drifting" in viewer.get("/trends").text

    monkeypatch.setattr(
        drift_warnings, "compute_trends", lambda *_: pytest.fail("nothing is new, yet the trends were computed again")
    )
    assert warnings(plant) == [warning]
    monkeypatch.setattr(drift_warnings, "now", lambda: start + timedelta(days=9))
    assert warnings(plant) == []


def test_an_empty_choice_says_so_and_a_bad_one_is_refused(web):
    viewer = web.logged_in("viewer")
    assert "No gear has been tested yet" in viewer.get("/trends").text
    web.plant.take("a.csv", exports.good())
    assert "in this period" in viewer.get("/trends?part=G-1&since=2026-03-05").text
    assert "/gears/1" in viewer.get("/trends?part=G-1&since=2026-03-04&until=2026-03-04&last=").text
    assert "Choose one below" in viewer.get("/trends?part=G-1&tester=none").text
    for query in (
        "last=0",
        "last=2001",
        "last=x",
        "since=soon",
        "since=2026-03-05&until=2026-03-04",
        "until=9999-12-31",
    ):
        assert viewer.get(f"/trends?part=G-1&{query}").status_code in (400, 422), query
    assert gearcert("trends", "G-9").returncode == 2
