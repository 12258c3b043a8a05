"""The reading of the fields that state sizes. One that cannot be read is left to be named as not inspected."""

import math
from dataclasses import dataclass, field

from gearcert.common.errors import InputError
from gearcert.common.text import quoted
from gearcert.domain.quantities import DIAGNOSTIC_QUANTITIES
from gearcert.domain.sizes import Size
from gearcert.grading.size_drawing import SETUP_LENGTHS, StatedSize
from gearcert.grading.ungraded import name_in_label
from gearcert.readers.header.size_labels import SizeKey
from gearcert.readers.header.values import Value
from gearcert.readers.parsing.tolerances import Tolerance, parse_tolerance
from gearcert.readers.parsing.units import micrometres, split_unit
from gearcert.standards.din3967 import thickness_field


@dataclass
class SizeEntries:
    """The sizes that one header or row states."""

    sizes: list[StatedSize] = field(default_factory=list)
    thickness_field: str | None = None

    def add(self, key: SizeKey, label: str, value: Value) -> bool:
        """Add a field, and return whether its value could be read."""
        if key.subject == Size.TOOTH_THICKNESS and thickness_field(value.raw):
            if self.thickness_field not in (None, value.raw):
                raise InputError(f"{quoted(value.raw)} contradicts {quoted(self.thickness_field)}", "State one field.")
            self.thickness_field = value.raw
            return True
        tolerance = parse_tolerance(value.raw)
        unit = (tolerance.unit if tolerance else None) or value.unit
        factor = micrometres(unit)
        figures = _by_role(key, tolerance) if tolerance and (factor or not unit) else None
        name = name_in_label(split_unit(label)[0])
        if figures is None:
            if key.subject in SETUP_LENGTHS:
                self._leave_unknown(key.subject, name)
            return False
        limits = [each for each in (figures.lower, figures.upper) if each is not None]
        is_allowance = (
            key.subject in tuple(Size)
            and bool(limits)
            and (key.is_allowance or min(limits) <= 0 or value.raw.startswith("+"))
        )
        stated = StatedSize(key.subject, name, *figures[:3], is_allowance, factor / 1000 if factor else None)
        if key.subject in SETUP_LENGTHS and any(_contradict(each, stated) for each in self.sizes):
            self._leave_unknown(key.subject, name)
        self.sizes.append(stated)
        return True

    def _leave_unknown(self, subject: str, label: str) -> None:
        """Note that a length of the set-up is stated and not known, so that no other source's takes its place."""
        self.sizes.insert(0, StatedSize(subject, label))


def _contradict(one: StatedSize, other: StatedSize) -> bool:
    if one.subject != other.subject:
        return False
    first, second = ((each.nominal or 0.0) * (each.mm_per_unit or 1.0) for each in (one, other))
    return not math.isclose(first, second, abs_tol=0.0005)


def _by_role(key: SizeKey, tolerance: Tolerance) -> Tolerance | None:
    """Return the figures in the meaning that their label gives them, or None if the two do not fit."""
    is_single = tolerance.lower is None and tolerance.upper is None
    if key.subject in SETUP_LENGTHS:
        return tolerance if is_single and key.role in ("figure", "nominal") else None
    if key.subject in DIAGNOSTIC_QUANTITIES:
        limit = tolerance.nominal if is_single and key.role in ("upper", "limits") else tolerance.upper
        if is_single and key.role == "figure":
            return tolerance
        return Tolerance(upper=limit) if limit and limit > 0 and not tolerance.lower else None
    if not is_single:
        return tolerance if key.role not in ("lower", "upper") or tolerance.nominal is None else None
    if key.role == "lower":
        return Tolerance(lower=tolerance.nominal)
    if key.role == "upper":
        return Tolerance(upper=tolerance.nominal)
    return None if key.role == "limits" or key.is_allowance else tolerance
