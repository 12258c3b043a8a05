"""Every reader, fed with seeded cuts and mutations of a gear whose only fault is in its last reading."""

import io
import random
import re
import zipfile

import pytest

from gearcert import InputError
from gearcert.grading.drawing import Drawing
from gearcert.grading.inspection import grade_exports
from gearcert.readers import Profile, read_export
from support.exports import TEETH, header, wave
from support.flank_exports import (
    FLANKS,
    SCANNED,
    curve_table,
    flank_header,
    helix,
    pitch_table,
    profile,
    tangential_table,
)
from support.instruments import groups, lvm, mka, repacked, rows_of, tdms, xlsx

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::RuntimeWarning")]

POINTS = 400
TRACE = [*wave(10, POINTS)[:-1], 45.125]
RUNOUT = [*wave(8, TEETH)[:-1], 45.25]
ROLLED = header() + "\nAngle (deg),Centre distance (µm)\n"
ROLLED += "".join(f"{360 * i / POINTS:.3f},{value:.3f}\n" for i, value in enumerate(TRACE))
PROBED = ROLLED.replace("45.125", "-0.157").replace("Teeth", "Runout grade,7\nTeeth") + "\nTooth space,Runout (µm)\n"
PROBED += "".join(f"{space},{value:.2f}\n" for space, value in enumerate(RUNOUT, 1))
ROLL, BOTH = {"Roll": groups(TRACE)["Roll"]}, groups(wave(10, POINTS), RUNOUT)
RUNOUT_TOO = dict(re.findall("(.*),(.*)", header(runout_grade=7)))

PLAIN = Profile(), None


def spoilt(table, requirement):
    """Only this table's quantity is required, so nothing else can make the verdict incomplete."""
    text = flank_header(grade=None, **{f"{requirement}_limit": 20}) + table
    return f"{text.rpartition(',')[0]},45.1250\n".encode()


FLANK_TABLES = {
    f"{requirement}, {'long' if long else 'wide'}": (spoilt(table, requirement), *PLAIN)
    for long in (False, True)
    for requirement, table in {
        "single_pitch": pitch_table(long),
        "profile_total": curve_table(profile, long),
        "helix_total": curve_table(helix, long),
        "total_tangential_composite": tangential_table(long),
    }.items()
}
FLANK_TABLES["a table for each trace"] = (
    spoilt("".join(curve_table(helix, teeth=[n], flanks=[flank]) for flank in FLANKS for n in SCANNED), "helix_total"),
    *PLAIN,
)
CURVES = "95.125".join(mka(teeth=(1, 6, 11, 16)).partition("Fußkreis")[0].rsplit("10.000", 1))
EXPORTS = {
    "commas": (ROLLED.encode(), *PLAIN),
    "two tables": (PROBED.encode(), *PLAIN),
    "semicolons": (ROLLED.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("cp1252"), *PLAIN),
    "tabs in UTF-16": (PROBED.replace(",", "\t").encode("utf-16"), *PLAIN),
    "blanks": (ROLLED.replace(",", "   ").encode(), *PLAIN),
    "quotes": (re.sub(r"[^,\n]+", r'"\g<0>"', PROBED).encode(), *PLAIN),
    "shortest digits": (re.sub(r"(?m)(\.\d*?[1-9])0+$|\.0+$", r"\1", ROLLED).encode(), *PLAIN),
    "bare column": (
        "".join(f"{value:.3f}\n" for value in TRACE).encode(),
        Profile(unit="um", points_per_revolution=POINTS),
        Drawing(teeth=TEETH, module=2, grade=7),
    ),
    "xlsx": (xlsx(rows_of(PROBED)), *PLAIN),
    "lvm": (lvm(ROLL, block=98), *PLAIN),
    "lvm with two tables": (lvm(BOTH, RUNOUT_TOO), *PLAIN),
    "tdms": (tdms(ROLL, block=98), *PLAIN),
    "tdms with two groups": (tdms(BOTH, RUNOUT_TOO), *PLAIN),
    "mka": (mka(RUNOUT).encode(), Profile(fields={"runout_grade": 7}), None),
    "mka of curves": (
        CURVES.encode(),
        Profile(fields={"standard": "ISO 1328-1:1995", "profile_total_limit": 20}),
        None,
    ),
    **FLANK_TABLES,
}
SPLINTERS = [
    *(bytes([byte]) for byte in b'\x00\xff\r\n\t",;:.-/ 09e#'),
    *(b"nan", b"inf", b"1e999", b"1e-320", b"9" * 30, b"\xff" * 8, b"\xff\xff\xff\x7f", "²٣".encode()),
]


def verdict(name, data):
    """None for a file that is refused. Any other exception fails the test."""
    _, profile, options = EXPORTS[name]
    try:
        return grade_exports([read_export(data, profile)], options=options).evaluation.verdict.value
    except InputError:
        return None


def mutated(data, chance):
    for _ in range(chance.choice((1, 1, 2, 5))):
        # Headers are short and hold most of the structure.
        at = chance.randrange(max(1, min(len(data), chance.choice((300, 900, len(data))))))
        other = chance.randrange(len(data) + 1)
        splinter = chance.choice((chance.choice(SPLINTERS), chance.randbytes(1), data[other : other + 40], b""))
        data = data[:at] + splinter + data[at + chance.choice((0, 1, 25, len(splinter), len(splinter))) :]
    return data


@pytest.mark.parametrize("name", EXPORTS)
def test_no_cut_turns_a_bad_gear_into_a_good_one(name):
    data = EXPORTS[name][0]
    assert verdict(name, data) == "nonconforming"
    ends = {*random.Random(name).sample(range(len(data)), 60), *range(len(data) - 50, len(data))}
    ends |= {match.start() for match in re.finditer(b"TDSm|\t\r\nChannels", data)}
    ends |= {match.start() for match in re.finditer(rb"Zahn-Nr|(?<=\n)right,\d+,[04]\.0000", data)}
    ends |= set(range(last_title := max(0, data.rfind(b"\nFace position")), last_title + 50))
    ends |= {match.end() for match in list(re.finditer(b"\n", data))[-30:]}
    assert [data[:end][-30:] for end in sorted(ends) if verdict(name, data[:end]) == "conforming"] == []


@pytest.mark.parametrize("name", EXPORTS)
def test_a_mutated_export_is_judged_or_refused_as_bad_input(name):
    chance = random.Random(name)
    verdicts = {verdict(name, mutated(EXPORTS[name][0], chance)) for _ in range(150)}
    assert None in verdicts


def test_so_is_a_workbook_with_mutated_parts():
    chance, data = random.Random(1), EXPORTS["xlsx"][0]
    parts = [*zipfile.ZipFile(io.BytesIO(data)).namelist(), *["xl/worksheets/sheet1.xml"] * 5]
    verdicts = {
        verdict("xlsx", repacked(data, lambda xml: mutated(xml, chance), chance.choice(parts))) for _ in range(80)
    }
    assert {None, "nonconforming"} <= verdicts
