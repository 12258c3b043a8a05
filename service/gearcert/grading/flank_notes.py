"""What a certificate says of how profiles and helices were evaluated, and of the parts that were not seen."""

from collections.abc import Iterator, Sequence

from gearcert.analysis.flank import FlankResult, method_note
from gearcert.analysis.flank_design import FlankDesign, Relief
from gearcert.common.remarks import Remark, remark
from gearcert.domain.quantities import Family
from gearcert.grading.specification import Specification

_RELIEF_NAMES = {
    Relief.TIP: remark("tip relief zone"),
    Relief.ROOT: remark("root relief zone"),
    Relief.END: remark("end relief zones"),
}
_END_ZONE_NAMES = {Family.PROFILE: remark("profile end zone"), Family.HELIX: remark("helix end zones")}


def with_flank_notes(earlier: Sequence[Remark], result: FlankResult, design: FlankDesign) -> list[Remark]:
    """Return the earlier notes with those of one more curve.

    The reliefs are said to be measured only if every curve of the family covers them.
    """
    family = result.family.value
    notes = [*earlier, method_note(result)]
    if any(zone.stated for zone in result.span.reliefs):
        text = "Total and form of the {family} include the relief zone beyond that range, as far as it was scanned."
        notes.append(remark(text, family=family))
    if not all(zone.stated for zone in result.span.reliefs):
        text = (
            "The {family} has a relief zone for which the drawing states no relief. Plus material counts there, "
            "as far as it was scanned; the relief's depth is not graded."
        )
        notes.append(remark(text, family=family))
    if result.cutoff_mm:
        text = "The {family} is filtered with a Gaussian cut-off of {cutoff:.2f} mm."
        notes.append(remark(text, family=family, cutoff=result.cutoff_mm))
    if not design.modifies(result.family):
        return notes
    whole = remark("The {family} is measured against the drawing's reliefs and crowning.", family=family)
    partly = remark(
        "The {family} is measured against the drawing's design only as far as it was scanned.", family=family
    )
    if result.reliefs_unseen or partly in notes:
        return [*(note for note in notes if note != whole), partly]
    return [*notes, whole]


def parts_not_inspected(result: FlankResult, specification: Specification) -> Iterator[Remark]:
    """Yield the names of the zones that a curve leaves out, if they count for a deviation that is required."""
    affected = result.family.quantities[:2]  # The slope is that of the evaluation range alone.
    if any(
        each.binding and each.quantity in affected and each.flank is result.flank for each in specification.requirements
    ):
        if result.end_zones_unseen:
            yield _END_ZONE_NAMES[result.family]
        yield from (_RELIEF_NAMES[relief] for relief in result.reliefs_unseen)
