"""How words, numbers, times and symbols are written."""

import re
from collections.abc import Iterator
from datetime import date, datetime
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from gearcert.common.errors import SiteError
from gearcert.common.text import quoted
from gearcert.domain.gear import MM_PER_INCH
from gearcert.domain.quantities import Quantity
from gearcert.grading.characteristics import Characteristic
from gearcert.grading.decision import Outcome
from gearcert.grading.drawing import Language
from gearcert.rendering.translations import catalogue
from gearcert.standards import edition_for

_SUBSCRIPT = re.compile(r"(?<=\b[A-Za-zα-ω])_([A-Za-zα-ω]+)")
_INCH_SYMBOLS = {Quantity.TOTAL_RADIAL_COMPOSITE: "TCE", Quantity.TOOTH_RADIAL_COMPOSITE: "TTE"}
_NO_BREAK = "\u00a0"


def split_subscripts(text: str) -> Iterator[tuple[str, bool]]:
    """Split our own text into pieces, and say of each whether it is a subscript.

    For example, `F_i″` gives F, then i as a subscript, then ″.
    """
    return ((piece, index % 2 == 1) for index, piece in enumerate(_SUBSCRIPT.split(text)) if piece)


class Notation:
    """Writes every figure on a page or chart, so that units and the decimal mark are handled in one place.

    Values are given in µm and mm, and `decimals` counts in those units. A figure in inches gets as many more decimals
    as it needs to keep that resolution.
    """

    def __init__(self, timezone: str = "UTC", language: Language = "en", inches: bool = False) -> None:
        try:
            self._zone = ZoneInfo(timezone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise SiteError(
                f"the time zone {quoted(timezone)} is not known", "Use a name such as Europe/Berlin."
            ) from None
        self.language = language
        self.inches = inches
        self.catalogue = catalogue(language)
        self.deviation_unit = "in" if inches else "µm"
        self.length_unit = "in" if inches else "mm"
        self.um_per_unit = 1000 * MM_PER_INCH if inches else 1.0
        self.mm_per_unit = MM_PER_INCH if inches else 1.0

    def say(self, english: str) -> str:
        """Return the text in the page's language, or in English if it has no translation."""
        return self.catalogue.texts.get(english, english)

    def formatted(self, value: float, spec: str) -> str:
        """Format a number by a format specification, with a true minus sign and the language's decimal mark."""
        return format(value, spec).replace("-", "−").replace(".", self.catalogue.decimal_mark)

    def number(self, value: float, decimals: int = 1) -> str:
        return self.formatted(value, f"z.{decimals}f")

    def plain(self, value: float, most_decimals: int = 4) -> str:
        """Format a number without trailing zeros, as a drawing gives it."""
        return self.number(value, most_decimals).rstrip("0").rstrip(self.catalogue.decimal_mark)

    def figure(self, um: float | None, decimals: int = 1) -> str:
        """Format a deviation without its unit, or return a dash if there is none."""
        if um is None:
            return "–"
        if self.inches:
            decimals += 4
        return self.number(um / self.um_per_unit, decimals)

    def deviation(self, um: float, decimals: int = 1) -> str:
        """Format a deviation with its unit."""
        return f"{self.figure(um, decimals)}{_NO_BREAK}{self.deviation_unit}"

    def uncertainty(self, um: float) -> str:
        """Format an uncertainty with the decimals that it was stated with, from one to three."""
        decimals = next((count for count in (1, 2) if round(um, count) == um), 3)
        return self.deviation(um, decimals)

    def decimals(self, line: Characteristic) -> int:
        """Return how many decimals the line's value and limit are printed with.

        A value that did not pass gets enough to differ, in the page's unit, from every bound that it exceeds.
        """
        if line.outcome not in (Outcome.FAIL, Outcome.UNDECIDED):
            return 1
        exceeded = line.exceeded_bounds()
        for decimals in range(1, 8):
            if all(self.figure(size, decimals) != self.figure(bound, decimals) for size, bound in exceeded):
                return decimals
        return 1

    def symbol(self, quantity: Quantity) -> str:
        """Return a quantity's symbol. Inch drawings have their own for the radial composite deviations."""
        return _INCH_SYMBOLS.get(quantity, quantity.symbol) if self.inches else quantity.symbol

    def name_of(self, line: Characteristic) -> tuple[str, str]:
        """Return a line's symbol and label. Inch drawings have their own, and a contractual F_r″ is no estimate."""
        quantity = line.quantity
        if self.inches and quantity in _INCH_SYMBOLS:
            return _INCH_SYMBOLS[quantity], f"{self.say(quantity.label)} {quantity.symbol}"
        if quantity is Quantity.COMPOSITE_RUNOUT and line.limit_um is not None:
            return quantity.symbol, self.say("Runout of the composite trace")
        return quantity.symbol, self.say(quantity.label)

    def required(self, line: Characteristic) -> str:
        """Format the required grade, or return a dash if there is none."""
        if line.required_grade is None:
            return "–"
        return f"{line.grade_prefix}{line.required_grade}"

    def achieved(self, line: Characteristic) -> str:
        """Format the achieved grade, or return a dash if there is none.

        An asterisk marks a grade that rests on reconstructed limits, unless a grade is required.
        """
        if line.beyond_grades and line.table:
            sign = "<" if line.table.higher_is_finer else ">"
            return f"{sign}{_NO_BREAK}{line.grade_prefix}{line.table.coarsest_grade}"
        if line.beyond_grades:
            return f">{_NO_BREAK}{line.grade_prefix}{edition_for(line.standard).grades[line.quantity][-1]}"
        mark = "*" if line.reconstructed and line.required_grade is None else ""
        return "–" if line.achieved_grade is None else f"{line.grade_prefix}{line.achieved_grade}{mark}"

    def limit(self, line: Characteristic, decimals: int = 1) -> str:
        """Format the limit, with an asterisk if it is a required grade's reconstructed limit."""
        is_marked = line.reconstructed and line.required_grade is not None and line.limit_um is not None
        mark = "*" if is_marked else ""
        return self.figure(line.limit_um, decimals) + mark

    def length(self, mm: float, decimals: int | None = None) -> str:
        """Format a length with its unit. Without `decimals`, trailing zeros are dropped."""
        size = mm / self.mm_per_unit
        if decimals is not None and self.inches:
            decimals += 1
        text = self.plain(size) if decimals is None else self.number(size, decimals)
        return f"{text}{_NO_BREAK}{self.length_unit}"

    def diametral_pitch(self, module: float) -> str:
        return self.plain(MM_PER_INCH / module)

    def angle(self, degrees: float) -> str:
        return f"{self.plain(degrees)}°"

    def bearing(self, degrees: float) -> str:
        """Format a direction in whole degrees from 0 to 359."""
        return f"{round(degrees) % 360}°"

    def local(self, instant: datetime) -> datetime:
        """Convert a time to the site's zone. A time without a zone is taken as the site's, never the server's."""
        return instant.astimezone(self._zone) if instant.tzinfo else instant.replace(tzinfo=self._zone)

    def date(self, instant: datetime) -> str:
        return self.local(instant).strftime(self.catalogue.date_format)

    def day(self, written: str) -> str:
        """Format a date that is given in ISO form, such as 2026-12-31."""
        return date.fromisoformat(written).strftime(self.catalogue.date_format)

    def time(self, instant: datetime) -> str:
        """Format a date and time to the minute, with the offset from UTC."""
        iso = self.local(instant).isoformat(" ", "minutes")
        clock = iso[11:16]
        offset = iso[16:].replace("-", "−")
        return f"{self.date(instant)} {clock} {offset}"
