import math
import re

import numpy as np
import pytest

from gearcert import InputError
from gearcert.cli.loose_files import grade_files, read_files
from gearcert.domain.quantities import Flank
from gearcert.grading.drawing import Drawing
from gearcert.grading.inspection import grade_exports
from gearcert.grading.summary import summary
from gearcert.readers import Profile, read_export
from gearcert.readers.formats.klingelnberg.mka import parse_mka
from support.exports import TEETH, good, header, runout, wave
from support.flank_exports import by_place
from support.instruments import judged, mew, mka
from support.plant import gearcert, gearcert_json

SCANS = [(kind, flank) for kind in ("helix", "profile") for flank in (Flank.LEFT, Flank.RIGHT)]
WHOLE = by_place(judged(mka().encode()))


@pytest.fixture
def sample(shared):
    return (shared / "samples/klingelnberg/wheel-z52.mka").read_bytes()


def test_the_real_file_is_parsed_whole(sample):
    file = parse_mka(sample)
    assert [(curve.kind, curve.flank) for curve in file.curves] == SCANS
    assert [(curve.tooth, len(curve.values)) for curve in file.curves] == [(44, 480), (1, 480)] * 2
    first = file.curves[0]
    assert np.isnan(first.values[:12]).all()
    assert (first.values[12], first.axis, first.position) == (-56.333, "x", 8.742)
    assert [(t.flank, len(t.teeth), t.single[1], t.cumulative[1], t.runout[1]) for t in file.pitch] == [
        (Flank.LEFT, 52, -1.273, -0.611, -1.776),
        (Flank.RIGHT, 52, -1.178, 1.076, -1.776),
    ]
    assert (file[41].numbers, file[21].numbers, file[25].numbers) == ((50.156, 50.156), (1,), (0.011,))
    assert file.damaged_curves == file.damaged_rows == ()


# The machine's own results, as its .mew lists them.
MACHINE = {("runout", None, None): 30.1} | {
    (quantity, flank, tooth if quantity.startswith(("helix", "profile")) else None): value
    for quantity, both in {
        "helix_slope": (8.6, 41.3), "helix_total": (10.6, 36.0), "helix_form": (6.6, 11.5),
        "profile_slope": (13.7, 8.3), "profile_total": (18.9, 16.3), "profile_form": (19.8, 17.0),
        "single_pitch": (8.1, 7.8), "adjacent_pitch_difference": (14.8, 12.4),
        "total_pitch": (31.6, 33.2), "sector_pitch": (16.7, 21.7),
    }.items()
    for (flank, tooth), value in zip((("left", 44), ("right", 1)), both, strict=True)
}  # fmt: skip


def stated(found, key):
    return {place: value for place, value in by_place(found, key).items() if value is not None}


def test_the_real_curves_alone_give_the_machines_values_and_its_mew_is_shown_beside_them(sample, shared, tmp_path):
    (tmp_path / "wheel.mka").write_bytes(sample)
    command = "evaluate", tmp_path / "wheel.mka", "--standard", "ISO 1328-1:1995", "--grade", 9
    found = gearcert_json(*command)
    assert stated(found, "value_um") == pytest.approx(MACHINE, abs=0.05)
    assert (stated(found, "machine_um"), found["verdict"]) == ({}, "nonconforming")
    assert not any("conventions" in warning for warning in found["warnings"])

    (tmp_path / "WHEEL.Mew").write_bytes((shared / "samples/klingelnberg/wheel-z52.mew").read_bytes())
    assert stated(gearcert_json(*command), "machine_um") == MACHINE
    assert re.search(r"F_pk, k = 7 +right +21\.7\d\d +21\.7 ", gearcert(*command).stdout)


def test_material_falls_away_at_the_real_tips_and_a_flanks_two_curves_agree_where_they_cross(sample):
    export = read_export(sample)
    traces = {trace.kind: trace for trace in export.traces}
    for flank in Flank:
        profile, helix = traces[f"profile_{flank}"], traces[f"helix_{flank}"]
        assert profile.values[-1] < np.interp(54.022, profile.positions, profile.values) - 10
        # Codes 46 and 65 say where the helix and the profile were scanned.
        crossing = np.interp(51.898, profile.positions, profile.values)
        assert np.interp(7.5, helix.positions, helix.values) == pytest.approx(crossing, abs=0.2)
    assert (export.drawing.tip_diameter, export.drawing.profile_shift) == (54.0219, 0.011)


def beside(tmp_path, results, *, named=False):
    (tmp_path / "a.mka").write_text(mka(), "utf-8")
    (tmp_path / "a.mew").write_text(results, "utf-8")
    paths = [tmp_path / "a.mka", *([tmp_path / "a.mew"] if named else [])]
    findings = grade_files(read_files(paths, Profile(), {}), Drawing())
    return summary(findings.header, findings.evaluation)


@pytest.mark.parametrize("named", [False, True])
def test_a_difference_from_the_machine_is_warned_of(tmp_path, named):
    found = beside(tmp_path, mew(runout=17), named=named)
    assert stated(found, "machine_um") == {("runout", None, None): 17, ("helix_total", "left", 3): 10.5}
    assert found["warnings"] == ["F_r differs from the instrument's own result by up to 1.0 µm."]


@pytest.mark.parametrize(
    "results",
    ["", "junk", mew()[:-2], good(), *(mew(codes=other) for other in ({7: "N: 2"}, {3: "Z: 09:00:00"}, {22: "z: 21"}))],
    ids=["empty", "junk", "cut", "no results", "other gear", "other run", "other teeth"],
)
def test_an_unreadable_or_foreign_mew_is_only_a_warning(tmp_path, results):
    found = beside(tmp_path, results)
    assert stated(found, "machine_um") == {}
    assert ["not shown" in warning for warning in found["warnings"]] == [True]


def test_a_testers_uncertainty_applies_to_loose_files_too(tmp_path):
    (tmp_path / "a.mka").write_text(mka(), "utf-8")
    findings = grade_files(read_files([tmp_path / "a.mka"], Profile(uncertainty={"runout": 1.5}), {}), Drawing())
    assert stated(summary(findings.header, findings.evaluation), "uncertainty_um") == {("runout", None, None): 1.5}


def test_a_result_is_not_set_beside_another_testers_readings():
    probed = (header(serial="SN:1", measured_at="2026-03-05T08:00:00Z") + runout(5)).encode()
    findings = grade_exports([read_export(data) for data in (probed, mew().encode(), mka().encode())])
    assert stated(summary(findings.header, findings.evaluation), "machine_um") == {("helix_total", "left", 3): 10.5}


def translated(text, *words):
    german = ("Flankenlinie", "Profil", "Zahn-Nr.", "links", "rechts", "Werte", "linke", "rechte", "Zahnflanke")
    for old, new in zip(german, words, strict=True):
        text = text.replace(old, new)
    return text


ENGLISH = ("Lead", "Profile", "Tooth no.", "left", "right", "values", "left", "right", "flank")
WAYS = {
    "as written": mka().encode(),
    "Latin-1 and CRLF": mka().replace("\n", "\r\n").encode("latin-1"),
    "a DOS code page": mka(codes={5: "Öl für Prüfung: x"}).encode("cp850"),
    "umlauts as question marks": mka().encode("ascii", "replace"),
    "umlauts replaced": re.sub("[äöß]", "\ufffd", mka()).encode(),
    "a marker like a reading": mka(marker="-99.999").encode(),
    "codes that touch their colon": re.sub(r"(?m)^(  \d+) +:", r"\1:", mka()).encode(),
    "English": translated(mka(), *ENGLISH).encode(),
}


@pytest.mark.parametrize("way", WAYS)
def test_other_machines_files_give_the_same_result(way):
    found, file = judged(WAYS[way], date_order="mdy"), parse_mka(WAYS[way])
    assert (found["part"], found["serial"], found["measured_at"]) == ("G-1", "SN:1", "2026-03-04T08:30:00Z")
    assert (by_place(found), found["warnings"], found["gear"]["module"]) == (WHOLE, [], 2)
    assert [(curve.kind, curve.flank) for curve in file.curves] == SCANS
    np.testing.assert_equal(file.curves[3].values, [np.nan, *np.arange(1, 48) / 4])


def test_in_an_unknown_language_the_structure_counts_and_no_curves_flank_is_guessed():
    file = parse_mka(translated(mka(), "齿向线", "齿形线", "齿号", "甲", "乙", "值", "甲", "乙", "齿面").encode())
    assert [(curve.kind, curve.flank) for curve in file.curves] == [(kind, None) for kind, _ in SCANS]
    assert [table.flank for table in file.pitch] == [Flank.LEFT, Flank.RIGHT]


def test_twist_and_lettered_curves_are_named_and_not_graded():
    extra = "Zahn-Nr.: 3b links / 2 Werte z= 1\n 1.000 90.000\n"
    found = judged(mka().replace("Fußkreis", f"{extra}Verschr?nkung:\n{extra.replace('3b', '3')}Fußkreis").encode())
    assert by_place(found) == WHOLE
    assert ["twist curves are not graded" in found["warnings"][0], found["warnings"][1:]] == [
        True,
        ["The extra curves 3b are not graded."],
    ]


def test_simulated_curves_give_their_closed_form_values():
    def roll(diameter):
        return math.sqrt(diameter**2 - (40 * math.cos(math.radians(20))) ** 2)

    slope = 11.75 * (roll(44) - roll(38.5)) / (roll(44.5) - roll(38.2))
    for quantity, tooth, both in (
        ("helix_total", 3, [10.5, 10.5]),
        ("helix_slope", 3, [-11.75, -11.75]),
        ("profile_slope", 3, [-slope, slope]),
        ("total_pitch", None, [12, 12]),
    ):
        assert [WHOLE[quantity, flank, tooth] for flank in Flank] == pytest.approx(both, abs=0.003)


def test_other_conventions_are_warned_of():
    found = judged(mka(codes={164: "d :D: 1", 179: "g :G: 0", 180: None}).encode())
    assert ["(code 164, 179 and 180)" in warning for warning in found["warnings"]] == [True]
    assert by_place(found)["helix_slope", "left", 3] == -10.5


def test_a_profile_shift_in_mm_becomes_a_coefficient():
    assert read_export(mka(codes={25: "Verschiebung [mm]..: -.5"}).encode()).drawing.profile_shift == -0.25


def test_a_file_may_have_curves_alone_or_pitch_tables_alone():
    text = mka()
    curves = by_place(judged(text[: text.index("   linke")].encode()))
    tables = by_place(judged((text[: text.index("Flankenlinie:")] + text[text.index("   linke") :]).encode()))
    assert curves | tables == WHOLE
    assert ({tooth for _, _, tooth in curves}, {tooth for _, _, tooth in tables}) == ({3}, {None})


@pytest.mark.parametrize("teeth", ["z: 20  Innenverzahnung", "z: -20", "z: 20 internal gear"])
def test_an_internal_gear_is_known_by_word_or_sign(teeth):
    drawing = read_export(mka(codes={22: teeth}).encode()).drawing
    assert (drawing.teeth, drawing.internal) == (20, True)


def test_the_profile_says_which_code_holds_the_serial():
    assert judged(mka().encode(), keys={"serial": "Code 9"})["serial"] == "V-9"


@pytest.mark.parametrize("new", ["0.5#0", "", "0.5 0.5"])
def test_a_damaged_curve_is_reported_and_costs_nothing_else(new):
    found = judged(mka().replace("0.500", new, 1).encode())
    lost = {(f"helix_{name}", "left", 3): None for name in ("total", "form", "slope")}
    assert by_place(found) == WHOLE | lost
    assert "damaged curves" in found["warnings"][0]


@pytest.mark.parametrize(
    ("old", "new"),
    [("0.500", "#"), ("6 links / 48", "###"), ("6 links", "6 ???"), ("Zahn-Nr.: 6 links / 48  Werte  d= 40", "")],
)
def test_a_lost_curve_is_missed_even_where_three_teeth_remain(old, new):
    text, fields = mka(teeth=(1, 6, 11, 16)), {"standard": "ISO 1328-1:1995", "grade": 8}
    assert judged(text.encode(), fields=fields)["verdict"] == "conforming"
    assert judged(text.replace(old, new, 1).encode(), fields=fields)["verdict"] == "incomplete"


def with_reading(value):
    return [value if tooth == 6 else reading for tooth, reading in enumerate(wave(8, TEETH), 1)]


@pytest.mark.parametrize("marker", ["-2147483.648", "9.999"])
def test_a_marker_in_the_table_is_never_a_reading(marker):
    gap = with_reading(float(marker))
    with pytest.raises(InputError, match="no runout reading for tooth 6"):
        judged(mka(gap, marker=marker).encode())
    found = judged(mka(gap, wave(8, TEETH), marker=marker).encode())
    assert by_place(found) == WHOLE
    assert "tooth 6" in found["warnings"][0]


def test_runout_columns_that_disagree_hold_the_file():
    with pytest.raises(InputError, match="disagree at tooth 6: 8 and 30"):
        judged(mka(right=with_reading(30)).encode())


def test_a_file_that_is_cut_among_its_curves_or_tables_is_refused():
    data = mka(teeth=(1, 6, 11, 16)).encode()
    for end in (*range(data.index(b"\nTeilung") - 1, data.index(b"Fr\n") + 9, -7), data.rindex(b"Zahn-Nr.: 16")):
        with pytest.raises(InputError, match="cut off"):
            read_export(data[:end])
    assert "cut off after" in judged(data[:-4])["warnings"][0]


def test_other_units_are_refused_by_name():
    with pytest.raises(InputError, match='UNITS "inch"'):
        judged(mka().replace("mm   !", "inch !").encode())


def test_a_name_in_an_unknown_code_page_is_not_garbled_silently():
    data = mka(codes={6: "Чертёж: Колесо-7"}).encode("cp1251", "replace")
    assert "code page" in judged(data)["warnings"][0]
    assert judged(data, encoding="cp1251")["part"] == "Колесо-7"
