from dataclasses import replace

import pytest

from gearcert.domain.limits import Limits
from gearcert.domain.quantities import Quantity
from gearcert.grading.characteristics import Characteristic
from gearcert.grading.decision import DecisionRule, Outcome, Rule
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


@pytest.mark.parametrize(
    ("values", "outcomes"),
    [
        ((12, 18), ["pass", "pass", "pass"]),
        ((10, 11.9, 18.1, 20), ["pass", "fail", "undecided"]),
        ((8, 9.9, 20.1, 22), ["fail", "fail", "undecided"]),
        ((7.9, 22.1), ["fail", "fail", "fail"]),
    ],
)
def test_each_rule_treats_a_lower_limit_like_an_upper_one(values, outcomes):
    for value in values:
        assert [DecisionRule(rule).decide(value, Limits(10, 20), 2) for rule in Rule] == outcomes, value


@pytest.mark.parametrize("quantity", [Quantity.RUNOUT, Quantity.HELIX_SLOPE])
def test_a_minus_sign_does_not_make_a_stated_value_pass(quantity):
    line = Characteristic(quantity, "own", "stated", None, None, -21.0, 20.0, None, None, Outcome.PASS)
    assert not line.value_passes(DecisionRule())
    assert replace(line, value_um=-20.0).value_passes(DecisionRule())
