"""The check that a PDF's pages say what its attached results say."""

import re
from collections.abc import Iterator, Sequence

from gearcert.common.text import quoted
from gearcert.domain.sizes import ValueSource
from gearcert.grading.characteristics import Characteristic
from gearcert.grading.dimensions import Dimension
from gearcert.grading.evaluation import Evaluation
from gearcert.proof.derivation import line_name
from gearcert.proof.record import AttachedResults, GearRecord, sampling_of
from gearcert.rendering import wording
from gearcert.rendering.content import Content
from gearcert.rendering.flank_rows import FlankRow, flank_rows
from gearcert.rendering.lot import sections
from gearcert.rendering.lot_sizes import SizeSummary, size_summaries
from gearcert.rendering.markup import printable
from gearcert.rendering.notation import Notation
from gearcert.rendering.size_rows import size_rows

_CITATIONS = r"(?:\s*\[\d+\])*"
_FIGURES = re.compile(r"−?\d+[.,]\d+")
_LOT_DATE = r"(?:\d{4}-\d\d-\d\d|\d\d\.\d\d\.\d{4}|–)"
_MAX_SERIAL_LINES = 40


def _without_spaces(text: str) -> str:
    return "".join(str(printable(text)).split())


def _wrapped_pattern(text: str) -> str:
    """Return a pattern that matches the text wherever its lines break."""
    return r"\s*".join(map(re.escape, _without_spaces(text)))


def _whole_word_pattern(text: str) -> str:
    """Return a pattern that matches the text, but not as part of a longer name or number."""
    return rf"(?<![\w-]){_wrapped_pattern(text)}(?![\w-])"


def _is_extractable(text: str) -> bool:
    """Return whether the text comes out of a PDF as it went in.

    Scripts that run from the right or join their letters do not.
    """
    return not any("\u0590" <= char <= "\u1cff" or "\ufb1d" <= char <= "\ufeff" for char in text)


def contains_words(text: str, words: str) -> bool:
    """Return whether the text contains the words, wherever its lines break."""
    return bool(re.search(_wrapped_pattern(words), text))


def has_heading(text: str, words: str) -> bool:
    """Return whether a line of the text begins with the words."""
    return bool(re.search(rf"^{_whole_word_pattern(words)}", text, re.MULTILINE))


def misprints(record: AttachedResults, pages: Sequence[str]) -> Iterator[str]:
    """Yield a sentence for each fact of the attached results that the pages omit or state differently."""
    text = "\n".join(pages)
    write = Notation(language=record.language)
    is_disclaimed = contains_words(text, write.say("This is not a certificate"))
    if is_disclaimed != (record.kind == "report"):
        yield f"It is stated to be a {record.kind}, and the page says otherwise."
    yield from _omitted_names(record, text, write)
    for document in record.documents:
        if not contains_words(text, document.sha256):
            yield f"The page does not list the document {quoted(document.name, 200)}."
    if record.kind == "lot certificate":
        yield from _lot_misprints(record, text)
        yield from _sampling_misprints(record, text, write)
        return
    if record.number:
        numbered = write.say("No. {number}").format(number=record.number)
        if not re.search(_wrapped_pattern(numbered) + r"\s", text):
            yield f"The page does not state the number {quoted(record.number)}."
    for gear in record.gears:
        yield from _gear_misprints(gear, text, write)


def _sampling_misprints(record: AttachedResults, text: str, write: Notation) -> Iterator[str]:
    sampling = sampling_of(record)
    if bool(sampling) != has_heading(text, write.say("Lot accepted")):
        yield "The page and the results differ on whether the whole lot is accepted by sampling."
    if sampling and sampling.failed and not contains_words(text, ", ".join(filter(_is_extractable, sampling.failed))):
        yield "The page does not name the samples that failed."


def _gear_misprints(gear: GearRecord, text: str, write: Notation) -> Iterator[str]:
    for label, name in (("Part no.", "part"), ("Serial no.", "serial"), ("Lot", "lot"), ("Order", "order")):
        value = getattr(gear.header, name)
        if not value or not _is_extractable(value):
            continue
        pattern = rf"^{_wrapped_pattern(write.say(label) + value)}\s*$"
        if not re.search(pattern, text, re.MULTILINE):
            yield f"The page does not state the {name} {quoted(value)}."
    if not has_heading(text, write.say(wording.VERDICTS[gear.verdict])):
        yield f"The page does not state the verdict {gear.verdict}."
    yield from _result_misprints(gear, text, Notation(language=write.language, inches=gear.specification.inches))


def _omitted_names(record: AttachedResults, text: str, write: Notation) -> Iterator[str]:
    """Yield a sentence if the pages do not say what was not inspected. A name of our own may be translated."""
    names = dict.fromkeys(name for gear in record.gears for name in gear.not_inspected)
    if not names:
        return
    heading = re.search(_wrapped_pattern(write.say("Not inspected")), text)
    if heading is None:
        yield "The page does not say that some requirements were not inspected."
        return
    shown = _without_spaces(text[heading.end() :]).replace("_", "")
    for name in names:
        is_missing = _is_extractable(name) and _without_spaces(name).replace("_", "") not in shown
        if is_missing and record.language == "en":
            yield f"The page does not name {quoted(name, 80)} as not inspected."


def _lot_misprints(record: AttachedResults, text: str) -> Iterator[str]:
    """Yield a sentence if a lot certificate's pages lack its number, a gear's serial or values, or a size's limits."""
    if record.number and not re.search(_whole_word_pattern(record.number), text):
        yield f"The page does not state the number {quoted(record.number)}."
    yield from _omitted_sources(record.gears, text, Notation(language=record.language))
    rows = _figures_by_serial(text, Notation(language=record.language))
    gears = (
        Content(
            gear.header,
            Evaluation(gear.specification, gear.verdict, gear.characteristics, dimensions=gear.dimensions),
            (),
            (),
            record.issued_at,
            part_version=gear.part_version,
        )
        for gear in record.gears
    )
    for section in sections(gears):
        write = Notation(language=record.language, inches=section.gears[0].evaluation.specification.inches)
        sizes = size_summaries(section.sizes, write)
        yield from _size_statistics_misprints(sizes, text)
        for index, gear in enumerate(section.gears):
            serial = gear.header.serial or ""
            if not _is_extractable(serial):
                continue
            shown = rows.get(_without_spaces(serial))
            cells = [write.figure(column.values[index]) for column in section.columns]
            cells += [column.figures[index] for size in sizes for column in size.columns]
            figures = " ".join(" ".join(cells).split())
            if shown is None:
                yield f"The page does not state the serial {quoted(serial)}."
            elif f" {figures} " not in f" {' '.join(shown)} ":
                yield f"The page does not state the values of {quoted(serial)} as the results have them: {figures}."


def _size_statistics_misprints(sizes: Sequence[SizeSummary], text: str) -> Iterator[str]:
    """Yield a sentence for each size whose name, statistics or limits a lot's pages do not show as attached."""
    for size in sizes:
        cells = [] if size.is_check else size.cells
        name = size.key + (size.name if _is_extractable(size.name) else "")
        figures = _wrapped_pattern("".join([str(size.count), *cells]))
        if not re.search(rf"{_wrapped_pattern(name)}(?s:.{{0,600}}?){figures}(?![\d.,])", text):
            yield f"The page does not state {quoted(size.name)} as the results have it: {' '.join(cells) or 'passed'}."


def _omitted_sources(gears: Sequence[GearRecord], text: str, write: Notation) -> Iterator[str]:
    """Yield a sentence if the pages do not say that values were reported or entered, or who entered them."""
    lines: list[Characteristic | Dimension] = [line for gear in gears for line in gear.characteristics]
    lines += [line for gear in gears for line in gear.dimensions]
    given = [line for line in lines if line.source is not ValueSource.DERIVED]
    shown = _without_spaces(text).casefold() if given else ""
    for source in dict.fromkeys(line.source for line in given):
        if _without_spaces(write.say(wording.SOURCES[source])).casefold() not in shown:
            yield f"The page does not say that some values were {source}."
    for name in dict.fromkeys(line.entered_by for line in given):
        if name and _is_extractable(name) and _without_spaces(name).casefold() not in shown:
            yield f"The page does not say that {quoted(name)} entered values."


def _figures_by_serial(text: str, write: Notation) -> dict[str, list[str]]:
    """Return the figures in the rows of a lot's tables, under every text that could be the row's serial.

    A row is a serial, perhaps its lot, a date and figures. A long serial begins some lines before the date.
    """
    rows: dict[str, list[str]] = {}
    lot_prefix = f"({_without_spaces(write.say('Lot'))}"
    start = 0
    cell = rf"(?:{_FIGURES.pattern}|–|{_wrapped_pattern(write.say('Pass'))}(?!\S))"
    for row in re.finditer(rf"{_LOT_DATE}((?:[^\S\n]+{cell})+)", text):
        lines = text[start : row.start()].splitlines()[-_MAX_SERIAL_LINES:]
        start = row.end()
        names = {_without_spaces("".join(lines[first:])) for first in range(len(lines))}
        for name in names | {name.rpartition(lot_prefix)[0] for name in names}:
            rows.setdefault(name, []).extend(row[1].split())
    return rows


def _result_misprints(gear: GearRecord, text: str, write: Notation) -> Iterator[str]:
    """Yield a sentence for each of the gear's results that the pages do not show as attached."""
    lines = gear.characteristics
    flankless = [line for line in lines if not line.flank]
    for line in flankless:
        cells = _cells(line, flankless, write)
        if not _has_row(text, line, cells, write):
            yield f"The page does not state {line_name(line)} as the results have it: {' '.join(cells)}."
    for size in size_rows(gear.dimensions, write):
        cells = [cell for cell in (size.value, size.spread, size.lower, size.upper) if cell]
        pattern = r".*?".join(map(_wrapped_pattern, (*cells, write.say(wording.OUTCOMES[size.line.outcome]))))
        if not re.search(pattern, text):
            yield f"The page does not state {quoted(size.name)} as the results have it: {' '.join(cells)}."
    yield from _omitted_sources([gear], text, write)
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
            figure = write.figure(line.value_um, write.decimals(line))
            if figure in shown:
                shown.remove(figure)
            else:
                yield f"The page does not state {line_name(line)} as {figure}."


def _has_row(text: str, line: Characteristic, cells: Sequence[str], write: Notation) -> bool:
    """Return whether the text has a row that names the line's quantity and goes on with the cells."""
    # Release 0.1.0 and a site's own templates may name a quantity by its standard symbol and label alone.
    sector = f", k = {line.sector}" if line.sector else ""
    names = ((line.quantity.symbol, write.say(line.quantity.label)), write.name_of(line))
    name = "|".join(
        _wrapped_pattern(symbol.replace("_", "") + label.replace("_", "") + sector) for symbol, label in names
    )
    addition = "|".join(
        _wrapped_pattern(f", {write.say(words)}") for words in ("estimated", "from the composite trace")
    )
    # A column of grades is left out where it would hold only dashes.
    patterns = (
        "–?" if cell == "–" and index >= len(cells) - 3 else _wrapped_pattern(cell) for index, cell in enumerate(cells)
    )
    row = r"\s*".join([f"(?:{name})(?:{addition})?{_CITATIONS}", *patterns])
    return bool(re.search(row, text))


def _cells(line: Characteristic, table: Sequence[Characteristic], write: Notation) -> list[str]:
    """Return the cells that the table of results should show for a line."""

    def optional_cell(name: str, decimals: int) -> list[str]:
        """Return the cell of a column that is printed only if some line of the table has a value for it."""
        is_shown = any(getattr(other, name) is not None for other in table)
        return [write.figure(getattr(line, name), decimals)] if is_shown else []

    decimals = write.decimals(line)
    return [
        write.figure(line.value_um, decimals),
        *optional_cell("machine_um", 1),
        *optional_cell("uncertainty_um", decimals),
        write.limit(line, decimals),
        *optional_cell("acceptance_limit_um", decimals),
        write.required(line),
        write.achieved(line),
        write.say(wording.OUTCOMES[line.outcome]),
    ]


def _flank_cells(row: FlankRow, write: Notation) -> Iterator[str]:
    """Yield the cells that the summary of the flanks should show for a row."""
    for side in row.sides:
        if side is None:
            yield write.say("not measured")
            continue
        line = side.worst
        decimals = write.decimals(line)
        if line.tooth is not None:
            yield str(line.tooth)
        yield from (write.figure(line.value_um, decimals), write.limit(line, decimals))
        yield f"{write.required(line)} / {write.achieved(line) if side.complete else '–'}"
        for outcome, count in side.outcomes:
            yield write.say(wording.OUTCOMES[outcome]) + (f" ×{count}" if count > 1 else "")
