import struct

import numpy as np
import pytest

from gearcert import InputError
from gearcert.readers import Profile, limits, read_export, reader_for
from gearcert.readers.interpretation import statement_of
from support.exports import HEADER, good, values, wave
from support.instruments import groups, judged, lvm, tdms

CLEAN = judged(good().encode())

# Channel: unit, rows, first and last value, as they stand in the files.
SAMPLES = {
    "short": ("2013-02-19 09:51:40", {
        "X_Value": (None, 10, 0, 9 * 3.90625e-5),
        "Excitation (Trigger)": ("Newtons", 10, 0.914018, 0.680572),
        "Response (Trigger)": ("m/s^2", 10, 1.204792, 1.212775),
    }),
    "multi_time_column": ("2016-08-23 10:45:47", {
        "X_Value": (None, 3, 0, 3.90625e-5),
        "Voltage": ("Volts", 3, -0.035229, -0.034191),
        "X_Value of Acceleration": (None, 3, 0, 3.90625e-5),
        "Acceleration": ("g", 3, 0.532608, 0.467541),
    }),
    "no_decimal_separator": ("2016-12-12 09:54:07", {
        "X_Value": (None, 4, 0, 0.00075),
        "ax": ("g", 4, -0.008807, 0.059248),
        "X_Value of ay": (None, 4, 0, 0.00075),
        "ay": ("g", 4, -0.028189, -0.021172),
        "X_Value of az": (None, 4, 0, 0.00075),
        "az": ("g", 4, 0.021503, -0.009433),
    }),
    "with_comments": ("2020-08-07 09:47:02", {
        "X_Value": (None, 9, 0, 9.723275),
        "Pressão ABS. (MPa)": ("MPa", 9, 1.833787, 1.717152),
        "Temperatura (°C)": ("°C", 9, 5.479238, 5.407475),
        "Volume (ml)": ("ml", 9, 0, 89.8217),
    }),
    "with_empty_fields": ("2016-08-11 15:37:48", {
        "X_Value": (None, 7, 0, 0.006),
        "Dev0/Ai0": (None, 7, -0.011923, -0.020074),
        "Dev0/Ai2": (None, 7, 7.254639, 7.254639),
        **dict.fromkeys(("Untitled", "Untitled 1", "Untitled 2", "Untitled 3"), (None, 0)),
        "Dev0/Ai0 1": (None, 7, -0.011923, -0.020074),
    }),
}  # fmt: skip


@pytest.mark.parametrize("name", SAMPLES)
def test_real_files_are_parsed_into_their_channels(shared, name):
    data = (shared / f"samples/labview/{name}.lvm").read_bytes()
    sheet = reader_for(data).parse(data, Profile())
    (table,), (moment, channels) = sheet.tables, SAMPLES[name]
    assert table.titles == list(channels)
    for index, (unit, rows, *ends) in enumerate(channels.values()):
        column = table.numbers(index)
        assert (table.units[index], len(column)) == (unit, rows)
        assert [*column[:1], *column[-1:]] == pytest.approx(ends)
    header = statement_of(sheet, Profile(), "").header
    assert (f"{header.measured_at:%Y-%m-%d %H:%M:%S}", header.operator) == (moment, "OP-1")


WAYS = {
    "lvm": lvm,
    "lvm with the header repeated": lambda: lvm(block=100),
    "lvm with decimal commas": lambda: lvm().replace(b".", b","),
    "lvm with undeclared commas": lambda: lvm().replace(b"Decimal_Separator\t.\r\n", b"").replace(b".", b","),
    "lvm between commas": lambda: lvm().replace(b"\t", b",").replace(b",Tab", b",Comma"),
    "lvm with fields on one line": lambda: lvm().replace(b"\\0A", b"; "),
    "lvm with fields on lines of their own": lambda: (
        lvm().replace(b"\\0A", b"\r\n").replace(b": ", b"\t").replace(b"Description\t", b"")
    ),
    "lvm with a special block": lambda: lvm(channel_lines=["***Start_Special***", "1\t2", "***End_Special***"]),
    "lvm without its last line end": lambda: lvm().rstrip(),
    "tdms": tdms,
    "tdms in many segments": lambda: tdms(block=100),
}


@pytest.mark.parametrize("way", WAYS)
def test_a_labview_file_gives_the_result_of_the_csv(way):
    assert judged(WAYS[way]()) == CLEAN


@pytest.mark.parametrize("write", [lvm, tdms])
def test_the_profile_names_the_channels(write):
    columns = {"angle": "Dev0/ctr0", "composite": "Dev0/Ai1"}
    (_, _, angles), (_, _, readings) = groups()["Roll"]
    data = write({"g": [("Dev0/Ai0", "V", angles * 2), ("Dev0/Ai1", "V", readings / 4), ("Dev0/ctr0", "deg", angles)]})
    assert values(judged(data, columns=columns, unit="um", scale=4))["total_radial_composite"] == pytest.approx(20)
    with pytest.raises(InputError, match="Name them under columns"):
        judged(data)


def test_an_axis_of_angles_is_used_and_its_rounded_step_does_not_add_up():
    tables = {"g": [("Centre distance", "µm", np.array(wave(points=4096)))]}
    written = lvm(tables, channel_lines=["X_Unit_Label\tdeg", "X0\t0.0E+0", "Delta_X\t0.087891"])
    for data in (written, tdms(tables, properties={"wf_increment": 360 / 4096, "wf_xunit_string": "deg"})):
        assert read_export(data).traces[0].angles[2048] == pytest.approx(180, abs=1e-9)


def test_labviews_clock_counts_where_no_time_is_stated():
    fields = {key: value for key, value in HEADER.items() if key != "Measured at"}
    assert judged(lvm(fields=fields), timezone="Europe/Berlin")["measured_at"] == "2026-03-05T08:10:11.500000Z"
    start = {"wf_start_time": np.datetime64("2026-03-05T08:10:11", "us")}
    assert judged(tdms(fields=fields, properties=start), timezone="Asia/Tokyo")["measured_at"] == "2026-03-05T08:10:11Z"


@pytest.mark.parametrize(
    ("cell", "cause"), [(b"", "reading 181"), (b"NaN", "reading 181"), (b"1O.0", r"line 195.*not a number")]
)
def test_a_lost_reading_holds_the_file(cell, cause):
    with pytest.raises(InputError, match=cause):
        judged(lvm().replace(b"\t90.000000\t10.000000", b"\t90.000000\t" + cell))


def test_a_tdms_channel_is_scaled_or_refused():
    scale = {"NI_Number_Of_Scales": 1, "NI_Scale[0]_Scale_Type": "Linear"}
    scale |= {"NI_Scale[0]_Linear_Slope": 2.0, "NI_Scale[0]_Linear_Y_Intercept": 0.0}
    tables = {"g": groups()["Runout"][1:]}
    assert values(judged(tdms(tables, properties=scale)))["runout"] == 32
    with pytest.raises(InputError, match="Unsupported scale"):
        judged(tdms(tables, properties=scale | {"NI_Scale[0]_Scale_Type": "Other"}))
    with pytest.raises(InputError, match="larger than any"):
        judged(tdms(tables, properties=scale | {"NI_Number_Of_Scales": 2**31 - 1}))


def test_a_tdms_file_that_is_cut_off_unfinished_or_an_index_is_refused():
    data = tdms()
    last = data.rindex(b"TDSm")
    for broken, cause in (
        (data[:-8], "cut off"),
        (data[: last + 10], "cut off"),
        (data[: last + 12] + b"\xff" * 8 + data[last + 20 :], "did not finish"),
        (b"TDSh" + data[4:], "tdms_index"),
        (data.replace(struct.pack("<IQ", 1, 720), struct.pack("<IQ", 1, 2**50)), "cannot be read"),
    ):
        with pytest.raises(InputError, match=cause):
            judged(broken)


@pytest.mark.parametrize("write", [lvm, tdms])
@pytest.mark.parametrize("limit", ["SAMPLES", "CHANNEL_VALUES", "COLUMNS"])
def test_labview_files_keep_to_the_limits(write, limit, monkeypatch):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(InputError, match="limit of 1 "):
        judged(write())
