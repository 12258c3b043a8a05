"""Finds the exports that stand one after another in a file."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise

from gearcert.readers import limits
from gearcert.readers.header.tester_results import known_key
from gearcert.readers.header.vocabulary import SAMPLE_LABELS
from gearcert.readers.splitting.lines import NAMING_KEYS, OWNER_KEYS, TIME_KEYS, Lines, place_of
from gearcert.readers.splitting.piece import CUT_OFF, Piece, SharedDay, is_whole, unclear_owner

_BOUNDARY_KEYS = {*NAMING_KEYS, "lot", "sample", *TIME_KEYS}


@dataclass
class ExportLines:
    """The lines of one export. A header field that it states a second time begins the next one."""

    start: int
    stop: int = 0
    fields: dict[str, str] = field(default_factory=dict)
    first_line_of: dict[str, int] = field(default_factory=dict)
    """This is the line on which each of `fields` stands."""
    first_row: int | None = None
    last_row: int = -1
    has_figures: bool = False
    shared: list[int] = field(default_factory=list)
    """These lines at the top of the file hold for this export too."""
    remarks: list[int] = field(default_factory=list)
    """These rejections stand just above the export, and may be about it."""
    fault: str | None = None

    def piece(self, lines: Lines) -> Piece:
        own = [*self.remarks, *range(self.start, self.stop)]
        is_dated = bool(self.fields.keys() & set(TIME_KEYS))
        essence = lines.essence_of_shared(self.shared, with_times=not is_dated) + b"\n" + lines.essence(own)
        gear = " ".join(self.fields.get(key, "") for key in ("serial", "sequence"))
        shared_day = None
        if "time" in self.fields and (day := lines.day_in(self.shared)) is not None:
            without = partial(lines.content, [*(index for index in self.shared if index != day), *own])
            shared_day = SharedDay(lines.text(day), self.fields["time"], without)
        content, place = lines.content([*self.shared, *own]), place_of(self.start, self.stop - 1)
        return Piece(content, place, essence.lstrip(), gear, fault=self.fault, shared_day=shared_day)


def exports_in(lines: Lines) -> list[ExportLines]:
    """Return the file's exports. Where it is not clear that another begins, the lines stay together."""
    blocks = _blocks(lines)
    begun = _take_begun_export(lines, blocks)
    exports: list[ExportLines] = []
    for block in blocks:
        if exports and not _begins_another(block, exports[-1]):
            last = exports[-1]
            last.stop, last.fields = block.stop, block.fields | last.fields
            last.has_figures |= block.has_figures
        else:
            exports.append(block)
            limits.check_gears(len(exports))
    serials = {export.fields.get("serial") for export in exports}
    if len(serials) == 2 and None in serials:  # These may be the sections of one gear's export.
        return [ExportLines(lines.start, len(lines.raw), exports[0].fields)]
    if len(exports) > 1 and _is_cut_off(lines, exports[-1], exports[-2]):
        exports[-1].fault = CUT_OFF
    exports += begun
    _share_the_heading(lines, exports)
    _settle_lines_between(lines, exports)
    return exports


def _filled(lines: Lines, start: int, stop: int) -> list[int]:
    return [index for index in range(start, stop) if not lines.is_blank(index)]


def _take_begun_export(lines: Lines, blocks: list[ExportLines]) -> list[ExportLines]:
    """Take the first lines of an export that is still being written from the end of the last block."""
    last = blocks[-1]
    model = next((block for block in reversed(blocks) if block.has_figures), None)
    if model is None:
        return []
    leading = _filled(lines, model.start, min(model.stop, model.start + 200))
    end = last.stop - 1
    if not last.has_figures:
        own = _filled(lines, last.start, last.stop)
        pairs = zip(own, leading, strict=False)
        if not all(lines.is_open(index) or lines.label(index) == lines.label(other) for index, other in pairs):
            return []
        if any(map(lines.casts_doubt, own)):  # A footer may repeat the header.
            return []
        last.fault = CUT_OFF
        return [blocks.pop()]
    label = lines.label(end)
    if lines.is_open(end) and end > leading[0] and label and lines.label(leading[0]).startswith(label):
        last.stop = end
        return [ExportLines(end, end + 1, fault=CUT_OFF)]
    return []


def _is_cut_off(lines: Lines, export: ExportLines, before: ExportLines) -> bool:
    """Return whether the file ends without a line end, in a line that may lack something."""
    end = export.stop - 1
    if not lines.is_open(end) or lines.is_blank(end):
        return False
    label = lines.label(end)
    alike = [index for index in _filled(lines, before.start, before.stop) if lines.label(index).startswith(label)]
    last, *others = (re.split(r"[:=]\s*", lines.cells(index)[-1])[-1] for index in (end, *alike[-20:]))
    if lines.fields(end):
        return any(len(other) > len(last) for other in others)
    return bool(alike) and not is_whole(last, others)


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
            block.first_row = index if block.first_row is None else block.first_row
            block.last_row, block.has_figures = index, True
            continue
        if lines.is_blank(index):
            continue
        fields = _boundary_fields(lines, index)
        if repeated := fields.keys() & block.fields.keys():
            key = min(repeated, key=block.first_line_of.__getitem__)
            start = _start_of_next(lines, block, index, block.first_line_of[key], _labels_above(lines, blocks[0], key))
            block = _divide(lines, block, start, index)
            blocks.append(block)
            limits.check_gears(len(blocks) // 10)
        block.fields |= fields
        block.first_line_of |= dict.fromkeys(fields, index)
        block.has_figures |= _is_value(lines, index)
    blocks[-1].stop = len(lines.raw)
    return blocks


def _is_value(lines: Lines, index: int) -> bool:
    """Return whether a line may state a measured value."""
    if not lines.profile.reported_values or lines.fields(index):
        return False
    return bool(re.search(r"[:=,;|\t ] ?[-+.]*[0-9][0-9.,]*(?![0-9:/-])", lines.text(index)))


def _divide(lines: Lines, block: ExportLines, start: int, stop: int) -> ExportLines:
    """End a block at `start`, and return the next one with the fields and rows that stand from there to `stop`."""
    block.stop = start
    moved = {key: line for key, line in block.first_line_of.items() if line >= start}
    following = ExportLines(start, 0, {key: block.fields.pop(key) for key in moved}, moved)
    block.first_line_of = {key: line for key, line in block.first_line_of.items() if line < start}
    if block.last_row >= start:
        following.first_row = next(filter(lines.is_row, range(start, stop)))
        following.last_row, following.has_figures = block.last_row, True
    following.has_figures |= any(_is_value(lines, index) for index in range(start, stop))
    return following


def _labels_above(lines: Lines, block: ExportLines, key: str) -> Counter[str]:
    """Return the labels of the header lines that stand above a field."""
    stop = min(block.first_line_of.get(key, 0), len(lines.raw) if block.first_row is None else block.first_row)
    return Counter(map(lines.label, _filled(lines, max(block.start, stop - 200), stop)))


def _start_of_next(lines: Lines, block: ExportLines, repeat: int, original: int, usual: Counter[str]) -> int:
    """Return the first line of the export in which a field is repeated. A footer stays with the export before it.

    `usual` are the labels that stand above the field in the first export.
    """
    floor = max(block.last_row, original) + 1
    if block.first_row is not None and block.first_row < original < block.last_row:  # Gears are named below their rows.
        floor = original + 1
        original, repeat = block.first_row, next(filter(lines.is_row, range(floor, repeat)))
    leading = usual | Counter(map(lines.label, _filled(lines, max(block.start, original - 200), original)))
    start = repeat
    for index in reversed(_filled(lines, floor, repeat)):
        if leading[lines.label(index)]:
            leading[lines.label(index)] -= 1
            start = index
        elif lines.casts_doubt(index) or _is_value(lines, index):
            break
    return start


def _footer_of(lines: Lines, export: ExportLines) -> list[int]:
    """Return the lines below an export's last reading or value."""
    for index in range(export.stop - 1, export.start - 1, -1):
        if lines.is_row(index) or (_is_value(lines, index) and not lines.casts_doubt(index)):
            return _filled(lines, index + 1, export.stop)
    return []


def _settle_lines_between(lines: Lines, exports: list[ExportLines]) -> None:
    """Deal with the lines that may end one export or begin the next.

    They are a footer if the file ends in the like, or if a blank line stands only below them. Otherwise a rejection
    counts for both gears, and a field that says whose gear it is holds both.
    """
    known_footers = set(map(lines.label, _footer_of(lines, exports[-1])))
    for before, after in pairwise(exports):
        unclear = [index for index in _footer_of(lines, before) if lines.label(index) not in known_footers]
        if not unclear or (lines.is_blank(before.stop - 1) and not lines.is_blank(unclear[0] - 1)):
            continue
        after.remarks = list(filter(lines.casts_doubt, unclear))
        for index in unclear:
            if lines.fields(index).keys() & OWNER_KEYS - set(TIME_KEYS) or lines.states_requirement(index):
                before.fault = unclear_owner(index)
                after.fault = after.fault or before.fault


def _begins_another(block: ExportLines, before: ExportLines) -> bool:
    """Return whether a block is an export of its own, and not a new page or a footer."""
    if all(before.fields.get(key, value) == value for key, value in block.fields.items()):
        return False
    if not block.fields.keys() & {*NAMING_KEYS, "sample"} and block.last_row < 0:
        return False
    return (block.has_figures and before.has_figures) or len(block.fields.keys() & before.fields.keys()) > 1


def _share_the_heading(lines: Lines, exports: list[ExportLines]) -> None:
    """Give each export the lines at the top of the file, if those are a heading for all and not the first one's own."""
    if len(exports) < 2 or not exports[1].has_figures:
        return
    first, second = exports[:2]
    recurring = {lines.label(index) for index in range(second.start, second.stop) if not lines.is_numbers(index)} - {""}
    end = max(first.first_line_of.values(), default=first.start)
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
