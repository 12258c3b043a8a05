import numpy as np
import pytest

from gearcert import InputError
from gearcert.domain.method import MethodVersion
from gearcert.readers import Profile, read_export
from gearcert.store import codec
from support.exports import composite, good, header, wave

BARE = "".join(f"{value:.3f}\n" for value in wave())


def read(text, path="", supplied=None, **profile):
    return read_export(text if isinstance(text, bytes) else text.encode(), Profile(**profile), path, supplied=supplied)


@pytest.mark.parametrize(
    "text",
    [BARE, BARE.replace(".", ","), f"Signal\n{BARE}", f"Teeth: 20\n{BARE}", BARE.replace("\n", ";\n")],
    ids=range(5),
)
def test_a_bare_column_is_described_by_the_profile(text):
    (trace,) = read(text, unit="mil", points_per_revolution=720, scale=2, sign=-1).traces
    assert trace.angles == pytest.approx(np.arange(720) / 2)
    assert trace.values == pytest.approx(np.array(wave()) * -50.8, abs=0.03)


@pytest.mark.parametrize(
    ("profile", "cause"),
    [
        ({"unit": "um"}, "points_per_revolution"),
        ({"points_per_revolution": 720}, "unit of column 1 is not stated"),
        ({"unit": "um", "points_per_revolution": 721}, "720 readings, short of one revolution"),
        ({"unit": "um", "points_per_revolution": 720, "revolutions": 2}, "records 2 × 360°"),
    ],
)
def test_a_bare_column_is_never_assumed_to_be_whole_or_in_micrometres(profile, cause):
    with pytest.raises(InputError, match=cause):
        read(BARE, **profile)


def test_a_bare_column_can_be_runout():
    assert read("1.5\n2.5\n0.5\n", unit="um", bare_column="runout").traces[0].kind == "runout"


@pytest.mark.parametrize(("decimal", "first"), [(",", 74.0), (".", 74_000.0), (None, None)])
def test_a_comma_before_three_digits_is_decided_by_the_profile_or_held(decimal, first):
    text = "Angle (deg);Centre distance (um)\n" + "".join(f"{i};74,{i:03d}\n" for i in range(360))
    if decimal:
        assert read(text, decimal=decimal).traces[0].values[0] == first
    else:
        with pytest.raises(InputError, match=r"line 2.*decimal mark or a thousands separator"):
            read(text)
        assert read("Module;2,5\n" + text).traces[0].values[0] == 74.0


@pytest.mark.parametrize("columns", [{"angle": "ENC", "composite": "ch 2"}, {"angle": 3, "composite": 2}])
def test_columns_are_found_by_title_or_position(columns):
    text = "CH1;CH2 [V];ENC\n" + "".join(
        f"9;{value / 100:.5f};{(i * 5 + 100) % 3600}\n" for i, value in enumerate(wave())
    )
    (trace,) = read(text, columns=columns, unit="um", scale=100, counts_per_revolution=3600).traces
    assert trace.angles[:2] == pytest.approx([10, 10.5])
    assert trace.values == pytest.approx(wave(), abs=1e-3)


def test_an_angle_without_a_unit_is_taken_only_where_one_turn_proves_it():
    assert read(good().replace("Angle (deg)", "Angle")).traces[0].angles[-1] == 359.5
    counts = "Angle,Deviation (um)\n" + "".join(f"{i},{value:.3f}\n" for i, value in enumerate(wave(points=3600)))
    with pytest.raises(InputError, match="angle_unit"):
        read(counts)


@pytest.mark.parametrize(
    ("encoding", "customer"), [("gbk", "齿轮公司"), ("shift_jis", "歯車工業"), ("cp1251", "Завод"), ("cp1250", "Łódź")]
)
def test_any_code_page_can_be_named(encoding, customer):
    assert (
        read(good(customer=customer).replace("µ", "u").encode(encoding), encoding=encoding).header.customer == customer
    )


def test_fields_come_from_a_person_then_the_file_its_name_and_the_profile():
    export = read(
        "WP-ID,SN-5\n" + header(part=None, serial=None, lot="from file", teeth="twenty") + composite(),
        "G-7/from-name/x.csv",
        {"teeth": "21"},
        keys={"serial": "WP-ID"},
        path_pattern="(?P<part>[^/]+)/(?P<lot>[^/]+)/",
        fields={"part": "fixed", "customer": "ACME", "runout_grade": 6},
    )
    found = export.header
    assert (export.drawing.teeth, found.serial, found.lot, found.part, found.customer) == (
        21,
        "SN-5",
        "from file",
        "G-7",
        "ACME",
    )
    assert [(demand.quantity, demand.grade) for demand in export.drawing.demands] == [("runout", 6)]


def test_a_name_and_a_header_that_name_different_gears_are_refused():
    with pytest.raises(InputError, match='serial as "SN-2", and its header as "SN-1"'):
        read(good(), "SN-2.csv", path_pattern=r"(?P<serial>.+)\.csv")


def test_a_tester_that_stops_a_little_early_can_say_so():
    text = (header() + composite()).rsplit("\n", 3)[0] + "\n"
    assert len(read(text, may_stop_short=True).traces[0].values) == 718


def test_a_supplied_unit_overrules_a_titles_unknown_one_and_no_length():
    probe = good().replace("deviation (µm)", "deviation (A)")
    with pytest.raises(InputError, match=r'the unit "A" .* is not a length'):
        read(probe)
    for profile in ({}, {"unit": "mm"}):
        trace, runout = read(probe, supplied={"Unit": "mil"}, **profile).traces
        assert (trace.values.max(), runout.values.max()) == pytest.approx((254, 8))
    first = read_export(probe.encode(), Profile(unit="mm"), supplied={"Unit": "mil"}, method=MethodVersion.V1)
    assert first.traces[0].values.max() == pytest.approx(10_000)


def test_the_method_is_no_part_of_a_stored_profile():
    assert "method" not in codec.dump(Profile(method=MethodVersion.V1))
