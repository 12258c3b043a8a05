"""Each quick path gives what the plain way gives, on seeded random input."""

import random
import re

import numpy as np
import pytest

from gearcert.analysis.quantiles import median, quantile
from gearcert.analysis.sliding_window import window_ends, window_ranges
from gearcert.common.errors import InputError
from gearcert.readers import read_export, split_lines
from gearcert.readers.formats.text.delimited import end_of_plain_rows
from gearcert.readers.parsing.fixed_point import fixed_point_matrix
from gearcert.readers.parsing.numbers import is_number, mark_shown_by, shapes_of
from support import exports


def number(chance, marked):
    whole, decimals = ("".join(chance.choices("0001234567899", k=chance.randint(1, 8))) for _ in range(2))
    return chance.choice(["", "-"]) + whole + (f".{decimals}" if marked else "")


def test_rows_read_in_bulk_are_the_nearest_floats_to_the_bit_or_are_left_alone():
    chance, taken = random.Random(1), 0
    for _ in range(3000):
        marked = chance.choices([True, False], k=chance.randint(1, 3))
        text = "\n".join(",".join(number(chance, each) for each in marked) for _ in range(chance.randint(1, 4)))
        for at in chance.choices(range(len(text)), k=chance.choice([0, 1, 2])):
            text = text[:at] + chance.choice(["", *"-.,+e µ\n"]) + text[at + chance.randint(0, 3) :]
        if (matrix := fixed_point_matrix(text.split("\n"), ",", ".")) is not None:
            taken += 1
            expected = np.array([[float(cell) for cell in row.split(",")] for row in text.split("\n")])
            assert (matrix.shape, matrix.tobytes()) == (expected.shape, expected.tobytes())
    assert taken > 800


def test_a_shape_is_a_number_and_shows_a_mark_exactly_where_its_text_does():
    chance = random.Random(2)
    texts = ["".join(chance.choices("00001579.,- e'", k=chance.randint(1, 9))) for _ in range(20_000)]
    for text, shape in zip(texts, shapes_of(texts), strict=True):
        assert (is_number(shape), mark_shown_by(shape)) == (is_number(text), mark_shown_by(text))


def test_a_run_of_plain_rows_ends_at_the_first_line_that_is_none():
    chance = random.Random(3)
    for _ in range(200):
        lines = ["-1.5;2"] * chance.randint(1, 3000)
        stop = chance.randint(0, min(len(lines), chance.choice([30, 3000])))
        lines[stop : stop + 1] = [chance.choice(["", " ", ";1", "e5", "1,x", "-", "1µ"])] * (stop < len(lines))
        assert end_of_plain_rows(lines, chance.randint(0, stop)) == stop


def test_a_damaged_reading_is_placed_by_its_line_past_blank_lines():
    chance = random.Random(4)
    for _ in range(20):
        lines = (exports.header() + exports.composite()).split("\n")
        for _ in range(5):
            lines.insert(chance.randint(12, 700), "")
        at = chance.choice([index for index, line in enumerate(lines) if re.match("[0-9]", line)][1:])
        lines[at] += "-1"
        with pytest.raises(InputError, match=f"^line {at + 1}: .* is not a number"):
            read_export("\n".join(lines).encode())


@pytest.mark.parametrize("before", [0, 1, 2499, 2500, 2501])
def test_a_line_over_the_limit_is_found_wherever_it_starts(before):
    assert len(split_lines("1\n" * before + "2" * 10_000)) == before + 1
    with pytest.raises(InputError, match=f"line {before + 1}: the line is longer"):
        split_lines("1\n" * before + "2" * 10_001)


@pytest.mark.parametrize("unevenness", [0, 0.3, 5])
def test_every_window_has_the_range_of_its_samples(unevenness):
    chance = np.random.default_rng(5)
    for _ in range(40):
        count = chance.integers(1, 200)
        values, angles = chance.normal(size=count), np.cumsum(1 + unevenness * chance.random(count) ** 4)
        ends = window_ends(angles, chance.uniform(0, 40))
        assert window_ranges(values, ends).tolist() == [np.ptp(values[i:end]) for i, end in enumerate(ends)]


def test_medians_and_quantiles_are_numpys():
    chance = np.random.default_rng(6)
    for count in range(1, 150):
        values = chance.normal(size=count)
        assert (median(values), quantile(values, 0.99)) == (np.median(values), np.quantile(values, 0.99))
