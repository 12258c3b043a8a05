"""Results in the Q-DAS ASCII transfer format."""

import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from typing import NamedTuple

from gearcert.domain.limits import Limits
from gearcert.domain.sizes import Size, ValueSource
from gearcert.grading.characteristics import Characteristic
from gearcert.grading.decision import Outcome
from gearcert.grading.dimensions import Dimension
from gearcert.grading.size_drawing import SizeRequirement
from gearcert.pipeline.delivery.result_files.subjects import SizeSubject, Subject, binding_limit, by_subject, worst
from gearcert.readers.formats import qdas
from gearcert.store.history import InspectionView

_VALID, _EMPTY, _FILLER = 0, 255, 256
_NO_LIMIT, _LIMIT, _NATURAL_BOUND = 0, 1, 2
_VARIABLE, _ATTRIBUTE = 0, 1
_ONE_PIECE = 1000
"""The format counts the size of an attribute's subgroup in thousandths."""
_SIZE_DECIMALS = 6
_READINGS = {"": "", "MIN": ", least", "MAX": ", greatest"}
"""These are the endings of the number and the name of a size's columns, in their order."""

_Fields = dict[str, object]


class _DfqCharacteristic(NamedTuple):
    """One column of the file. The format gives it one pair of limits, so a subject has a column for each pair."""

    subject: Subject
    limits: Limits | None

    @property
    def order(self) -> tuple[int, int, str]:
        return self.subject.order


class _DfqSize(NamedTuple):
    """The column of a size or a further characteristic, or that of each gear's least or greatest reading of it."""

    requirement: SizeRequirement
    is_check: bool
    reading: str = ""
    is_limited: bool = True

    @property
    def order(self) -> tuple[int, int, str]:
        number, _, key = SizeSubject.of(self.requirement).order
        return number, list(_READINGS).index(self.reading) if self.requirement.quantity is not Size.OTHER else 0, key


_Column = _DfqCharacteristic | _DfqSize


class _Value(NamedTuple):
    figure: float | None
    remark: str


@dataclass
class _Part:
    """One revision of a part in the file, with its columns and its gears' values."""

    fields: _Fields
    decimals: dict[_Column, int] = field(default_factory=dict)
    gears: list[tuple[datetime, _Fields, dict[_Column, _Value]]] = field(default_factory=list)

    catalogues: dict[tuple[str, int], str] = field(default_factory=dict)

    def add(self, view: InspectionView, zone: tzinfo) -> None:
        """Add an inspection's values as one gear, and add any columns that are new."""
        values: dict[_Column, _Value] = {}
        for subject, teeth in by_subject(view.evaluation.characteristics).items():
            line = worst(teeth)
            limit = binding_limit(line)
            limits = None if limit is None else subject.quantity.limits(round(limit, 6))
            column = _DfqCharacteristic(subject, limits)
            self.decimals[column] = max(self.decimals.get(column, 0), line.decimals(3))
            remarks = filter(None, [*_remarks(line, teeth), _source_remark(line), view.remark])
            values[column] = _Value(line.value_um, "; ".join(remarks))
        for size in view.evaluation.dimensions:
            remark = "; ".join(filter(None, [*_size_remarks(size), _source_remark(size), view.remark]))
            for size_column, figure in _size_values(size):
                self.decimals[size_column] = 0 if size.is_check else _SIZE_DECIMALS
                values[size_column] = _Value(figure, remark)
        inspection = view.inspection
        header = view.header
        names = {
            "lot": ("K0006", inspection.lot),
            "serial": ("K0014", inspection.serial),
            "order": ("K0053", inspection.order_number),
        }
        gear_fields, in_full = _fitted(names)
        if gear_fields["K0006"]:
            gear_fields["K0006"] = f"#{gear_fields['K0006']}"
        gear_fields["K0004"] = f"{inspection.measured_at.astimezone(zone):%d.%m.%Y/%H:%M:%S}"
        for key, name in zip(
            qdas.CATALOGUES, (inspection.cavity, header.operator, header.tester, header.master_gear), strict=True
        ):
            if name:
                gear_fields[key] = number = _catalogue_number(name)
                self.catalogues[qdas.CATALOGUES[key], number] = name
        if remarks_on_gear := [*in_full, *([f"heat: {view.heat}"] if view.heat else [])]:
            values = {
                column: value._replace(remark="; ".join(filter(None, [*remarks_on_gear, value.remark])))
                for column, value in values.items()
            }
        self.gears.append((inspection.measured_at, gear_fields, values))

    def lines(self, number: int, first: int) -> Iterator[str]:
        """Yield the part's lines. Characteristics are numbered through the whole file, and its own start at `first`."""
        columns = list(enumerate(sorted(self.decimals, key=lambda column: column.order), first))
        yield from _field_lines(number, self.fields)
        variants: Counter[object] = Counter()
        for index, column in columns:
            if isinstance(column, _DfqSize):
                fields = _size_fields(column)
            else:
                fields = _characteristic_fields(column, self.decimals[column])
            identifier = fields["K2001"]
            variants[identifier] += 1
            if variants[identifier] > 1:
                fields["K2001"] = f"{identifier}-{variants[identifier]}"
            yield from _field_lines(index, fields)
        for _, gear_fields, values in sorted(self.gears, key=lambda gear: gear[0]):
            for index, column in columns:
                figure, remark = values.get(column, (None, ""))
                if column not in values:
                    attribute = _FILLER
                elif figure is None:
                    attribute = _EMPTY
                else:
                    attribute = _VALID
                written = f"{figure or 0:z.{self.decimals[column]}f}"
                value: _Fields = {"K0001": written, "K0002": attribute, "K0009": remark}
                if isinstance(column, _DfqSize) and column.is_check:
                    value |= {"K0020": _ONE_PIECE, "K0021": written}
                yield from _field_lines(index, value | gear_fields)


def _fitted(names: dict[str, tuple[str, str | None]]) -> tuple[_Fields, list[str]]:
    """Return each name in a form that fits its key, and a remark with the whole of each that was shortened."""
    fields: _Fields = {key: text and qdas.shortened(text, key) for key, text in names.values()}
    return fields, [f"{label}: {text}" for label, (key, text) in names.items() if fields[key] != text]


def _catalogue_number(name: str) -> int:
    """Return the number that stands for a cavity, an operator or a gauge. It is the same in every file."""
    is_number = name.isascii() and name.isdecimal() and 0 < int(name[:7]) < 10**6 and name[0] != "0"
    return int(name) if is_number else 10**6 + zlib.crc32(name.encode()) % 10**9


def _remarks(line: Characteristic, teeth: list[Characteristic]) -> Iterator[str]:
    """Yield remarks on what the value and its limits alone would not show."""
    if line.tooth is not None and line.value_um is not None:
        yield f"tooth {line.tooth}"
    outcomes = {tooth.outcome for tooth in teeth}
    if Outcome.FAIL in outcomes and line.value_is_within_limits:
        yield "fails by an end zone or the guard band"
    elif Outcome.UNDECIDED in outcomes and Outcome.FAIL not in outcomes:
        yield "undecided"


def _source_remark(line: Characteristic | Dimension) -> str:
    if line.entered_by:
        return f"{line.source} by {line.entered_by}"
    return "" if line.source is ValueSource.DERIVED else line.source


def _size_remarks(line: Dimension) -> Iterator[str]:
    if line.is_functional:
        yield "functional"
    limits = line.limits
    if line.outcome is Outcome.UNDECIDED:
        yield "undecided"
    elif line.outcome is Outcome.FAIL and limits and line.value is not None and limits.contains(line.value):
        is_within = all(map(limits.contains, line.deciding_values))
        yield "fails by the guard band" if is_within else "fails by its least or greatest reading"


def _size_values(line: Dimension) -> Iterator[tuple[_DfqSize, float | None]]:
    """Yield a size's columns with their values. That of a check is the number of defects, 0 or 1."""
    if line.is_check:
        yield _DfqSize(line.requirement, is_check=True), None if line.value is None else 1 - line.value
        return
    yield _DfqSize(line.requirement, is_check=False), line.value
    for reading, figure in (("MIN", line.least), ("MAX", line.greatest)):
        if figure is not None:
            yield _DfqSize(line.requirement, False, reading, is_limited=not line.by_mean), figure


def _size_fields(column: _DfqSize) -> _Fields:
    """Return the fields that describe a size's column. A further characteristic goes by `C` and its number or name."""
    requirement = column.requirement
    identifier = str(SizeSubject.of(requirement).order[0])
    if requirement.quantity is Size.OTHER:
        identifier = f"C{requirement.number or '.' + requirement.subject.partition(' ')[2][:12]}"
    fields: _Fields = {
        "K2001": identifier + column.reading,
        "K2002": requirement.label + _READINGS[column.reading],
        "K2004": _ATTRIBUTE if column.is_check else _VARIABLE,
    }
    if column.is_check:
        return fields
    limits = requirement.limits if column.is_limited else None
    lower, lower_kind = _limit_fields(limits.lower if limits else None, _SIZE_DECIMALS)
    upper, upper_kind = _limit_fields(limits.upper if limits else None, _SIZE_DECIMALS)
    return fields | {
        "K2022": _SIZE_DECIMALS,
        "K2101": None if requirement.nominal is None else f"{requirement.nominal:.{_SIZE_DECIMALS}f}",
        "K2110": lower,
        "K2111": upper,
        "K2120": lower_kind,
        "K2121": upper_kind,
        "K2142": requirement.unit.replace("µ", "u").replace("μ", "u"),
    }


def _characteristic_fields(column: _DfqCharacteristic, decimals: int) -> _Fields:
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
    return {
        "K2001": identifier,
        "K2002": subject.quantity.label + subject.place,
        "K2004": _VARIABLE,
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
    parts: dict[object, _Part] = {}
    for view in views:
        name = view.inspection.part
        header = view.header
        fields, in_full = _fitted({"part": ("K1001", name), "revision": ("K1004", header.revision)})
        fields |= {"K1002": header.part_name or name, "K1086": header.operation, "K1900": "; ".join(in_full)}
        fields["K1011"] = header.gearing and f"gearing {header.gearing}"
        parts.setdefault((name, header.revision, header.stage.key), _Part(fields)).add(view, zone)
    catalogue_lines: list[str] = []
    lines = [f"K0100 {sum(len(part.decimals) for part in parts.values())}"]
    for (key, index), entry in sorted(
        {key: name for part in parts.values() for key, name in part.catalogues.items()}.items()
    ):
        catalogue_lines += _field_lines(index, {key: entry})
    first = 1
    for number, part in enumerate(parts.values(), 1):
        lines += part.lines(number, first)
        first += len(part.decimals)
    text = "\r\n".join([*lines, *catalogue_lines, ""])
    return text.encode("ascii" if text.isascii() else "utf-8-sig")
