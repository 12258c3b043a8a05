"""Whatever a file or a part list requires is applied, refused, or named as not inspected.

The gear passes its grade, with F_i″ = 20 µm and f_i″ = 20 µm × sin(9°) = 3.13 µm. The random tests are seeded.
"""

import random

import pytest

from gearcert import InputError
from gearcert.grading.inspection import grade_exports
from gearcert.grading.summary import summary
from gearcert.quality.registers.part_list_rows import PartListOptions, read_parts
from gearcert.readers import Profile, read_export
from support.exports import composite, header

IN_UM = {"µm": 1, "um": 1, "mm": 1000, "in": 25_400, "inch": 25_400, "mil": 25.4, "µin": 0.0254}
MEASURED = {
    "total_radial_composite": (20.0, "TCE|Total composite|Total composite error|Wälzabweichung|Wälzfehler|Fi''"),
    "tooth_radial_composite": (3.13, "TTE|TTCE|Tooth-to-tooth composite|Tooth to tooth error|Wälzsprung|fi''"),
    "composite_runout": (19.9, "Rollrundlauf|Wälzrundlauf"),
}
BOUNDS = ["{} max", "{} max.", "Max {}", "{}_max", "{} tol", "{} zul.", "zul. {}", "{} Grenzwert", "{} limit", "{} USL"]
DIMENSIONS = [
    *("Test radius", "Size over pins", "Size over balls", "Kugelmaß MdK", "Tooth thickness", "Zahnweite", "Span Wk"),
    *("Aa''e", "Aa''i", "Bore", "Bohrung", "Centre distance", "Nick height", "Beschädigung", "Hardness", "Case depth"),
    *("Backlash", "Face runout", "Outside diameter", "Rautiefe"),
]
UNHEARD_OF = ["Hub length", "Groove depth", "Collar height", "Sicke", "Snap ring seat"]
TOLERANCES = [
    "0.6-0.9",
    ".4981/.5003",
    "66.812 - 66.905",
    "20 ±0.02",
    "20 +0.021/0",
    "min 5",
    "≥ 58",
    "0.05 max",
    "20 H7",
]
ORDINARY = {
    "Humidity (%)": ["45", "40-60"],
    "Shift": ["2", "6-14", "B"],
    "Temperature (°C)": ["20.1", "20 ±1"],
    "Speed (rpm)": ["30"],
    "Measuring force (N)": ["5", "4.5-5.5"],
    "Software version": ["2.4-1.7"],
    "Program": ["100-200"],
    "Job": ["4711-02", "12/7"],
    "Last service": ["2026-03-04", "04.03.2026"],
    "Probe range (mm)": ["±0.3"],
    "Cycle time (s)": ["8-10"],
    "Price": ["12.50", "10-12"],
    "Min price (EUR)": ["9.80"],
    "Stock level": ["250"],
    "Minimum stock": ["50"],
    "Mindestbestand": ["50"],
    "Max order qty": ["500"],
    "Lead time (weeks)": ["4-6"],
    "Min on hand": ["5"],
    "Plating fee": ["0.40"],
    "RH (%)": ["40-60"],
    "Quality inspector": ["17"],
    "Wälzfräser": ["12"],
    "Nick count": ["0"],
    "Traveler": ["1234-5678"],
    "Weight (kg)": ["0.35"],
    "Comment": ["second shift, 3 of 5"],
}
LAYOUTS = ["{},{}", "{}: {}", "# {} = {}", '"{}","{}"', "Operator,OP-1,{},{}", "Fixture,F1,{},{}"]
PART = "Part number,Teeth,Normal module,Required grade{}\nG-1,20,2,7{}\n"


def grade(lines="", part=None, profile=None, **changes):
    text = header(**changes) + lines + "\n" + composite()
    graded = grade_exports([read_export(text.encode(), profile)], part=part)
    return summary(graded.header, graded.evaluation)


def part_with(fields, options=None):
    titles, cells = ("".join(f',"{each}"' for each in row) for row in (fields, fields.values()))
    return read_parts(PART.format(titles, cells).encode(), options)


def in_file(label, value, chance):
    return grade(chance.choice(LAYOUTS).format(label, value))


def in_file_of_registered_part(label, value, chance):
    return grade(chance.choice(LAYOUTS).format(label, value), part_with({}).parts[0].drawing)


def in_part_list(label, value, _):
    return grade(part=part_with({label: value}).parts[0].drawing)


def any_case(text, chance):
    return text if "i''" in text else chance.choice([text, text, text.upper(), text.lower()])


@pytest.mark.parametrize("place", [in_file, in_part_list])
def test_a_limit_in_the_trades_words_is_applied_in_any_unit(place):
    chance = random.Random(13)
    for _ in range(120):
        quantity, (value, names) = chance.choice(list(MEASURED.items()))
        unit, factor = chance.choice(list(IN_UM.items()))
        limit = value * chance.choice([0.5, 0.8, 1.25, 1.5])
        label = any_case(chance.choice(BOUNDS).format(chance.choice(names.split("|"))), chance)
        figure = f"{limit / factor:.9f}".rstrip("0").removeprefix("0").rstrip(".")
        field = chance.choice(
            [(f"{label} ({unit})", figure), (f"{label} [{unit}]", figure), (label, f"{figure} {unit}")]
        )
        result = place(*field, chance)
        (line,) = (each for each in result["characteristics"] if each["quantity"] == quantity)
        assert line["limit_um"] == pytest.approx(limit, abs=0.002), field
        assert result["verdict"] == ("conforming" if limit > value else "nonconforming"), field


@pytest.mark.parametrize("place", [in_file, in_file_of_registered_part, in_part_list])
def test_another_requirement_is_graded_or_named_without_its_value(place):
    chance = random.Random(13)
    for _ in range(150):
        name = any_case(chance.choice(DIMENSIONS + UNHEARD_OF), chance)
        bounded = chance.choice(["{} min", "{} max", "Min. {}", "{} min (mm)"]).format(name), "12.7"
        plain = (name, "12.7") if name.lower() not in map(str.lower, UNHEARD_OF) else bounded
        field = chance.choice([bounded, plain, (name, chance.choice(TOLERANCES))])
        result = place(*field, chance)
        graded = [each for each in result["characteristics"] if "unit" in each or each["quantity"] == "nick"]
        if not graded:  # A size that gearcert grades has a line of its own.
            assert result["verdict"] == "conforming", field
            assert [each.removesuffix(" max") for each in result["not_inspected"]] == [
                field[0].removesuffix(" (mm)").removesuffix(" max")
            ], field


@pytest.mark.parametrize("place", [in_file, in_file_of_registered_part, in_part_list])
@pytest.mark.parametrize(
    "field",
    [
        ("TCE max after hardening (µm)", "10"),
        ("Wälzfehler VW max (mm)", "0.010"),
        ("Total composite with master max", "10"),
        ("TCE", "0-10 µm"),
        ("Runnout grade", "4"),
        ("TCE not to exceed (in)", ".0005"),
        ("Fi'' Vorgabe", "12"),
        ("Sample TCE max (in)", ".0005"),
        ("Gage TCE limit (in)", ".0005"),
        ("Lead error max (in)", ".0003"),
        ("Randschichthärte", "58-62"),
        ("Lieferzustand", "vergütet 28-32 HRC"),
        ("Datum bore", ".500/.501"),
        ("ID", ".5000/.5005"),
        ("Mean test radius", ".4981/.5003"),
        ("Notes", "AGMA Q10"),
        ("Inspection", "roll test TCE .0005"),
        ("Helix crowning (µm)", "10"),
        ("AGMA class", "12"),
        ("Runout max (µm)", "5"),
        ("Thickness tolerance", "DIN 3967 cd25"),
    ],
    ids=lambda field: field[0],
)
def test_a_requirement_that_is_not_understood_never_ends_as_a_plain_conforming(place, field):
    try:
        result = place(*field, random.Random(1))
    except InputError as error:
        assert field[0][:20] in str(error)
    else:
        assert result["verdict"] != "conforming" or result["not_inspected"]


@pytest.mark.parametrize("place", [in_file, in_file_of_registered_part, in_part_list])
def test_an_ordinary_field_stops_nothing_and_reaches_no_customer(place):
    chance = random.Random(13)
    for label, values in ORDINARY.items():
        for value in values:
            result = place(any_case(label, chance), value, chance)
            assert (result["verdict"], result["not_inspected"], result["warnings"]) == ("conforming", [], []), label


@pytest.mark.parametrize(
    "line",
    ["TCE,.0005 in max", 'TCE max,.0005"', "Total composite (in),≤ .0005", "TCE max .0005 in", "TCE .0005 in max"],
)
def test_a_limit_may_be_marked_in_its_value(line):
    assert grade(line)["verdict"] == "nonconforming"


@pytest.mark.parametrize(
    ("lines", "names"),
    [
        ("Standard,ISO 1328-2:1997; DIN 3967", ["Tooth thickness"]),
        ("Hub length,20,+0.1,-0.1\nNicks,none allowed", ["Hub length", "Nicks"]),
        ("Test radius .4981/.5003", ["Test radius"]),
        ("Feature,Actual,Lower,Upper\nBore,20.01,20.00,20.02\nCollar,4.1,4.0,4.2", ["Bore", "Collar"]),
        ("Note,hardness 58-62 HRC", ["Note"]),
        ("Standard,ISO 1328:1975\nThickness letters,FL", ["Tooth thickness"]),
    ],
)
def test_a_requirement_is_found_in_a_sentence_a_list_and_a_designation(lines, names):
    assert grade(lines)["not_inspected"] == names


@pytest.mark.parametrize(
    "lines",
    [
        "[Tolerances]\nTCE (in),.0005",
        "Merkmal,Ist,OT\nFi'',20,12",
        ",TCE (in),TTE (in)\nMax,.0005,.0001",
        "TOTAL COMPOSITE ERROR NOT TO EXCEED .0005",
    ],
)
def test_a_value_that_its_surroundings_show_to_be_a_limit_holds_the_file(lines):
    with pytest.raises(InputError, match="looks like a grade or a limit"):
        grade(lines)


@pytest.mark.parametrize("text", ["All gears: 58-62 HRC\n{}", "{}Note: all gears TCE .0005 max\n"])
def test_a_requirement_above_or_below_a_part_list_is_refused(text):
    with pytest.raises(InputError, match="stands in no part's row"):
        read_parts(text.format(PART.format("", "")).encode())


def test_a_maximum_may_be_a_result_and_so_never_loosens_a_grade():
    text = header() + "Fi'' max (µm),80\n" + composite(25)
    assert grade_exports([read_export(text.encode())]).evaluation.verdict == "nonconforming"


@pytest.mark.parametrize("stated", ["20", "20.3", "21.4"])
def test_a_maximum_that_is_all_but_the_measured_value_holds_the_file_until_the_profile_says_what_it_is(stated):
    with pytest.raises(InputError, match="may be the tester's result"):
        grade(f"TCE max (µm),{stated}", grade=None)
    profile = Profile(keys={"total_radial_composite_limit": "TCE max"})
    assert grade(f"TCE max (µm),{stated}", profile=profile, grade=None)["verdict"] == "conforming"


@pytest.mark.parametrize("lines", ["TCE max,.0005", "Diametral pitch,12.7\nTCE max,500"])
def test_a_limit_that_may_be_in_inches_needs_its_unit(lines):
    with pytest.raises(InputError, match="has no unit"):
        grade(lines)


def test_a_files_requirement_that_the_register_does_not_replace_is_named():
    part = part_with({}).parts[0].drawing
    assert grade("Runout limit,10\nFi'' limit,5", part)["not_inspected"] == [
        "F_r",
        "the source file's own limit for F_i″",
    ]


def test_a_profile_or_the_import_can_leave_a_field_out():
    assert grade("Bore,20 H7", profile=Profile(ignore_labels=("Bore",)))["not_inspected"] == []
    assert part_with({"Bore": "20 H7"}, PartListOptions(ignored_columns=["Bore"])).parts[0].drawing.not_inspected == ()


def test_the_import_says_what_certificates_will_print_and_how_to_leave_it_out():
    notes = " ".join(part_with({"Bore (mm)": "20 H7", "Price": "10-12"}).notes)
    assert 'not graded: "Bore (mm)".' in notes
    assert '--ignore "Bore (mm)"' in notes
    assert 'not read: "Price"' in notes


def test_only_the_parts_with_a_value_in_the_column_get_its_name():
    parts = read_parts(b"Part number,Teeth,Fi'' limit,Bore\nA,20,30,20 H7\nB,20,30,\nC,20,30,-\n").parts
    assert [part.drawing.not_inspected for part in parts] == [("Bore",), (), ()]


def test_in_a_part_list_a_deviation_with_a_unit_of_length_is_a_limit():
    assert grade(part=part_with({"TCE (in)": ".0005"}).parts[0].drawing)["verdict"] == "nonconforming"
