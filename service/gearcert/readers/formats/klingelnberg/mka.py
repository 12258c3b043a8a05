"""The parser of .mka files.

Labels may be in any language or destroyed, so it goes by the codes and by the shapes of the lines.
"""

import math
import re
from array import array
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from gearcert.common.errors import InputError
from gearcert.domain.method import CURRENT_METHOD, MethodVersion
from gearcert.domain.quantities import Flank
from gearcert.domain.traces import Floats
from gearcert.readers import limits
from gearcert.readers.formats.klingelnberg.header import (
    NUMBER,
    CodedLine,
    is_marker,
    lines_of,
    no_value_marker,
    parse_coded_line,
)

CurveKind = Literal["helix", "profile", "twist", "topography"]
EXTRA_KINDS = ("twist", "topography")
"""These curves lie at other heights or diameters of a tooth. They are not graded, and are no measured teeth."""

_TOOTH = r"(?P<tooth>[0-9]{1,4})(?P<level>[a-zA-Z]?)"
_FLANK_AND_COUNT = (
    r"\s+(?P<flank>[^\s/0-9][^/0-9]{0,30})/\s*(?P<count>[0-9]{1,7})"
    rf"(?![0-9])[^=]{{0,40}}?(?:(?P<axis>[xdz])\s*=\s*(?P<position>{NUMBER.pattern}).*)?"
)
_CURVE = re.compile(rf"(?P<label>[^0-9]{{1,40}}){_TOOTH}{_FLANK_AND_COUNT}")
# Such as `Verschränkung: Zahn-Nr.: 1k /Flankenlinie:3 links / 480  Werte  x= 10.263`.
_EXTRA_CURVE = re.compile(rf"(?P<label>[^0-9]{{1,60}}){_TOOTH}\s*/[^/0-9]{{1,30}}[0-9]{{1,3}}{_FLANK_AND_COUNT}")
_TITLE_IN_LABEL = re.compile(r"([^:]{3,40}:)\s*\S")
_SECTION = re.compile(r"[^0-9:]{3,40}:")
_PITCH_ROW = re.compile(r"[0-9]{1,4}\s")
_PROBE_ROW = re.compile(r"[0-9]{1,4}\s+[A-Za-z]\s")
_TOUCHING = re.compile(r"(?<=[0-9])-")
_KINDS: dict[CurveKind, re.Pattern[str]] = {
    "twist": re.compile(r"verschr|twist|vrill|svergol", re.IGNORECASE),
    "topography": re.compile(r"topogra", re.IGNORECASE),
    "helix": re.compile(r"flankenl|lead|h.{1,2}li[xc]|elica|trace", re.IGNORECASE),
    "profile": re.compile(r"profil|perfil|involute", re.IGNORECASE),
}
_FLANKS = {
    Flank.LEFT: re.compile(r"\b(?:link|left|gauche|sinistr|izquierd|esquerd|l\b)", re.IGNORECASE),
    Flank.RIGHT: re.compile(r"\b(?:recht|right|droit|destr|derech|direit|r\b)", re.IGNORECASE),
}
_MAX_DIAMETERS = 9
"""A row of root or tip diameters has at most this many values. A curve's rows have twelve."""
_AGAIN = "Export the measurement again."


@dataclass(frozen=True, eq=False)
class MkaCurve:
    """One scan in µm, with NaN where the machine has no value.

    A damaged curve has no values at all. `flank` is None if it is named in an unknown language.
    """

    kind: CurveKind
    tooth: int
    level: str
    """This is the letter after the tooth's number, which tells several scans of one flank apart."""
    flank: Flank | None
    axis: str | None
    position: float | None
    values: Floats
    line: int


@dataclass(frozen=True, eq=False)
class PitchTable:
    """One flank's f_p, F_p and F_r by tooth, in µm, with NaN where there is no value."""

    flank: Flank | None
    teeth: tuple[int, ...]
    single: Floats
    cumulative: Floats
    runout: Floats
    line: int


@dataclass(frozen=True)
class Mka:
    """The content of an .mka file."""

    header: tuple[CodedLine, ...]
    marker: float
    curves: tuple[MkaCurve, ...]
    pitch: tuple[PitchTable, ...]
    damaged_curves: tuple[int, ...]
    """This holds the first line of each damaged curve."""
    nameless_kinds: frozenset[CurveKind]
    """These are the kinds of the curves that have lost their heading."""
    damaged_rows: tuple[int, ...]
    """These lines of the pitch tables were left out."""
    cut_after_tables: bool
    encoding: str

    def __getitem__(self, code: int) -> CodedLine:
        return {line.code: line for line in self.header}[code]

    def number(self, code: int, flank: Flank = Flank.LEFT) -> float | None:
        """Return a header line's value, for the given flank if it has one for each, or None if it has no value."""
        numbers = self._numbers.get(code)
        if not numbers:
            return None
        value = numbers[1] if flank is Flank.RIGHT and len(numbers) > 1 else numbers[0]
        return None if is_marker(value, self.marker) else value

    @cached_property
    def _numbers(self) -> dict[int, tuple[float, ...]]:
        return {line.code: line.numbers for line in self.header}


def parse_mka(data: bytes, encoding: str | None = None, method: MethodVersion = CURRENT_METHOD) -> Mka:
    """Parse an .mka file. Raise `InputError` if it ends among its curves or pitch tables."""
    lines, encoding = lines_of(data, encoding)
    scanner = _MkaScanner(no_value_marker(lines), method)
    # A last line without its end may have lost digits.
    whole = not lines[-1].strip() or len(lines[-1].rstrip()) == len(lines[-2:][0].rstrip())
    for number, line in enumerate(lines if whole else lines[:-1], 1):
        if line := line.strip():
            scanner.scan_line(line, number)
    return scanner.finish(encoding, whole=whole)


def _flank_named_in(text: str) -> Flank | None:
    return next((flank for flank, words in _FLANKS.items() if words.search(text)), None)


@dataclass
class _Scan:
    """A curve that is being read."""

    heading: re.Match[str]
    kind: CurveKind
    line: int
    values: "array[float]" = field(default_factory=lambda: array("d"))


@dataclass
class _PitchRows:
    """A pitch table that is being read."""

    flank: Flank | None
    line: int
    rows: dict[int, list[float]] = field(default_factory=dict)


class _MkaScanner:
    """A single pass over the lines, which collects the header, the curves and the pitch tables."""

    def __init__(self, marker: float, method: MethodVersion) -> None:
        self._reads_full_files = method is not MethodVersion.V1
        """Method 1 knew no title on a curve's own line, and took such twist curves for damage."""
        self._marker = marker
        self._header: list[CodedLine] = []
        self._curves: list[MkaCurve] = []
        self._tables: list[_PitchRows] = []
        self._damaged_curves: list[int] = []
        self._damaged_rows: list[int] = []
        self._nameless: set[CurveKind] = set()
        self._scan: _Scan | None = None
        self._kind: CurveKind | None = None
        self._section_title = ""
        self._values_owed = 0
        """This many values of a damaged curve that is not graded may still follow without a heading."""
        self._titles: list[str] = []
        """These are the last lines of text since the last row of a table."""
        self._text_lines = self._value_count = 0
        self._in_probe_rows = self._in_damage = False

    def scan_line(self, line: str, number: int) -> None:
        if self._in_probe_rows:
            return
        numbers = None if line[0].isalpha() else self._numbers(line)
        if numbers is not None and not (len(numbers) == 4 and _PITCH_ROW.match(line)) and not self._tables:
            self._add_values(numbers, number)
            return
        self._text_lines += 1
        if self._text_lines > limits.TEXT_LINES:
            raise InputError(
                f"the file has more than the limit of {limits.TEXT_LINES:,} lines beside its curves", _AGAIN
            )
        if coded_line := parse_coded_line(line, number):
            self._header.append(coded_line)
        elif heading := _CURVE.fullmatch(line) or (self._reads_full_files and _EXTRA_CURVE.fullmatch(line)):
            self._end_curve()
            self._scan = _Scan(heading, self._kind_of(heading), number)
            self._in_damage = False
            self._values_owed = 0
        elif self._tables and _PROBE_ROW.match(line):
            self._in_probe_rows = True
        elif numbers is not None and len(numbers) == 4 and _PITCH_ROW.match(line) and not self._scan:
            self._add_row(numbers, number)
        elif self._tables and line[0].isdigit():
            self._damaged_rows.append(number)
        else:
            self._end_curve()
            self._titles = [*self._titles[-2:], line]
            if _SECTION.fullmatch(line):
                self._start_section(line)

    def _kind_named_in(self, title: str) -> CurveKind | None:
        known = (kind for kind in _KINDS if self._reads_full_files or kind != "topography")
        return next((kind for kind in known if _KINDS[kind].search(title)), None)

    def _start_section(self, title: str) -> None:
        self._section_title = title
        self._kind = self._kind_named_in(title)
        self._values_owed = 0

    def _numbers(self, line: str) -> list[float] | None:
        """Return a line's numbers, with NaN for each marker, or None if it holds anything else."""
        words = _TOUCHING.sub(" -", line).split()
        if not all(map(NUMBER.fullmatch, words)):
            return None
        return [math.nan if is_marker(value, self._marker) else value for value in map(float, words)]

    def _add_values(self, values: list[float], number: int) -> None:
        self._value_count += len(values)
        limits.check_samples(self._value_count, f"line {number}")
        if self._scan:
            self._scan.values.extend(values)
        elif len(values) <= self._values_owed:
            self._values_owed -= len(values)
        elif len(values) > _MAX_DIAMETERS and not self._in_damage:  # a curve that has lost its heading
            self._damaged_curves.append(number)
            self._lose_curve_of_section()
            self._in_damage = True

    def _lose_curve_of_section(self) -> None:
        self._nameless |= {self._kind} if self._kind else {"helix", "profile"}

    def _kind_of(self, heading: re.Match[str]) -> CurveKind:
        """Return the kind of a curve, which the title of its section usually gives.

        Under an unknown title, a curve at a height z is a profile, and a kind that comes again is the twist. A twist
        or topography curve says so on its own line, and the section goes on after it.
        """
        if self._reads_full_files:
            title = _TITLE_IN_LABEL.match(heading["label"])
            named = self._kind_named_in(title[1]) if title else None
            if named is not None and named in EXTRA_KINDS:
                return named
            if heading.re is _EXTRA_CURVE:
                return "twist" if heading["level"] else "topography"
            if title and title[1] != self._section_title:
                self._start_section(title[1])
        if self._kind is None:
            seen = {curve.kind for curve in self._curves}
            by_axis = heading["axis"] == "z" if heading["axis"] else "helix" in seen
            kind: CurveKind = "profile" if by_axis else "helix"
            self._kind = "twist" if kind in seen else kind
        return self._kind

    def _end_curve(self) -> None:
        scan = self._scan
        self._scan = None
        if scan is None:
            return
        heading = scan.heading
        count = int(heading["count"])
        values = np.asarray(scan.values)
        is_extra = self._reads_full_files and (scan.kind in EXTRA_KINDS or bool(heading["level"]))
        if is_extra and len(values) > count + _MAX_DIAMETERS:  # The next curve may be a graded one.
            self._lose_curve_of_section()
        elif len(values) > 1.5 * count:  # the next one's heading is gone
            self._nameless.add(scan.kind)
        if len(values) != count:
            self._damaged_curves.append(scan.line)
            self._in_damage = not is_extra
            self._values_owed = max(0, count - len(values)) if is_extra else 0
            values = np.empty(0)
        position = float(heading["position"]) if heading["position"] else None
        flank = _flank_named_in(heading["flank"])
        self._curves.append(
            MkaCurve(
                scan.kind, int(heading["tooth"]), heading["level"], flank, heading["axis"], position, values, scan.line
            )
        )

    def _add_row(self, numbers: list[float], number: int) -> None:
        if math.isnan(numbers[0]):
            self._damaged_rows.append(number)
            return
        tooth = int(numbers[0])
        if not self._tables or (self._titles and tooth in self._tables[-1].rows):
            self._tables.append(_PitchRows(_flank_named_in(" ".join(self._titles[-2:])), number))
        self._titles = []
        if tooth in self._tables[-1].rows:
            raise InputError(f"the pitch table has tooth {tooth} twice", _AGAIN, place=f"line {number}")
        self._tables[-1].rows[tooth] = numbers[1:]

    def _ends_among_curves(self) -> bool:
        """End the last curve, and return whether the file stops inside it or before the flanks have equally many."""
        scan = self._scan
        self._end_curve()
        if scan is None:
            return False
        flanks = [curve.flank for curve in self._curves if curve.kind == scan.kind]
        return len(scan.values) < int(scan.heading["count"]) or flanks.count(Flank.LEFT) != flanks.count(Flank.RIGHT)

    def finish(self, encoding: str, *, whole: bool) -> Mka:
        in_curve = self._ends_among_curves()
        tables = self._tables
        if len(tables) > 2:
            raise InputError(
                "this is the file's third pitch table", "Export one gear to a file.", place=f"line {tables[2].line}"
            )
        closed = self._in_probe_rows or (
            len(tables) == 2 and (self._titles or max(tables[1].rows) >= max(tables[0].rows))
        )
        if tables and not closed:
            raise InputError("the file is cut off before the end of its pitch tables", _AGAIN)
        if not tables and (in_curve or not whole):
            raise InputError("the file is cut off before the end of its curves", _AGAIN)
        if len(tables) == 2 and not (tables[0].flank or tables[1].flank):
            tables[0].flank, tables[1].flank = Flank.LEFT, Flank.RIGHT
        pitch = []
        for table in tables:
            single, cumulative, runout = np.array(list(table.rows.values())).T
            pitch.append(PitchTable(table.flank, tuple(table.rows), single, cumulative, runout, table.line))
        return Mka(
            tuple(self._header),
            self._marker,
            tuple(self._curves),
            tuple(pitch),
            tuple(self._damaged_curves),
            frozenset(self._nameless),
            tuple(self._damaged_rows),
            not whole,
            encoding,
        )
