"""Finds the exports that stand one after another in a file."""

from dataclasses import dataclass, field

from gearcert.readers import limits
from gearcert.readers.header.tester_results import known_key
from gearcert.readers.header.vocabulary import SAMPLE_LABELS
from gearcert.readers.splitting.lines import TIME_KEYS, Lines, place_of
from gearcert.readers.splitting.piece import Piece

_NAMING_KEYS = ("serial", "sequence", "part", "gearing", "operation", "cavity")
_BOUNDARY_KEYS = {*_NAMING_KEYS, "lot", "sample", *TIME_KEYS}
_OWNER_KEYS = {"customer", "order", "revision", *_BOUNDARY_KEYS}


@dataclass
class ExportLines:
    """The lines of one export. A header field that it states a second time begins the next one."""

    start: int
    stop: int = 0
    fields: dict[str, str] = field(default_factory=dict)
    first_line_of: dict[str, int] = field(default_factory=dict)
    """This is the line on which each of `fields` stands."""
    last_row: int = -1
    has_figures: bool = False
    shared: list[int] = field(default_factory=list)
    """These lines at the top of the file hold for this export too."""

    def piece(self, lines: Lines) -> Piece:
        own = range(self.start, self.stop)
        is_dated = bool(self.fields.keys() & set(TIME_KEYS))
        essence = lines.essence_of_shared(self.shared, with_times=not is_dated) + b"\n" + lines.essence(own)
        gear = " ".join(self.fields.get(key, "") for key in ("serial", "sequence"))
        return Piece(lines.content([*self.shared, *own]), place_of(self.start, self.stop - 1), essence.lstrip(), gear)


def exports_in(lines: Lines) -> list[ExportLines]:
    """Return the file's exports. Where it is not clear that another begins, the lines stay together."""
    exports: list[ExportLines] = []
    for block in _blocks(lines):
        if exports and not _begins_another(block, exports[-1]):
            last = exports[-1]
            last.stop, last.fields = block.stop, block.fields | last.fields
            last.has_figures |= block.has_figures
        else:
            exports.append(block)
            limits.check_gears(len(exports))
    _share_the_heading(lines, exports)
    return exports


def _boundary_fields(lines: Lines, index: int) -> dict[str, str]:
    fields = lines.fields(index)
    if lines.label(index) in SAMPLE_LABELS and len(cells := lines.cells(index)) == 2 and cells[1].isdecimal():
        return {"sample": cells[1]}
    if fields and len(cells := lines.cells(index)) > 2 and index + 1 < len(lines.raw):
        keys = [str(known_key(cell, lines.profile)) for cell in cells[:2]]
        if "None" not in keys:  # These are labels side by side, with their values in the row below.
            fields = {
                str(known_key(cell, lines.profile)): text
                for cell, text in zip(cells, lines.cells(index + 1), strict=False)
            }
    return {key: value for key, value in fields.items() if key in _BOUNDARY_KEYS}


def _blocks(lines: Lines) -> list[ExportLines]:
    blocks = [ExportLines(lines.start)]
    for index in range(lines.start, len(lines.raw)):
        block = blocks[-1]
        if lines.is_row(index):
            block.last_row, block.has_figures = index, True
            continue
        if lines.is_blank(index):
            continue
        fields = _boundary_fields(lines, index)
        if repeated := fields.keys() & block.fields.keys():
            start = _start_of_next(lines, block, index, min(block.first_line_of[key] for key in repeated))
            block.stop = start
            moved = {key: line for key, line in block.first_line_of.items() if line >= start}
            block = ExportLines(start, 0, {key: block.fields.pop(key) for key in moved}, moved)
            blocks.append(block)
            limits.check_gears(len(blocks) // 10)
        block.fields |= fields
        block.first_line_of |= dict.fromkeys(fields, index)
        is_value = not lines.fields(index) and any(map(str.isdigit, lines.text(index)))
        block.has_figures |= is_value and lines.profile.reported_values
    blocks[-1].stop = len(lines.raw)
    return blocks


def _start_of_next(lines: Lines, block: ExportLines, repeat: int, original: int) -> int:
    """Return the first line of the export in which a field is repeated. A footer stays with the export before it."""
    floor = max(block.last_row, original) + 1
    leading = {
        lines.label(index) for index in range(max(block.start, original - 200), original) if not lines.is_blank(index)
    }
    start = repeat
    for index in range(repeat - 1, floor - 1, -1):
        if not lines.is_blank(index) and lines.label(index) in leading:
            leading.remove(lines.label(index))
            start = index
    # Lines that only this export has belong to it if a blank line sets them off from the last, or if they name its gear.
    above = start
    while above > floor and not lines.is_blank(above - 1):
        above -= 1
    if above > floor:
        return above
    while start > floor and block.last_row > original and lines.fields(start - 1).keys() & _OWNER_KEYS:
        start -= 1
    return start


def _begins_another(block: ExportLines, before: ExportLines) -> bool:
    """Return whether a block is an export of its own, and not a new page or a footer."""
    if all(before.fields.get(key, value) == value for key, value in block.fields.items()):
        return False
    if not block.fields.keys() & {*_NAMING_KEYS, "sample"} and block.last_row < 0:
        return False
    return (block.has_figures and before.has_figures) or len(block.fields.keys() & before.fields.keys()) > 1


def _share_the_heading(lines: Lines, exports: list[ExportLines]) -> None:
    """Give each export the lines at the top of the file, if those are a heading for all and not the first one's own."""
    if len(exports) < 2:
        return
    first, second = exports[:2]
    recurring = {lines.label(index) for index in range(second.start, second.stop) if not lines.is_numbers(index)} - {""}
    end = max(first.first_line_of.values())
    header = [index for index in range(first.start, end + 1) if not lines.is_blank(index)]
    own_start = next((index for index in header if lines.label(index) in recurring), first.start)
    is_set_off = own_start > first.start and lines.is_blank(own_start - 1)
    lacks_part = "part" in first.fields and "part" not in second.fields
    if not (is_set_off or lacks_part):
        return
    heading = {
        index: lines.label(index)
        for index in header
        if index < own_start
        or (lacks_part and lines.label(index) not in recurring and not _is_of_one_gear(lines, index))
    }
    for export in exports[1:]:
        own = {lines.label(index): index for index in range(export.start, export.stop) if not lines.is_numbers(index)}
        export.shared = [index for index, label in heading.items() if label not in own]
        if "part" in export.fields and lacks_part:  # It begins a new part, with a heading of its own.
            export.shared = []
            heading = {
                index: label
                for label, index in own.items()
                if label
                and label not in recurring
                and index < max(export.first_line_of.values())
                and not _is_of_one_gear(lines, index)
            }
        else:  # A line that it states anew, such as the next lot, holds from here on.
            heading = {own.get(label, index): label for index, label in heading.items()}
    first.shared = [index for index in header if index < own_start]
    first.start = own_start


def _is_of_one_gear(lines: Lines, index: int) -> bool:
    return not lines.fields(index) or bool(lines.fields(index).keys() & {"serial", "sequence", "cavity", "time"})
