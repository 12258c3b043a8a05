"""Whether the pages say what the attached results say."""

import re
from collections.abc import Iterator, Sequence

from gearcert.common.text import quoted
from gearcert.grading.characteristics import Characteristic
from gearcert.grading.evaluation import Evaluation
from gearcert.proof.derivation import line_name
from gearcert.proof.record import AttachedResults, GearRecord
from gearcert.rendering import wording
from gearcert.rendering.content import Content
from gearcert.rendering.flank_rows import FlankRow, flank_rows
from gearcert.rendering.lot import sections
from gearcert.rendering.markup import printable
from gearcert.rendering.notation import Notation

_CITED = r"(?:\s*\[\d+\])*"
_FIGURES = re.compile(r"−?\d+[.,]\d+")
_LOT_ROW = re.compile(r"(?:\d{4}-\d\d-\d\d|\d\d\.\d\d\.\d{4}|–)((?:[^\S\n]+(?:−?\d+[.,]\d+|–))+)")
_MAX_SERIAL_LINES = 40


def _squeezed(text: str) -> str:
    return "".join(str(printable(text)).split())


def _loose(text: str) -> str:
    """A pattern for the text, wherever its lines break."""
    return r"\s*".join(map(re.escape, _squeezed(text)))


def _whole(text: str) -> str:
    """Not as part of a longer name or number."""
    return rf"(?<![\w-]){_loose(text)}(?![\w-])"


def _in_print_order(text: str) -> bool:
    """Scripts that run from the right or join their letters do not come out of a PDF as they went in."""
    return not any("\u0590" <= char <= "\u1cff" or "\ufb1d" <= char <= "\ufeff" for char in text)


def says(text: str, words: str) -> bool:
    return bool(re.search(_loose(words), text))


def has_heading(text: str, words: str) -> bool:
    """A line begins with them."""
    return bool(re.search(rf"^{_whole(words)}", text, re.MULTILINE))


def misprints(record: AttachedResults, pages: Sequence[str]) -> Iterator[str]:
    text, write = "\n".join(pages), Notation(language=record.language)
    is_disclaimed = says(text, write.say("This is not a certificate"))
    if is_disclaimed != (record.kind == "report"):
        yield f"It is stated to be a {record.kind}, and the page says otherwise."
    if record.kind == "lot certificate":
        yield from _lot(record, text)
        return
    (gear,) = record.gears
    if record.number and not re.search(_loose(write.say("No. {number}").format(number=record.number)) + r"\s", text):
        yield f"The page does not state the number {quoted(record.number)}."
    for label, name in (("Part no.", "part"), ("Serial no.", "serial"), ("Lot", "lot"), ("Order", "order")):
        value = getattr(gear.header, name)
        pattern = rf"^{_loose(write.say(label) + (value or ''))}\s*$"
        if value and _in_print_order(value) and not re.search(pattern, text, re.MULTILINE):
            yield f"The page does not state the {name} {quoted(value)}."
    if not has_heading(text, write.say(wording.VERDICTS[gear.verdict])):
        yield f"The page does not state the verdict {gear.verdict}."
    yield from _results(gear, text, Notation(language=record.language, inches=gear.specification.inches))


def _lot(record: AttachedResults, text: str) -> Iterator[str]:
    if record.number and not re.search(_whole(record.number), text):
        yield f"The page does not state the number {quoted(record.number)}."
    rows = _figures_by_serial(text, Notation(language=record.language))
    gears = (
        Content(
            gear.header,
            Evaluation(gear.specification, gear.verdict, gear.characteristics),
            (),
            (),
            record.issued_at,
            part_version=gear.part_version,
        )
        for gear in record.gears
    )
    for section in sections(gears):
        write = Notation(language=record.language, inches=section.gears[0].evaluation.specification.inches)
        for index, gear in enumerate(section.gears):
            serial = gear.header.serial or ""
            if not _in_print_order(serial):
                continue
            shown = rows.get(_squeezed(serial))
            figures = " ".join(write.figure(column.values[index]) for column in section.columns)
            if shown is None:
                yield f"The page does not state the serial {quoted(serial)}."
            elif f" {figures} " not in f" {' '.join(shown)} ":
                yield f"The page does not state the values of {quoted(serial)} as the results have them: {figures}."


def _figures_by_serial(text: str, write: Notation) -> dict[str, list[str]]:
    """A row is a serial, perhaps its lot, a date and figures. A long serial begins some lines before them."""
    rows: dict[str, list[str]] = {}
    lot, start = f"({_squeezed(write.say('Lot'))}", 0
    for row in _LOT_ROW.finditer(text):
        lines, start = text[start : row.start()].splitlines()[-_MAX_SERIAL_LINES:], row.end()
        names = {_squeezed("".join(lines[first:])) for first in range(len(lines))}
        for name in names | {name.rpartition(lot)[0] for name in names}:
            rows.setdefault(name, []).extend(row[1].split())
    return rows


def _results(gear: GearRecord, text: str, write: Notation) -> Iterator[str]:
    lines = gear.characteristics
    plain = [line for line in lines if not line.flank]
    for line in plain:
        cells = _cells(line, plain, write)
        if not _has_row(text, line, cells, write):
            yield f"The page does not state {line_name(line)} as the results have it: {' '.join(cells)}."
    for row in flank_rows(lines):
        cells = list(_flank_cells(row, write))
        if not _has_row(text, row.first, cells, write):
            yield f"The page does not state {row.first.quantity.label} as the results have it: {' '.join(cells)}."
    # Each tooth's value stands under its trace, in a row that bears the quantity's symbol.
    rows = text.splitlines()
    for quantity in dict.fromkeys(line.quantity for line in lines if line.tooth is not None):
        name = f"{quantity.symbol.replace('_', '')}, {write.deviation_unit}"
        shown = [figure for row in rows if name in row for figure in _FIGURES.findall(row)]
        for line in (line for line in lines if line.quantity is quantity and line.value_um is not None):
            if (figure := write.figure(line.value_um, write.decimals(line))) in shown:
                shown.remove(figure)
            else:
                yield f"The page does not state {line_name(line)} as {figure}."


def _has_row(text: str, line: Characteristic, cells: Sequence[str], write: Notation) -> bool:
    name = line.quantity.symbol.replace("_", "") + write.say(line.quantity.label)
    name += f", k = {line.sector}" if line.sector else ""
    estimated = f"(?:{_loose(', ' + write.say('estimated'))})?"
    row = r"\s*".join([_loose(name) + estimated + _CITED, *map(_loose, cells)])
    return bool(re.search(row, text))


def _cells(line: Characteristic, table: Sequence[Characteristic], write: Notation) -> list[str]:
    def occasional(name: str, decimals: int) -> list[str]:
        is_shown = any(getattr(other, name) is not None for other in table)
        return [write.figure(getattr(line, name), decimals)] if is_shown else []

    decimals = write.decimals(line)
    return [
        write.figure(line.value_um, decimals),
        *occasional("machine_um", 1),
        *occasional("uncertainty_um", decimals),
        write.limit(line, decimals),
        *occasional("acceptance_limit_um", decimals),
        write.required(line),
        write.achieved(line),
        write.say(wording.OUTCOMES[line.outcome]),
    ]


def _flank_cells(row: FlankRow, write: Notation) -> Iterator[str]:
    for side in row.sides:
        if side is None:
            yield write.say("not measured")
            continue
        line, decimals = side.worst, write.decimals(side.worst)
        if line.tooth is not None:
            yield str(line.tooth)
        yield from (write.figure(line.value_um, decimals), write.limit(line, decimals))
        yield f"{write.required(line)} / {write.achieved(line) if side.complete else '–'}"
        for outcome, count in side.outcomes:
            yield write.say(wording.OUTCOMES[outcome]) + (f" ×{count}" if count > 1 else "")
