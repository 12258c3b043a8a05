"""The handling of header fields and columns that a file holds and that are not graded.

Each gets a warning where it cannot change the verdict, and otherwise the file is held. Only the requirements tell
which, and a reader does not know them. So a reader reports each one as a warning made here, whose values carry what the
decision needs.
"""

import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from gearcert.common.errors import InputError
from gearcert.common.remarks import Remark, remark
from gearcert.common.text import quoted
from gearcert.domain.quantities import Family, Quantity
from gearcert.domain.sizes import Size, other_subject
from gearcert.domain.traces import ReportedValue
from gearcert.grading.characteristics import Characteristic
from gearcert.grading.decision import Outcome
from gearcert.grading.dimensions import Dimension
from gearcert.grading.drawing import QuantityRequirement
from gearcert.grading.export import Export
from gearcert.grading.families import METHODS
from gearcert.grading.specification import Origin, Specification

_OF_THICKNESS = re.compile(
    r"(?i)profilverschieb|addendum mod|profile shift|^x1?$|(?:master|lehr).*(?:\bx\b|thick|dicke|shift)"
)
_BOUND_OR_UNIT = r"(?i)\b(?:min|max)(?:imum)?\b|[(\[][^()\[\]]*[)\]]"
_HOW_TO_IGNORE = "list it under ignore_labels in the tester's profile"


def name_in_label(label: str) -> str:
    """Return a label without what stands in brackets, which is a unit or a value."""
    return " ".join(re.sub(r"[(\[][^()\[\]]*[)\]]", " ", label).split()).strip(" :=") or label


def possible_requirement(
    label: str, place: str, quantity: Quantity | None = None, limit_um: float | None = None
) -> Remark:
    """Return the warning for a header field that may be a grade or a limit, with what is known of its meaning."""
    warning = remark(
        "The header field {label} looks like a requirement, is not known, and was not applied.",
        label=quoted(label),
        place=place,
        name=name_in_label(label),
    )
    return _with_values(warning, quantity=quantity.value if quantity else None, limit_um=limit_um)


def possible_readings(
    title: str,
    place: str,
    rows: int,
    span_um: float | None,
    beside: Family | None = None,
    difference_um: float | None = None,
) -> Remark:
    """Return the warning for a column that may hold readings. `span_um` is None if their range is not known.

    `beside` is the family that its table is graded as, and `difference_um` is the range of its difference from the
    graded column.
    """
    warning = remark("The column {title} at {place} is not graded.", title=quoted(title), place=place, rows=rows)
    return _with_values(warning, span_um=span_um, beside=beside.value if beside else None, difference_um=difference_um)


def _with_values(warning: Remark, **values: float | str | None) -> Remark:
    """Return the warning with those of the values added that are not None."""
    return Remark(warning.text, warning.values | {name: value for name, value in values.items() if value is not None})


# The two warnings are recognised by their text.
_REQUIREMENT = possible_requirement("", "").text
_READINGS = possible_readings("", "", 0, None).text


def is_possible_requirement(warning: Remark) -> bool:
    return warning.text == _REQUIREMENT


def check_maxima(maxima: Iterable[QuantityRequirement], lines: Sequence[Characteristic]) -> None:
    """Raise `InputError` if a value that is stated like `TCE max` looks more like the tester's result than a limit.

    That is so if it all but equals our value. A figure of three or more digits may differ by as much as two methods do.
    """
    for maximum in maxima:
        stated = maximum.limit_um or 0.0
        is_round = any(math.isclose(stated / unit, float(f"{stated / unit:.2g}")) for unit in (1, 25.4))
        own = [line for line in lines if line.quantity is maximum.quantity and maximum.flank in (None, line.flank)]
        value = max((line.deciding_size_um for line in own if line.value_um is not None), default=None)
        if value is not None and math.isclose(value, stated, rel_tol=0.02 if is_round else 0.1):
            raise InputError(
                f"the file's maximum of {stated:.1f} µm for {maximum.quantity.symbol} is so near the measured "
                f"{value:.1f} µm that it may be the tester's result, and no limit",
                f'If it is a limit, map its label to "{maximum.quantity.value}_limit" under keys in the tester\'s '
                f"profile. If not, {_HOW_TO_IGNORE}.",
            )


def may_bear_on_thickness(label: str) -> bool:
    """Return whether an unknown label may be a profile shift, or the size of the master gear."""
    return bool(_OF_THICKNESS.search(name_in_label(label)))


def check_unread_size_fields(fields: Mapping[str, str], lines: Sequence[Dimension]) -> None:
    """Raise `InputError` if a thickness passes on a shift or an allowance of zero that an unknown field may deny."""
    if not any(
        line.outcome is Outcome.PASS and (line.is_functional or line.quantity is Size.TOOTH_THICKNESS) for line in lines
    ):
        return
    for label, value in fields.items():
        if may_bear_on_thickness(label) and re.search("[1-9]", value):
            raise InputError(
                f"the header field {quoted(label)} is not known, and may bear on the tooth thickness",
                'Name it "Profile shift", "Master profile shift" or "Master thickness allowance", also under keys in '
                f"the tester's profile. If it is none of these, {_HOW_TO_IGNORE}.",
            )


def check_unread_readings(export: Export, lines: Sequence[Dimension]) -> None:
    """Raise `InputError` if a file of values has figures beyond a characteristic's limits, and no value for it.

    `Bore,20.05/20.06` and `Bore max,20.05` are read as limits. They may be a failed retest all the same.
    """
    if not all(isinstance(trace, ReportedValue) for trace in export.traces):
        return
    kinds = {trace.kind for trace in export.traces}
    unread = {
        line.requirement.subject: line for line in lines if line.outcome is Outcome.PASS and line.kind not in kinds
    }
    for label, text in export.header.other.items():
        line = unread.get(other_subject(re.sub(_BOUND_OR_UNIT, "", label)))
        if line is None or line.limits is None or line.value is None:
            continue
        figures = (float(each.replace(",", ".")) for each in re.findall(r"[0-9]*[.,]?[0-9]+", text))
        if any(abs(each - line.value) < abs(line.value) / 2 and not line.limits.contains(each) for each in figures):
            raise InputError(
                f"{quoted(f'{label} {text}', 80)} may be a reading beyond the part's limits, or other limits",
                f"Export each reading under the characteristic's name. If it is no reading, {_HOW_TO_IGNORE}.",
            )


def check_ungraded_content(
    warnings: Iterable[Remark], lines: Sequence[Characteristic], specification: Specification
) -> None:
    """Raise `InputError` if a field or a column that was left out could fail a gear that has not failed."""
    for warning in warnings:
        values = warning.values
        if (
            warning.text == _REQUIREMENT
            and specification.origin is not Origin.REGISTER
            and _could_fail_gear(warning, lines)
        ):
            raise InputError(
                f"the header field {values['label']} looks like a grade or a limit, and is not known",
                'If it is one, name it like "Runout grade", map it under keys in the tester\'s profile, '
                f"or register the part. If not, {_HOW_TO_IGNORE}.",
                place=str(values["place"]),
            )
        if warning.text != _READINGS:
            continue
        line = next(_lines_at_risk(warning, lines, specification.gear.z), None)
        if line is not None:
            raise InputError(
                f"the column {values['title']} is not graded, and as readings it could exceed the limit for "
                f"{line.quantity.symbol}",
                "If it holds the gear's readings, name it under columns in the tester's profile. "
                f"If not, {_HOW_TO_IGNORE}.",
                place=str(values["place"]),
            )


def _could_fail_gear(warning: Remark, lines: Sequence[Characteristic]) -> bool:
    """Return whether an unknown header field could fail the gear.

    It cannot if it is a limit on a quantity that was measured, and the values keep that limit.
    """
    own = [line for line in lines if line.quantity == warning.values.get("quantity")]
    if not own or "limit_um" not in warning.values:
        return True
    if any(line.value_um is None or line.end_zone_um for line in own):
        return True
    limits = own[0].quantity.limits(float(warning.values["limit_um"]))
    return not all(limits.contains(line.size_um + line.guard_band_um) for line in own)


def _lines_at_risk(warning: Remark, lines: Sequence[Characteristic], teeth: int) -> Iterator[Characteristic]:
    """Yield the lines whose limit an ungraded column could exceed, if it held their readings.

    No range within a column exceeds its span, nor exceeds the graded column's range by more than their difference.
    """
    values = warning.values
    families = [values["beside"]] if "beside" in values else _families_with(int(values["rows"]), teeth)
    span, difference = (float(values.get(name, math.inf)) for name in ("span_um", "difference_um"))
    for line in lines:
        limits = line.limits
        if limits is None or line.outcome is Outcome.INFORMATIVE or line.quantity.family not in families:
            continue
        greatest_deviation = METHODS[line.quantity.family].greatest_deviation
        if greatest_deviation:
            greatest = greatest_deviation(span, teeth)
        elif line.value_um is None:
            greatest = span
        else:
            greatest = min(span, line.value_um + difference)
        if not limits.contains(greatest + line.guard_band_um):
            yield line


def _families_with(rows: int, teeth: int) -> Collection[Family]:
    """Return the families whose trace a table of this length could be."""
    return [family for family, method in METHODS.items() if method.fits_row_count(rows, teeth)]
