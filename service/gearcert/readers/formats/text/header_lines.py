"""The splitting of header lines into labels and values, however these are set apart."""

import re
from collections.abc import Iterator
from itertools import pairwise

from gearcert.domain.method import MethodVersion
from gearcert.readers import limits
from gearcert.readers.formats.text.cells import split
from gearcert.readers.header.unused_fields import may_state_a_requirement
from gearcert.readers.header.vocabulary import RequirementKey, fold
from gearcert.readers.parsing.numbers import is_number
from gearcert.readers.parsing.units import is_fraction, is_unit, micrometres
from gearcert.readers.profile import Profile, Separator

_COMMENT = re.compile(r"\s*(?:#+|//+|%+(?=\s))\s*")
_LABEL_END = re.compile(r"\s*[:=]\s*|\s{2,}")
_NEXT_LABEL = r"(?:\s\s|[,;|\t] ?)(?=((?:[^\s,;|:=] ?){1,80})\s{0,80}[:=])"
_SYMBOL_AND_NUMBER = r"([^\W\d]{1,5})(?: ?[:=] ?| )(-?[0-9]+(?:[.,][0-9]+)?(?:°| ?mm)?)(?:\s+|$)"
_LABEL_AND_NUMBER = (
    r"(?:^|[,;\t]|\s\s)([^\W\d][^,;:=\t0-9]{1,40}?)[:= ]++([-+/±≤<]*[0-9][0-9.,]*(?: ?[µμum]m)?)(?=$|[,;\t]|\s\s)"
)
_START_OF_A_FIGURE = r"(?i)(?:min|max)?[-+/±≤≥<>=Ø. ]*[0-9.]"
_LABEL_THEN_FIGURE = re.compile(r"([^\W\d][^0-9:=]{0,50}?[^\s0-9:=])\s+((?:[-+±≤≥<>Ø] ?)?[.,]?[0-9].*)")
_SIZES = ("teeth", "module", "diametral_pitch", "helix_angle", "pressure_angle", "face_width")
_TIME_OF_DAY = r"[0-9]{1,2}:[0-9]{2}[0-9:. APMZapm+-]*"
_SEPARATORS: tuple[Separator, ...] = (";", "\t", ",", "|")

Pair = tuple[str, str]


def strip_comment_mark(line: str) -> tuple[str, bool]:
    """Return the line without its comment mark, and whether it had one."""
    if line.startswith('"#'):
        return '"' + line[2:].lstrip("# "), True
    comment = _COMMENT.match(line)
    return (line[comment.end() :], True) if comment else (line, False)


def known_pairs(line: str, separator: Separator, profile: Profile, *, among_entries: bool = False) -> list[Pair]:
    """Return the line's labels and values, if it starts with a known label.

    Titles have blanks too, so a single blank ends a label only before a digit, or if the line is `among_entries`.
    """
    line, _ = strip_comment_mark(line)
    cells = [line.strip()] if separator == " " else split(line, separator)
    filled = [cell for cell in cells if cell]
    whole = filled[0] if len(filled) == 1 else line.strip().strip(f"{separator} ")

    if end := _LABEL_END.search(whole):
        label = whole[: end.start()]
        value = whole[end.end() :].lstrip(":= ")
        if not _holds_separator(label) and profile.key_of(label) and not value.startswith(_SEPARATORS):
            return [(label.strip('"'), _unquoted(value))]
    for candidate in dict.fromkeys((separator, *_SEPARATORS)):
        if candidate == " " or candidate not in line:
            continue
        if pairs := _known_pairs_in_cells(line, candidate, profile):
            return pairs
    if separator == " ":
        words = whole.split()
        for count in range(min(len(words) - 1, 6), 0, -1):
            label = " ".join(words[:count]).strip('"')
            value = " ".join(words[count:])
            if (among_entries or any(map(str.isdigit, words[count]))) and profile.key_of(label):
                return [(label, _unquoted(value))]
    return []


def split_side_by_side(line: str, profile: Profile) -> list[str]:
    """Split a line such as `Lot: L-1   Teeth: 20` before each further known label.

    A bare `Grade` does not split the line, because it may be the steel's.
    """
    if sizes := _sizes_between_blanks(strip_comment_mark(line)[0].strip(" \t,;|"), profile):
        return sizes
    first = re.search(r"[:=]\s*\S", line)
    if first is None or re.search(r'(?:^|[\s,;|:=])"', line):
        return [line]
    first_key = profile.key_of(strip_comment_mark(line[: first.start()])[0].strip())

    def is_about_the_gear(label: str) -> bool:
        return _is_requirement(label, profile) or bool(first_key and profile.key_of(label) not in (None, "grade"))

    cuts = [cut for cut in re.compile(_NEXT_LABEL).finditer(line, first.end() - 1) if is_about_the_gear(cut[1].strip())]
    if not cuts:
        return [line]
    starts = [0, *(cut.end() for cut in cuts)]
    stops = [*(cut.start() for cut in cuts), len(line)]
    return [line[start:stop].rstrip(" \t,;|") for start, stop in zip(starts, stops, strict=True)]


def _sizes_between_blanks(line: str, profile: Profile) -> list[str]:
    """Split a line such as `z=20 mn=2` into its fields. Return none unless they are all sizes of the gear."""
    if " " not in line or len(line) > 200:
        return []
    pairs = re.findall(_SYMBOL_AND_NUMBER, line)
    if len(pairs) < 2 or re.sub(_SYMBOL_AND_NUMBER, "", line):
        return []
    if not all(profile.key_of(label) in _SIZES for label, _ in pairs):
        return []
    return [f"{label}: {value}" for label, value in pairs]


def possible_requirements_within(line: str, separator: Separator, profile: Profile) -> list[Pair]:
    """Return the further labels in a line that may be requirements, with their values.

    They stand after the line's first cell, or in one cell with their figure, as in `Test radius .4981/.5003`.
    """
    line, _ = strip_comment_mark(line)
    cells = [line.strip()] if separator == " " else [cell for cell in split(line, separator) if cell]
    del cells[limits.COLUMNS :]
    pairs = list(pairwise(cells[1:]))
    sentence = _LABEL_THEN_FIGURE.fullmatch(cells[0][:400]) if len(cells) == 1 else None
    if sentence and profile.method is not MethodVersion.V1:
        label, value = sentence.groups()
        if _is_requirement(label, profile) or (not profile.key_of(label) and may_state_a_requirement(label, value)):
            return [(label, value)]
    for cell in cells if len(cells) != 2 else cells[1:]:
        if " " in cell or ":" in cell or "=" in cell:
            pairs += re.findall(_LABEL_AND_NUMBER, cell[:400])
    with_numbers = [(text.strip(":= "), value) for text, value in pairs if re.match(_START_OF_A_FIGURE, value)]
    return [
        (label, value)
        for label, value in with_numbers
        if len(label) <= 40
        and re.search(r"[^\W\d]", label)
        and may_state_a_requirement(label, value)
        and not profile.key_of(label)
    ]


def requirements_within(line: str, separator: Separator, profile: Profile) -> list[Pair]:
    """Return the requirements in a line that does not start with a known field.

    Examples are `Material,Steel,Runout grade,4`, and `Runout grade 4` in one cell. Any other label in such a line, such
    as a bare `Grade` or `Serial number`, may belong to what stands before it.
    """
    line, _ = strip_comment_mark(line)
    cells = [] if separator == " " else split(line, separator)
    if not cells:
        return []
    if len(cells) == 1:
        label, _, value = cells[0].rpartition(" ")
        pairs = [(label, value)] if is_number(value.lstrip("+/-±≤<")) else []
    else:
        pairs = [pair for pair in _pairs_of(cells, profile, line, separator) if any(map(str.isdigit, pair[1]))]
    return [pair for pair in pairs if _is_requirement(pair[0], profile)]


def _is_requirement(label: str, profile: Profile) -> bool:
    key = profile.key_of(label)
    return isinstance(key, RequirementKey) or (key == "grade" and fold(label).startswith(("required", "soll")))


def unknown_pair(line: str, separator: Separator) -> Pair | None:
    """Return the label and the value of any line that has their shape, whether or not the label is known."""
    line, _ = strip_comment_mark(line)
    cells = [line.strip()] if separator == " " else [cell for cell in split(line, separator) if cell]
    if len(cells) == 1:
        cells = re.split(r"\s*[:=;,\t]\s*|\s{2,}", cells[0], maxsplit=1)
    if len(cells) < 2 or not cells[0] or not cells[1]:
        return None
    return cells[0].rstrip(":= "), ", ".join(cells[1:])


def _is_measure(cell: str) -> bool:
    """Return whether a cell is a unit. A bare `0.01 mm` is not, since it could also be a value."""
    return is_unit(cell) and not cell.isdigit() and not (is_fraction(cell) and cell.startswith(("0", ".", ",")))


def _starts_a_pair(cells: list[str], index: int, profile: Profile) -> bool:
    """Return whether a cell in the middle of a row is the label of a further field.

    A label as short as `mn` must be a size with its one number, and follow a value. `b` must follow other sizes.
    """
    label = cells[index]
    key = None if is_unit(label) else profile.key_of(label)
    if not key:
        return False
    if len(label) > 2:
        return True
    after = cells[index + 2 : index + 3]
    alone = is_number(cells[index + 1]) and not any(cell[:1].isdigit() for cell in after)
    follows = not profile.key_of(cells[index - 1]) and (key != "face_width" or profile.key_of(cells[0]) in _SIZES)
    return key in _SIZES and alone and follows


def _holds_separator(label: str) -> bool:
    return any(separator in label for separator in _SEPARATORS)


def _unquoted(value: str) -> str:
    return value[1:-1].replace('""', '"') if len(value) > 1 and value[0] == value[-1] == '"' else value


def _known_pairs_in_cells(line: str, separator: Separator, profile: Profile) -> list[Pair]:
    cells = split(line, separator)
    while cells and not cells[0]:
        del cells[0]
    return list(_pairs_of(cells, profile, line, separator)) if cells and profile.key_of(cells[0]) else []


def _pairs_of(cells: list[str], profile: Profile, line: str, separator: Separator) -> Iterator[Pair]:
    """Yield each label and value of a row, which may hold several pairs side by side."""
    starts = [0, *(index for index in range(2, len(cells) - 1) if _starts_a_pair(cells, index, profile))]
    for start, stop in zip(starts, [*starts[1:], len(cells)], strict=True):
        label = cells[start].rstrip(":= ")
        values = [cell for cell in cells[start + 1 : stop] if cell]
        if len(values) > 1 and _is_measure(values[0]) and is_number(values[1]):
            yield f"{label} ({values[0].strip('()[]')})", values[1]
        elif len(values) > 1 and _is_measure(values[1]) and is_number(values[0]):
            yield f"{label} ({values[1].strip('()[]')})", values[0]
        elif len(values) > 1 and _may_scale(label, values[0], values[1], profile):
            yield label, " ".join(values[:2])  # this is not a valid value, so the file is refused
        elif len(values) > 1 and len(starts) == 1 and (joined := _rejoined_value(line, separator, values)):
            yield label, joined
        else:
            yield label, values[0] if values else ""  # further cells are remarks


def _may_scale(label: str, value: str, after: str, profile: Profile) -> bool:
    """Return whether the cell after a limit may or may not be its unit, as in `Runout limit,100,0.1 µm`."""
    return is_number(value) and is_fraction(after) and micrometres(after) != 1 and _is_requirement(label, profile)


def _rejoined_value(line: str, separator: Separator, values: list[str]) -> str | None:
    """Return a value that runs over several cells, such as `Acme, Inc.`, `2,5`, or a date and its time."""
    if re.fullmatch(_TIME_OF_DAY, values[1]):
        return " ".join(values[:2])
    rest = line.strip(", ").partition(",")[2]
    if separator != "," or '"' in line or rest.startswith(" "):
        return None
    if values[1].isdecimal():  # this includes SN,345, since two gears must not both become "SN"
        return ",".join(values[:2])
    return rest if rest.startswith(f"{values[0]}, ") else None
