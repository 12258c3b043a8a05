"""The comparison of an instrument's own results with ours."""

from collections.abc import Sequence
from dataclasses import replace

from gearcert.common.remarks import Remark, remark
from gearcert.domain.traces import MachineResults
from gearcert.grading.characteristics import Deviation

AGREEMENT_UM = 0.15
"""The greatest difference that counts as agreement. Instruments print tenths of a micrometre."""


def add_machine_results(
    deviations: Sequence[Deviation], results: MachineResults, default_sector: int
) -> tuple[list[Deviation], list[Remark]]:
    """Return the deviations with the instrument's values added, and a warning for each quantity that differs."""
    unmatched = dict(zip(results.subjects, results.values.tolist(), strict=True))
    joined = []
    differences: dict[str, float] = {}
    for deviation in deviations:
        if deviation.sector in (None, default_sector):
            value = unmatched.pop(MachineResults.subject(deviation.quantity, deviation.flank, deviation.tooth), None)
            value = None if deviation.unlike_machine else value
            deviation = replace(deviation, machine_um=deviation.machine_um if value is None else value)
            if value is not None and deviation.value_um is not None:
                symbol = deviation.quantity.symbol
                differences[symbol] = max(differences.get(symbol, 0), abs(value - deviation.value_um))
        joined.append(deviation)
    warnings = [
        remark(
            "{symbol} differs from the instrument's own result by up to {difference:.1f} µm.",
            symbol=symbol,
            difference=difference,
        )
        for symbol, difference in differences.items()
        if difference > AGREEMENT_UM
    ]
    if unmatched:
        warnings.append(
            remark("The instrument lists {count} results whose traces are not in the files.", count=len(unmatched))
        )
    return joined, warnings
