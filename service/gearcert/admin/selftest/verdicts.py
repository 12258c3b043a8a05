"""Reference cases for the decision rules, and for whole files from their bytes to their verdict."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from gearcert.admin.selftest.case import ReferenceCase, Value, by_symbol
from gearcert.admin.selftest.rolling import GEAR
from gearcert.domain.quantities import Quantity
from gearcert.domain.traces import RunoutReadings
from gearcert.grading.decision import Rule
from gearcert.grading.drawing import QuantityRequirement
from gearcert.grading.evaluation import Uncertainties, grade_traces
from gearcert.grading.inspection import grade_exports
from gearcert.grading.specification import specify
from gearcert.readers import read_export

_RULES = {
    Rule.SIMPLE: ("Simple acceptance", {20.0: "conforming", 20.1: "nonconforming"}),
    Rule.GUARDED: ("Guarded acceptance", {18.0: "conforming", 18.1: "nonconforming"}),
    Rule.UNDECIDED_BAND: (
        "Guarded acceptance with an undecided band",
        {18.0: "conforming", 18.1: "undecided", 22.0: "undecided", 22.1: "nonconforming"},
    ),
}
_HEADER = "Part number,SELFTEST\nTeeth,20\nNormal module (mm),2\nRequired grade,7\n"


def cases() -> Iterator[ReferenceCase]:
    for rule, (name, verdicts) in _RULES.items():
        expected = {f"F_r = {size}": verdict for size, verdict in verdicts.items()}
        yield ReferenceCase(name, "A limit of 20 µm and U = 2 µm.", expected, partial(_verdicts_under, rule))

    runout = _sine_table("Tooth space,Radial position (µm)", 1, 1, 8, 20)
    yield ReferenceCase(
        "File in µm",
        "A text export with eccentricities of 10 µm (composite) and 8 µm (runout); grade 7 allows F_i″ = 38.4 µm.",
        {"F_i″": 20, "f_i″": 20 * math.sin(math.pi / 20), "F_r": 16, "Verdict": "conforming"},
        partial(
            _grade_export, _HEADER + _sine_table("Angle (deg),Centre distance deviation (µm)", 0, 0.5, 10, 720) + runout
        ),
    )
    in_mm = _HEADER + _sine_table("Angle (deg),Centre distance deviation (mm)", 0, 0.5, 0.02, 720)
    yield ReferenceCase(
        "File in mm, with decimal commas",
        "The same gear with an eccentricity of 0.02 mm.",
        {"F_i″": 40, "Verdict": "nonconforming"},
        partial(_grade_export, in_mm.replace(",", ";").replace(".", ",")),
    )
    yield ReferenceCase(
        "File that lacks a required trace",
        "The same gear with its runout table alone.",
        {"Verdict": "incomplete"},
        partial(_grade_export, _HEADER + runout),
    )


def _verdicts_under(rule: Rule) -> dict[str, Value]:
    """Return the verdict that the rule gives for each of its runout sizes."""
    specification = specify(
        [replace(GEAR, demands=(QuantityRequirement(Quantity.RUNOUT, limit_um=20),), decision_rule=rule)]
    )
    wave = np.cos(np.radians(18 * np.arange(20)))
    uncertainties: Uncertainties = {(RunoutReadings.kind, Quantity.RUNOUT): 2.0}
    return {
        f"F_r = {size}": grade_traces(specification, [RunoutReadings(size / 2 * wave)], (), uncertainties).verdict.value
        for size in _RULES[rule][1]
    }


def _sine_table(titles: str, first: int, step: float, amplitude: float, count: int) -> str:
    """Return an export's table whose `count` readings follow one period of a sine."""
    rows = (f"{first + step * i:g},{amplitude * math.sin(math.tau * i / count):.7f}\n" for i in range(count))
    return f"\n{titles}\n{''.join(rows)}"


def _grade_export(text: str) -> dict[str, Value]:
    evaluation = grade_exports([read_export(text.encode())]).evaluation
    return by_symbol(evaluation.characteristics) | {"Verdict": evaluation.verdict.value}
