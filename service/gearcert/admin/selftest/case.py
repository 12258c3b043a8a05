"""A reference case, and what comes of running it."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from gearcert.domain.traces import Trace
from gearcert.grading.characteristics import Characteristic
from gearcert.grading.drawing import Drawing
from gearcert.grading.evaluation import grade_traces
from gearcert.grading.specification import specify

Value = float | str
"""µm, or a word such as a verdict."""


@dataclass(frozen=True)
class ReferenceCase:
    """`expected` is worked out with no code of the analysis; `compute` asks the analysis for the same names."""

    title: str
    construction: str
    expected: Mapping[str, Value]
    compute: Callable[[], Mapping[str, Value]]
    allowed_um: float = 0.001


@dataclass(frozen=True)
class Check:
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
    """A case that raises misses all its checks, and the others still run."""
    computed: Mapping[str, Value] = {}
    error = None
    try:
        computed = {name: _finite(value) for name, value in case.compute().items()}
    except Exception as raised:
        error = f"{type(raised).__name__}: {raised}"
    checks = [
        Check(name, expected, computed.get(name), None if isinstance(expected, str) else case.allowed_um)
        for name, expected in case.expected.items()
    ]
    return CaseResult(case.title, case.construction, checks, error)


def _finite(value: Value) -> Value:
    """JSON has no number for NaN."""
    return value if isinstance(value, str) or math.isfinite(value) else str(value)


def by_symbol(lines: Iterable[Characteristic]) -> dict[str, Value]:
    """Of one flank of one tooth."""
    found: dict[str, Value] = {}
    for line in lines:
        if line.value_um is not None:
            symbol = line.quantity.symbol
            found |= {symbol: line.value_um, f"{symbol} outcome": line.outcome.value}
            if line.end_zone_um is not None:
                found[f"{symbol} end zone"] = line.end_zone_um
    return found


def analysed(drawing: Drawing, *traces: Trace) -> Callable[[], dict[str, Value]]:
    return lambda: by_symbol(grade_traces(specify([drawing]), traces).characteristics)
