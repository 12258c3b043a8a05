"""A reference case, and the result of running it."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from gearcert.domain.traces import Trace
from gearcert.grading.characteristics import Characteristic
from gearcert.grading.drawing import Drawing
from gearcert.grading.evaluation import grade_traces
from gearcert.grading.specification import specify

Value = float | str
"""A size in µm, or a word such as a verdict."""


@dataclass(frozen=True)
class ReferenceCase:
    """An input whose results are known.

    `expected` is worked out without any code of the analysis. `compute` asks the analysis for values of the same names.
    """

    title: str
    construction: str
    expected: Mapping[str, Value]
    compute: Callable[[], Mapping[str, Value]]
    allowed_um: float = 0.001


@dataclass(frozen=True)
class Check:
    """The comparison of one computed value with the expected one."""

    name: str
    expected: Value
    computed: Value | None
    allowed_um: float | None

    @property
    def passed(self) -> bool:
        if isinstance(self.expected, str) or isinstance(self.computed, str) or self.computed is None:
            return self.computed == self.expected
        return abs(self.computed - self.expected) <= (self.allowed_um or 0)


@dataclass(frozen=True)
class CaseResult:
    title: str
    construction: str
    checks: list[Check]
    error: str | None = None


def run(case: ReferenceCase) -> CaseResult:
    """Run a case. If it raises, all its checks fail and the error is recorded, so that other cases can still run."""
    computed: Mapping[str, Value] = {}
    error = None
    try:
        computed = {name: _json_safe(value) for name, value in case.compute().items()}
    except Exception as raised:
        error = f"{type(raised).__name__}: {raised}"
    checks = [
        Check(name, expected, computed.get(name), None if isinstance(expected, str) else case.allowed_um)
        for name, expected in case.expected.items()
    ]
    return CaseResult(case.title, case.construction, checks, error)


def _json_safe(value: Value) -> Value:
    """Return the value, as text if it is NaN or infinite, since JSON has no number for those."""
    return value if isinstance(value, str) or math.isfinite(value) else str(value)


def by_symbol(lines: Iterable[Characteristic]) -> dict[str, Value]:
    """Return the values, outcomes and end zones by symbol. The lines must be those of one flank of one tooth."""
    values: dict[str, Value] = {}
    for line in lines:
        if line.value_um is not None:
            symbol = line.quantity.symbol
            values |= {symbol: line.value_um, f"{symbol} outcome": line.outcome.value}
            if line.end_zone_um is not None:
                values[f"{symbol} end zone"] = line.end_zone_um
    return values


def deferred_grading(drawing: Drawing, *traces: Trace) -> Callable[[], dict[str, Value]]:
    """Return a function that grades the traces against the drawing and returns the results by symbol."""
    return lambda: by_symbol(grade_traces(specify([drawing]), traces).characteristics)
