import re

import numpy as np
import pytest

from gearcert import InputError
from gearcert.quantities import Flank
from gearcert.readers import read_export
from gearcert.readers.klingelnberg import parse_mew, parse_mka
from support.exports import TEETH, values, wave
from support.instruments import judged, mka

SCANS = [(kind, flank) for kind in ("helix", "profile") for flank in (Flank.LEFT, Flank.RIGHT)]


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


def test_the_real_files_runout_is_the_machines_own(sample, shared):
    data = (shared / "samples/klingelnberg/wheel-z52.mew").read_bytes()
    results = parse_mew(data)
    assert (results[31610], results[10415], results[10113]) == (30.1, 10.6, -17.7)
    assert not results.keys() & {26450, 26511, 22}
    assert values(judged(sample))["runout"] == pytest.approx(results[31610], abs=0.05)
    with pytest.raises(InputError, match=r"Export the \.mka"):
        read_export(data)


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
    assert (values(found), found["warnings"], found["gear"]["module"]) == ({"runout": 16}, [], 2)
    assert [(curve.kind, curve.flank) for curve in file.curves] == SCANS
    np.testing.assert_equal(file.curves[3].values, [np.nan, *np.arange(1, 24) / 4])


def test_in_an_unknown_language_the_structure_counts_and_no_curves_flank_is_guessed():
    file = parse_mka(translated(mka(), "齿向线", "齿形线", "齿号", "甲", "乙", "值", "甲", "乙", "齿面").encode())
    assert [(curve.kind, curve.flank) for curve in file.curves] == [(kind, None) for kind, _ in SCANS]
    assert [table.flank for table in file.pitch] == [Flank.LEFT, Flank.RIGHT]


def test_twist_curves_are_kept_apart():
    twist = "Verschr?nkung:\nZahn-Nr.: 1a links / 2 Werte z= 1\n 1.000 2.000\nFußkreis"
    curve = parse_mka(mka().replace("Fußkreis", twist).encode()).curves[-1]
    assert (curve.kind, curve.tooth, curve.level, list(curve.values)) == ("twist", 1, "a", [1, 2])


@pytest.mark.parametrize("teeth", ["z: 20  Innenverzahnung", "z: -20", "z: 20 internal gear"])
def test_an_internal_gear_is_known_by_word_or_sign(teeth):
    drawing = read_export(mka(codes={22: teeth}).encode()).drawing
    assert (drawing.teeth, drawing.internal) == (20, True)


def test_the_profile_says_which_code_holds_the_serial():
    assert judged(mka().encode(), keys={"serial": "Code 9"})["serial"] == "V-9"


@pytest.mark.parametrize(
    ("old", "new"), [("0.500", "0.5#0"), ("0.500", ""), ("0.500", "0.5 0.5"), ("3 links / 24", "###")]
)
def test_a_damaged_curve_is_reported_and_costs_nothing_else(old, new):
    data = mka().replace(old, new, 1).encode()
    found = judged(data)
    assert values(found) == {"runout": 16}
    assert ["damaged curves" in warning for warning in found["warnings"]] == [True]
    assert [(curve.kind, curve.flank) for curve in parse_mka(data).curves] == SCANS[1:]


def with_reading(value):
    return [value if tooth == 6 else reading for tooth, reading in enumerate(wave(8, TEETH), 1)]


@pytest.mark.parametrize("marker", ["-2147483.648", "9.999"])
def test_a_marker_in_the_table_is_never_a_reading(marker):
    gap = with_reading(float(marker))
    with pytest.raises(InputError, match="no runout reading for tooth 6"):
        judged(mka(gap, marker=marker).encode())
    found = judged(mka(gap, wave(8, TEETH), marker=marker).encode())
    assert values(found) == {"runout": 16}
    assert "tooth 6" in found["warnings"][0]


def test_runout_columns_that_disagree_hold_the_file():
    with pytest.raises(InputError, match="disagree at tooth 6: 8 and 30"):
        judged(mka(right=with_reading(30)).encode())


def test_a_file_is_refused_wherever_it_is_cut_before_the_end_of_its_tables():
    data = mka().encode()
    for end in range(data.index(b"\nTeilung") - 1, 0, -7):
        with pytest.raises(InputError):
            read_export(data[:end])
    assert "cut off after" in judged(data[:-4])["warnings"][0]


def test_other_units_are_refused_by_name():
    with pytest.raises(InputError, match='UNITS "inch"'):
        judged(mka().replace("mm   !", "inch !").encode())


def test_a_name_in_an_unknown_code_page_is_not_garbled_silently():
    data = mka(codes={6: "Чертёж: Колесо-7"}).encode("cp1251", "replace")
    assert "code page" in judged(data)["warnings"][0]
    assert judged(data, encoding="cp1251")["part"] == "Колесо-7"
