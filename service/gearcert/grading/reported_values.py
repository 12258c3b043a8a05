"""The joining of values without a trace to the deviations that were derived.

A derived value always decides, and a reported one then stands beside it.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from gearcert.common.errors import InputError, MissingFieldError
from gearcert.common.remarks import Remark, remark
from gearcert.common.text import quoted
from gearcert.domain.lengths import micrometres
from gearcert.domain.quantities import DIAGNOSTIC_QUANTITIES, Flank, Quantity
from gearcert.domain.sizes import Size
from gearcert.domain.traces import VALUE_KIND, MachineResults, ReportedValue
from gearcert.grading.characteristics import Characteristic, Deviation
from gearcert.grading.decision import Outcome
from gearcert.grading.families import Derivation

_QUANTITIES = frozenset(Quantity)


def kind_of_reported(line: Characteristic | Deviation) -> str:
    """Return the kind that a reported value for this deviation has."""
    return VALUE_KIND + MachineResults.subject(line.quantity, line.flank, line.tooth)


def with_reported_values(
    deviations: Sequence[Deviation],
    values: Iterable[ReportedValue],
    derivation: Derivation,
    uncertainties: Mapping[tuple[str, Quantity | Size], float],
) -> list[Deviation]:
    """Return the deviations with each reported one beside its derived value, or else in its place."""
    specification = derivation.specification
    required = {each.quantity for each in specification.requirements if each.binding}
    joined = list(deviations)
    for value in values:
        name, *place = value.subject.split()
        if name not in _QUANTITIES or (name in DIAGNOSTIC_QUANTITIES and name not in required):
            continue
        quantity = Quantity(name)
        sector = specification.gear.default_sector if quantity is Quantity.SECTOR_PITCH else None
        own = next((each for each in joined if kind_of_reported(each) == value.kind and each.sector == sector), None)
        if quantity in required and not value.is_beside_trace and not specification.raw_traces_required:
            _checked(quantity, value)  # It may be a retest, and must not be lost.
        if value.unreadable:
            continue
        if own and own.value_um is not None:
            if micrometres(value.unit) and not own.unlike_machine:
                joined[joined.index(own)] = replace(own, machine_um=_in_um(value))
        elif quantity.family.per_flank and not place:
            text = "The reported {symbol} names no flank, and is not graded."
            derivation.warnings.append(remark(text, symbol=quantity.symbol))
        elif specification.raw_traces_required:
            derivation.warnings.append(raw_trace_warning(quantity.symbol))
        elif quantity in required or micrometres(value.unit):
            joined = [each for each in joined if each is not own]
            joined.append(
                Deviation(
                    quantity,
                    _checked(quantity, value),
                    Flank(place[0]) if place else None,
                    int(place[1]) if place[1:] else None,
                    sector,
                    uncertainty_um=uncertainties.get((value.kind, quantity)),
                    source=value.source,
                    entered_by=value.entered_by,
                )
            )
    return joined


def require_readable(value: ReportedValue, name: str) -> None:
    if value.unreadable:
        raise InputError(
            f"{quoted(value.unreadable)} is no value for {name}",
            "Give one figure, or OK or NOK for a check. Export or enter it again.",
        )


def raw_trace_warning(symbol: str) -> Remark:
    return remark("Raw traces are required, so the reported {symbol} does not count.", symbol=symbol)


def contradicted_kinds(lines: Iterable[Characteristic], values: Iterable[ReportedValue]) -> Iterator[str]:
    """Yield the kinds of the reported values that exceed a limit which the derived value keeps."""
    kinds = {value.kind for value in values}
    for line in lines:
        limits = line.limits
        is_beside_a_pass = line.outcome is Outcome.PASS and kind_of_reported(line) in kinds
        if (
            is_beside_a_pass
            and limits
            and line.machine_um is not None
            and not limits.accepts(line.machine_um, line.guard_band_um)
        ):
            yield kind_of_reported(line)


def _in_um(value: ReportedValue) -> float:
    """Return the worst of the readings, in µm."""
    worst: float = max(value.values.tolist(), key=abs)
    return worst * (micrometres(value.unit) or 0.0)


def _checked(quantity: Quantity, value: ReportedValue) -> float:
    require_readable(value, quantity.symbol)
    if not micrometres(value.unit):
        raise MissingFieldError(
            f"the reported {quantity.symbol} has no unit of length",
            "Write it in the label, as in (µm), or set unit in the tester's profile.",
        )
    size = _in_um(value)
    if quantity in (Quantity.SINGLE_PITCH, Quantity.SECTOR_PITCH):  # Instruments may print these with their sign.
        size = abs(size)
    if not quantity.signed and (size < 0 or (size == 0 and quantity not in DIAGNOSTIC_QUANTITIES)):
        raise InputError(
            f"the reported {quantity.symbol} is {size:g} µm, which no gear has",
            "It may stand for a value that was not measured. Measure again, or leave the field empty.",
        )
    return size
