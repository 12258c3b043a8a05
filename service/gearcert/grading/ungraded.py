"""What a file holds and is not graded: a warning where it cannot change the verdict, and else a held file.

Only the requirements tell which, and a reader does not know them. So it words each find as one of these warnings,
whose values carry what the decision needs.
"""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence

from gearcert.common.errors import InputError
from gearcert.common.remarks import Remark, remark
from gearcert.common.text import quoted
from gearcert.domain.quantities import Family, Quantity
from gearcert.grading.characteristics import Characteristic
from gearcert.grading.decision import Outcome
from gearcert.grading.families import METHODS
from gearcert.grading.specification import Origin, Specification

_IGNORE = "list it under ignore_labels in the tester's profile"


def possible_requirement(
    label: str, place: str, quantity: Quantity | None = None, limit_um: float | None = None
) -> Remark:
    """A header field that may be a grade or a limit, with what it would mean as far as that shows."""
    found = remark(
        "The header field {label} looks like a requirement, is not known, and was not applied.",
        label=quoted(label),
        place=place,
    )
    return _with(found, quantity=quantity and quantity.value, limit_um=limit_um)


def possible_readings(
    title: str,
    place: str,
    rows: int,
    span_um: float | None,
    beside: Family | None = None,
    difference_um: float | None = None,
) -> Remark:
    """A column that may be readings. Its span is None if that is not known.

    `beside` is what its table is graded as, and `difference_um` the range of its difference from the graded column.
    """
    found = remark("The column {title} at {place} is not graded.", title=quoted(title), place=place, rows=rows)
    return _with(found, span_um=span_um, beside=beside and beside.value, difference_um=difference_um)


def _with(found: Remark, **values: float | str | None) -> Remark:
    return Remark(found.text, found.values | {name: value for name, value in values.items() if value is not None})


_REQUIREMENT, _READINGS = possible_requirement("", "").text, possible_readings("", "", 0, None).text


def check_harmless(warnings: Iterable[Remark], lines: Sequence[Characteristic], specification: Specification) -> None:
    """Refuse to judge a gear that has not failed, if what was left out could fail it."""
    for warning in warnings:
        values = warning.values
        if warning.text == _REQUIREMENT and specification.origin is not Origin.REGISTER and _could_bind(warning, lines):
            raise InputError(
                f"the header field {values['label']} looks like a grade or a limit, and is not known",
                'If it is one, name it like "Runout grade", map it under keys in the tester\'s profile, '
                f"or register the part. If not, {_IGNORE}.",
                place=str(values["place"]),
            )
        if warning.text == _READINGS and (line := next(_at_risk(warning, lines, specification.gear.z), None)):
            raise InputError(
                f"the column {values['title']} is not graded, and as readings it could exceed the limit for "
                f"{line.quantity.symbol}",
                f"If it holds the gear's readings, name it under columns in the tester's profile. If not, {_IGNORE}.",
                place=str(values["place"]),
            )


def _could_bind(warning: Remark, lines: Sequence[Characteristic]) -> bool:
    """Unless it is a limit on a quantity that was measured, and is kept."""
    own = [line for line in lines if line.quantity == warning.values.get("quantity")]
    if not own or "limit_um" not in warning.values:
        return True
    if any(line.value_um is None or line.end_zone_um for line in own):
        return True
    limits = own[0].quantity.limits(float(warning.values["limit_um"]))
    return not all(limits.contains(line.size_um + line.guard_band_um) for line in own)


def _at_risk(warning: Remark, lines: Sequence[Characteristic], teeth: int) -> Iterator[Characteristic]:
    """No range within a column exceeds its span, nor the graded column's by more than their difference."""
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
