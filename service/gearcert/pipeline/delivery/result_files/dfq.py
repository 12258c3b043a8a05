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
    """A characteristic of the format has one pair of limits, so a subject has a column for each of its limits."""

    subject: Subject
    limits: Limits | None


class _Value(NamedTuple):
    um: float | None
    remark: str


@dataclass
class _Part:
    fields: _Fields
    decimals: dict[_DfqCharacteristic, int] = field(default_factory=dict)
    gears: list[tuple[datetime, _Fields, dict[_DfqCharacteristic, _Value]]] = field(default_factory=list)

    def add(self, found: InspectionView, zone: tzinfo) -> None:
        values = {}
        for subject, teeth in by_subject(found.evaluation.characteristics).items():
            line = worst(teeth)
            limit = binding_limit(line)
            limits = None if limit is None else subject.quantity.limits(round(limit, 6))
            column = _DfqCharacteristic(subject, limits)
            self.decimals[column] = max(self.decimals.get(column, 0), line.decimals(3))
            values[column] = _Value(line.value_um, "; ".join(filter(None, [*_remarks(line, teeth), found.remark])))
        inspection = found.inspection
        stated: _Fields = {
            "K0004": f"{inspection.measured_at.astimezone(zone):%d.%m.%Y/%H:%M:%S}",
            "K0006": inspection.lot and f"#{inspection.lot}",
            "K0014": inspection.serial,
            "K0053": inspection.order_number,
        }
        self.gears.append((inspection.measured_at, stated, values))

    def lines(self, number: int, first: int) -> Iterator[str]:
        """Characteristics are counted through the whole file, and this part's start at `first`."""
        columns = list(enumerate(sorted(self.decimals, key=lambda column: column.subject.order), first))
        yield from _lines(number, self.fields)
        for index, column in columns:
            variant = sum(other.subject == column.subject for before, other in columns if before <= index)
            yield from _lines(index, _described(column, variant, self.decimals[column]))
        for _, stated, values in sorted(self.gears, key=lambda gear: gear[0]):
            for index, column in columns:
                um, remark = values.get(column, (None, ""))
                attribute = _FILLER if column not in values else _EMPTY if um is None else _VALID
                value = {"K0001": f"{um or 0:z.{self.decimals[column]}f}", "K0002": attribute, "K0009": remark}
                yield from _lines(index, value | stated)


def _remarks(line: Characteristic, teeth: list[Characteristic]) -> Iterator[str]:
    """What the value and its limits would not tell."""
    if line.tooth is not None and line.value_um is not None:
        yield f"tooth {line.tooth}"
    outcomes = {tooth.outcome for tooth in teeth}
    if Outcome.FAIL in outcomes and line.value_is_within_limits:
        yield "fails by an end zone or the guard band"
    elif Outcome.UNDECIDED in outcomes and Outcome.FAIL not in outcomes:
        yield "undecided"


def _described(column: _DfqCharacteristic, variant: int, decimals: int) -> _Fields:
    """A subject has the same number in every file: `6L3` is the sixth quantity, on the left flank, with k = 3."""
    subject, limits = column
    number, sector, flank = subject.order
    lower, lower_kind = _limit_fields(limits.lower if limits else None, decimals)
    upper, upper_kind = _limit_fields(limits.upper if limits else None, decimals)
    if lower is None and not subject.signed:
        lower, lower_kind = "0", _NATURAL_BOUND
    return {
        "K2001": f"{number}{flank[:1].upper()}{sector or ''}{f'-{variant}' if variant > 1 else ''}",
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


def _lines(index: int, fields: _Fields) -> Iterator[str]:
    """The format has no escapes, so line breaks and its separators, which are control codes, become spaces."""
    for key, value in sorted(fields.items()):
        text = "" if value is None else str(value)
        if not text.isprintable():
            text = "".join(char if char.isprintable() else " " for char in text)
        if text.strip():
            yield f"{key}/{index} {text}"


def write_dfq(found: Iterable[InspectionView], zone: tzinfo) -> bytes:
    """ASCII, which every reader takes, unless a name needs more: then UTF-8 with a byte-order mark."""
    parts: dict[tuple[str, str | None], _Part] = {}
    for each in found:
        part, header = each.inspection.part, each.header
        fields: _Fields = {"K1001": part, "K1002": header.part_name or part, "K1004": header.revision}
        parts.setdefault((part, header.revision), _Part(fields)).add(each, zone)
    lines, first = [f"K0100 {sum(len(part.decimals) for part in parts.values())}"], 1
    for number, each_part in enumerate(parts.values(), 1):
        lines += each_part.lines(number, first)
        first += len(each_part.decimals)
    text = "\r\n".join([*lines, ""])
    return text.encode("ascii" if text.isascii() else "utf-8-sig")
