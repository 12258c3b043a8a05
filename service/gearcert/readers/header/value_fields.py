"""The reading of header lines and columns as values without a trace, such as `Bore (mm),20.010`."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from gearcert.common.errors import InputError
from gearcert.common.text import FIELD_LENGTH, quoted
from gearcert.domain.quantities import DIAGNOSTIC_QUANTITIES, Flank, Quantity
from gearcert.domain.sizes import ROLLED_SIZES, Size, other_subject
from gearcert.domain.tester_result import is_acceptance, is_rejection
from gearcert.domain.traces import MachineResults, ReportedValue
from gearcert.grading.drawing import Drawing
from gearcert.readers.header.fields import EMPTY_VALUES
from gearcert.readers.header.vocabulary import RequirementKey, field_key, fold
from gearcert.readers.parsing.numbers import Mark, is_number, parse_number
from gearcert.readers.parsing.tolerances import parse_tolerance
from gearcert.readers.parsing.units import degrees, micrometres, split_unit
from gearcert.readers.profile import Profile
from gearcert.readers.sheet import Entry

ENTERED_BY = "Entered by"
"""A file with this field holds values that the person named in it typed in."""
_MAX_VALUES = 500
_ACTUAL = re.compile(r"(?i)(?<![^\W_])(?:actual|measured|ist|istwert|istmaß|gemessen)(?![^\W_])")
_FLAG = re.compile(r"\s*(?:[*!]+|\([^\W\d][^()]*\))$")
"""Testers mark a value that is out of tolerance like this."""
_FIT = re.compile(r"[Ø⌀]? ?[0-9.,]+ ?[A-Za-z]{1,2}[0-9]{1,2}")
_TOOTH = re.compile(r"(?i)\b(?:tooth|zahn)[ .#]*([0-9]{1,5})\b")
_UNIT = r'(?!max|min|[A-Za-z]{1,2}[0-9]$)(?:[^\W\d]|[°%"])[^\s,]{0,11}'  # but not a bound, nor a fit such as H7
_FIGURE = re.compile(rf"([-+−]?[0-9.,]*[0-9](?:[eE][-+]?[0-9]+)?)(?:,? ?({_UNIT}))?(?:, \D+)?")
_MAY_HAVE_THOUSANDS = re.compile(r"(?<![0-9.,])[1-9][0-9]{0,2}[.,][0-9]{3}(?![0-9])")


def reported_values(
    entries: Iterable[Entry],
    profile: Profile,
    mark: Mark | None,
    drawing: Drawing,
    unit: str | None,
    *,
    has_trace: bool,
    has_composite: bool,
) -> list[ReportedValue]:
    """Return a value for each unknown field with one figure, or with a word that passes or fails.

    `unit` is the file's unit for deviations. Beside a composite trace, a bare centre distance, test radius or thickness
    is the nominal size, and no value. A subject that is stated several times gets all its readings.
    """
    fields = list(entries)
    entered_by = next((each.value[:FIELD_LENGTH] for each in fields if fold(each.label) == fold(ENTERED_BY)), None)
    values: dict[str, ReportedValue] = {}
    actuals: dict[str, ReportedValue] = {}
    bounds: dict[str, ReportedValue] = {}
    nominals = {each.subject for each in drawing.sizes if each.is_allowance and each.subject != Size.TOOTH_THICKNESS}
    for entry in fields:
        if fold(entry.label) == fold(ENTERED_BY):
            continue
        if len(entry.label) > 80 or profile.key_of(entry.label) or profile.ignores(entry.label):
            continue
        # `Span actual` is the span's value, and a bare `Span` beside it is then the nominal size.
        bare_label = " ".join(_ACTUAL.sub(" ", entry.label).split())
        is_actual = _ACTUAL.search(entry.label) and bare_label and not profile.key_of(bare_label)
        for label, found in ((entry.label, values), (bare_label, actuals))[: 2 if is_actual else 1]:
            value = _value_of(replace(entry, label=label), profile, mark, unit)
            bound = None if value or has_trace else _bound_of(label, entry.value, profile)
            if bound and len(bounds) < _MAX_VALUES:
                bounds[bound.subject] = bound
            if value is None or len(found) >= _MAX_VALUES or (found is values and value.subject in nominals):
                continue
            if (has_composite and value.subject in ROLLED_SIZES) or (has_trace and value.unreadable):
                continue
            means = drawing.teeth_spanned if value.subject == Size.SPAN else _diameter_for(value.subject, drawing)
            value = replace(value, entered_by=entered_by, measured_with=means, is_beside_trace=has_trace)
            found[value.subject] = _joined(found[value.subject], value) if value.subject in found else value
    read = values | actuals
    return list(((bounds if read else {}) | read).values())


def _bound_of(label: str, text: str, profile: Profile) -> ReportedValue | None:
    """Return a further characteristic's `>20.05`, as a gauge writes a reading off its scale, as unreadable.

    Where the file has no other figure for it, that may be a retest, and an older value must not stand in silence.
    """
    subject = subject_of(label, profile)
    if subject != other_subject(split_unit(label)[0]) or not text.lstrip().startswith(("<", ">")):
        return None
    return ReportedValue(subject, np.zeros(1), unreadable=text.strip()[:FIELD_LENGTH])


def subject_of(label: str, profile: Profile) -> str | None:
    """Return the subject that a value under this label has, or None for a label such as `Span max`."""
    if size := profile.size_key_of(label):
        is_value = size.role == "figure" and not size.is_allowance and size.subject in (*Size, *DIAGNOSTIC_QUANTITIES)
        return str(size.subject) if is_value else None
    name, _ = split_unit(label)
    return _deviation_named(name) or other_subject(name)


def check_no_thousands(text: str, unit: str) -> None:
    """Raise `InputError` for a figure such as `1,200` in a unit such as MPa. In a length or an angle it is 1.2."""
    if unit and not (micrometres(unit) or degrees(unit)) and (figure := _MAY_HAVE_THOUSANDS.search(text)):
        raise InputError(
            f"{quoted(figure[0])} could have a decimal mark or a thousands separator",
            "Write it without a thousands separator, or with another number of decimals.",
        )


def _value_of(entry: Entry, profile: Profile, mark: Mark | None, file_unit: str | None) -> ReportedValue | None:
    name, unit = split_unit(entry.label)
    subject = subject_of(entry.label, profile)
    if subject is None:
        return None
    is_other = subject == other_subject(name)
    is_deviation = not is_other and subject not in tuple(Size)
    text = entry.value.strip()
    if text.casefold() in EMPTY_VALUES:
        return None
    flag = _FLAG.search(text)
    figure = _FIGURE.fullmatch(text[: flag.start()] if flag and not micrometres(flag[0]) else text)
    if figure and is_number(figure[1]):
        own_unit = None if figure[2] and (is_acceptance(figure[2]) or is_rejection(figure[2])) else figure[2]
        unit = own_unit or unit or (file_unit if is_deviation else None)
        with suppress(InputError):
            number = parse_number(
                figure[1], "," if "," in figure[1] else "." if "." in figure[1] else mark, grouping=False
            )
            return ReportedValue(subject, np.array([number]), unit)
    if is_other and (is_acceptance(text) or is_rejection(text)) and fold(name) not in ("result", "ergebnis"):
        return ReportedValue(subject, np.array([float(not is_rejection(text))]), is_check=True)
    tolerance = None if ", " in text else parse_tolerance(text)
    if (tolerance and (tolerance.lower, tolerance.upper) != (None, None)) or _FIT.fullmatch(text):
        return None  # These are limits.
    return ReportedValue(subject, np.zeros(1), unreadable=text[:FIELD_LENGTH])


def _deviation_named(name: str) -> str | None:
    """Return the subject of a label such as `TCE`, `Fp left` or `Fa right tooth 12`, if it is one."""
    tooth = _TOOTH.search(name)
    key = None
    with suppress(InputError):  # The case of a symbol may make it ambiguous.
        key = field_key(f"{_TOOTH.sub('', name).strip(' ,')} limit")
    if not isinstance(key, RequirementKey) or key.sector or key.flank not in (None, *Flank):
        return None
    quantity = Quantity(key.quantity)
    if key.flank and not quantity.family.per_flank:
        return MachineResults.subject(quantity)
    number = int(tooth[1]) if tooth and key.flank and quantity.family.per_tooth else None
    return MachineResults.subject(quantity, Flank(key.flank) if key.flank else None, number)


def _diameter_for(subject: str, drawing: Drawing) -> float | None:
    """Return the diameter of the balls or pins, in mm if its unit is stated."""
    wanted = {Size.OVER_BALLS.value: "ball_diameter", Size.OVER_PINS.value: "pin_diameter"}.get(subject)
    stated = (each for each in drawing.sizes if each.subject == wanted)
    return next((each.nominal * (each.mm_per_unit or 1) for each in stated if each.nominal), None)


def _joined(first: ReportedValue, second: ReportedValue) -> ReportedValue:
    """Return the readings of both. Where one is a failed check, that stands for both."""
    if first.unreadable or second.unreadable:
        return first if first.unreadable else second
    if first.is_check != second.is_check:
        check, figure = (first, second) if first.is_check else (second, first)
        return figure if check.values.min() else check
    if not _may_be_joined(first.unit, second.unit):
        return replace(first, unreadable=f"{first.unit or 'no unit'} and {second.unit or 'no unit'}")
    factor = (micrometres(second.unit) or 1.0) / (micrometres(first.unit) or 1.0) if first.unit and second.unit else 1.0
    return replace(first, values=np.concatenate([first.values, second.values * factor]))


def _may_be_joined(first: str | None, second: str | None) -> bool:
    """Return whether a second reading can be put in the first one's unit. One without a unit has the first's."""
    if second is None or (first and fold(first) == fold(second)):
        return True
    return bool((micrometres(first) and micrometres(second)) or (first and degrees(first) == degrees(second) == 1))
