"""An instrument's own results, set beside ours."""

from collections.abc import Sequence
from dataclasses import replace

from gearcert.common.remarks import Remark, remark
from gearcert.domain.traces import MachineResults
from gearcert.grading.characteristics import Deviation

AGREEMENT_UM = 0.15
"""Instruments print tenths of a micrometre."""


def beside_machine(
    deviations: Sequence[Deviation], results: MachineResults, default_sector: int
) -> tuple[list[Deviation], list[Remark]]:
    """The deviations with the instrument's values, and a warning for each quantity on which the two differ."""
    theirs = dict(zip(results.subjects, results.values.tolist(), strict=True))
    joined, differences = [], dict[str, float]()
    for deviation in deviations:
        if deviation.sector in (None, default_sector):
            value = theirs.pop(MachineResults.subject(deviation.quantity, deviation.flank, deviation.tooth), None)
            deviation = replace(deviation, machine_um=value)
            if value is not None and deviation.value_um is not None:
                symbol = deviation.quantity.symbol
                differences[symbol] = max(differences.get(symbol, 0), abs(value - deviation.value_um))
        joined.append(deviation)
    warnings = [
        remark(
            "{symbol} differs from the instrument's own result by up to {difference:.1f} µm.",
            symbol=symbol,
            difference=most,
        )
        for symbol, most in differences.items()
        if most > AGREEMENT_UM
    ]
    if theirs:
        warnings.append(
            remark("The instrument lists {count} results whose traces are not in the files.", count=len(theirs))
        )
    return joined, warnings
