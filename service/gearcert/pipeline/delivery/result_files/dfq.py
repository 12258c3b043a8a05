"""Results in the Q-DAS ASCII transfer format."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from typing import NamedTuple

from gearcert.domain.limits import Limits
from gearcert.grading.characteristics import Characteristic
from gearcert.grading.decision import Outcome
from gearcert.pipeline.delivery.result_files.subjects import Subject, binding_limit, by_subject, worst
from gearcert.store.history import InspectionView

_VALID, _EMPTY, _FILLER = 0, 255, 256
_NO_LIMIT, _LIMIT, _NATURAL_BOUND = 0, 1, 2

_Fields = dict[str, object]


class _DfqCharacteristic(NamedTuple):
    """One column of the file. The format gives it one pair of limits, so a subject has a column for each pair."""

    subject: Subject
    limits: Limits | None


class _Value(NamedTuple):
    um: float | None
    remark: str


@dataclass
class _Part:
    """One revision of a part in the file, with its columns and its gears' values."""

    fields: _Fields
    decimals: dict[_DfqCharacteristic, int] = field(default_factory=dict)
    gears: list[tuple[datetime, _Fields, dict[_DfqCharacteristic, _Value]]] = field(default_factory=list)

    def add(self, view: InspectionView, zone: tzinfo) -> None:
        """Add an inspection's values as one gear, and add any columns that are new."""
        values = {}
        for subject, teeth in by_subject(view.evaluation.characteristics).items():
            line = worst(teeth)
            limit = binding_limit(line)
            limits = None if limit is None else subject.quantity.limits(round(limit, 6))
            column = _DfqCharacteristic(subject, limits)
            self.decimals[column] = max(self.decimals.get(column, 0), line.decimals(3))
            remarks = filter(None, [*_remarks(line, teeth), view.remark])
            values[column] = _Value(line.value_um, "; ".join(remarks))
        inspection = view.inspection
        gear_fields: _Fields = {
            "K0004": f"{inspection.measured_at.astimezone(zone):%d.%m.%Y/%H:%M:%S}",
            "K0006": f"#{inspection.lot}" if inspection.lot else None,
            "K0014": inspection.serial,
            "K0053": inspection.order_number,
        }
        self.gears.append((inspection.measured_at, gear_fields, values))

    def lines(self, number: int, first: int) -> Iterator[str]:
        """Yield the part's lines. Characteristics are numbered through the whole file, and its own start at `first`."""
        columns = list(enumerate(sorted(self.decimals, key=lambda column: column.subject.order), first))
        yield from _field_lines(number, self.fields)
        for index, column in columns:
            variant = sum(other.subject == column.subject for before, other in columns if before <= index)
            yield from _field_lines(index, _characteristic_fields(column, variant, self.decimals[column]))
        for _, gear_fields, values in sorted(self.gears, key=lambda gear: gear[0]):
            for index, column in columns:
                um, remark = values.get(column, (None, ""))
                if column not in values:
                    attribute = _FILLER
                elif um is None:
                    attribute = _EMPTY
                else:
                    attribute = _VALID
                value = {"K0001": f"{um or 0:z.{self.decimals[column]}f}", "K0002": attribute, "K0009": remark}
                yield from _field_lines(index, value | gear_fields)


def _remarks(line: Characteristic, teeth: list[Characteristic]) -> Iterator[str]:
    """Yield remarks on what the value and its limits alone would not show."""
    if line.tooth is not None and line.value_um is not None:
        yield f"tooth {line.tooth}"
    outcomes = {tooth.outcome for tooth in teeth}
    if Outcome.FAIL in outcomes and line.value_is_within_limits:
        yield "fails by an end zone or the guard band"
    elif Outcome.UNDECIDED in outcomes and Outcome.FAIL not in outcomes:
        yield "undecided"


def _characteristic_fields(column: _DfqCharacteristic, variant: int, decimals: int) -> _Fields:
    """Return the fields that describe a column.

    A subject has the same number in every file: `6L3` is the sixth quantity, on the left flank, with k = 3.
    """
    subject, limits = column
    number, sector, flank = subject.order
    lower, lower_kind = _limit_fields(limits.lower if limits else None, decimals)
    upper, upper_kind = _limit_fields(limits.upper if limits else None, decimals)
    if lower is None and not subject.signed:
        lower, lower_kind = "0", _NATURAL_BOUND
    identifier = f"{number}{flank[:1].upper()}"
    if sector:
        identifier += str(sector)
    if variant > 1:
        identifier += f"-{variant}"
    return {
        "K2001": identifier,
        "K2002": subject.quantity.label + subject.place,
        "K2004": 0,
        "K2022": decimals,
        "K2101": 0,
        "K2110": lower,
        "K2111": upper,
        "K2120": lower_kind,
        "K2121": upper_kind,
        "K2142": "um",
    }


def _limit_fields(limit: float | None, decimals: int) -> tuple[str | None, int]:
    """Return one limit as the format writes it, and the code that says whether there is one."""
    if limit is None:
        return None, _NO_LIMIT
    return f"{limit:.{decimals}f}", _LIMIT


def _field_lines(index: int, fields: _Fields) -> Iterator[str]:
    """Yield a line for each field that has a value.

    The format has no escapes, so line breaks and its separators, which are control codes, become spaces.
    """
    for key, value in sorted(fields.items()):
        text = "" if value is None else str(value)
        if not text.isprintable():
            text = "".join(char if char.isprintable() else " " for char in text)
        if text.strip():
            yield f"{key}/{index} {text}"


def write_dfq(views: Iterable[InspectionView], zone: tzinfo) -> bytes:
    """Return the inspections as a DFQ file.

    It is in ASCII, which every reader accepts. If a name needs more, it is in UTF-8 with a byte-order mark.
    """
    parts: dict[tuple[str, str | None], _Part] = {}
    for view in views:
        name = view.inspection.part
        header = view.header
        fields: _Fields = {"K1001": name, "K1002": header.part_name or name, "K1004": header.revision}
        parts.setdefault((name, header.revision), _Part(fields)).add(view, zone)
    lines = [f"K0100 {sum(len(part.decimals) for part in parts.values())}"]
    first = 1
    for number, part in enumerate(parts.values(), 1):
        lines += part.lines(number, first)
        first += len(part.decimals)
    text = "\r\n".join([*lines, ""])
    return text.encode("ascii" if text.isascii() else "utf-8-sig")
