from dataclasses import replace

import pytest

from gearcert.domain.quantities import Quantity
from gearcert.grading.decision import Rule
from gearcert.grading.drawing import Drawing, QuantityRequirement
from gearcert.grading.inspection import grade_exports
from gearcert.readers import read_export
from support.exports import composite, header, runout


def export(text, uncertainty):
    read = read_export((header(grade=None) + text).encode())
    known = {} if uncertainty is None else {Quantity.RUNOUT: uncertainty}
    return replace(read, header=replace(read.header, uncertainties=known))


def verdict(*exports, **stated):
    part = Drawing(demands=(QuantityRequirement(Quantity.RUNOUT, limit_um=20),), **stated)
    return grade_exports(exports, part=part).evaluation.verdict


@pytest.mark.parametrize(
    ("value", "simple", "guarded", "banded"),
    [
        (18.0, "conforming", "conforming", "conforming"),
        (18.1, "conforming", "nonconforming", "undecided"),
        (20.0, "conforming", "nonconforming", "undecided"),
        (22.0, "nonconforming", "nonconforming", "undecided"),
        (22.1, "nonconforming", "nonconforming", "nonconforming"),
    ],
)
def test_each_rule_draws_its_lines_at_the_limit_and_one_uncertainty_from_it(value, simple, guarded, banded):
    assert [verdict(export(runout(value / 2), 2), decision_rule=rule) for rule in Rule] == [simple, guarded, banded]


def test_the_guard_band_is_a_stated_multiple_of_the_uncertainty():
    verdicts = [verdict(export(runout(8), 2), decision_rule=Rule.GUARDED, guard_band=multiple) for multiple in (2, 2.1)]
    assert verdicts == ["conforming", "nonconforming"]


@pytest.mark.parametrize("rule", [Rule.GUARDED, Rule.UNDECIDED_BAND])
def test_a_guarded_rule_passes_nothing_without_an_uncertainty(rule):
    assert [verdict(export(runout(half), None), decision_rule=rule) for half in (1, 11)] == [
        "undecided",
        "nonconforming",
    ]


def test_the_uncertainty_is_that_of_the_tester_that_measured_the_quantity():
    assert verdict(export(composite(), 0.1), export(runout(9), 3), decision_rule=Rule.GUARDED) == "nonconforming"
