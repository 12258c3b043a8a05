"""How words, numbers, times and symbols are written."""

import re
from collections.abc import Iterator
from datetime import date, datetime
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from gearcert.common.errors import SiteError
from gearcert.common.text import quoted
from gearcert.domain.gear import MM_PER_INCH
from gearcert.grading.characteristics import Characteristic
from gearcert.grading.decision import Outcome
from gearcert.grading.drawing import Language
from gearcert.rendering.translations import catalogue
from gearcert.standards import edition_for

_SUBSCRIPT = re.compile(r"(?<=\b[A-Za-zα-ω])_([A-Za-zα-ω]+)")
_NO_BREAK = "\u00a0"


def runs(text: str) -> Iterator[tuple[str, bool]]:
    """Our own text in pieces, each with whether it is a subscript: `F_i″` is F, then i lowered, then ″."""
    return ((piece, index % 2 == 1) for index, piece in enumerate(_SUBSCRIPT.split(text)) if piece)


class Notation:
    """Every figure on a page or chart is written here, so that units and the decimal mark have one home.

    Values come in µm and mm, and `decimals` count in those units. Inches get as many more as keep the resolution.
    """

    def __init__(self, timezone: str = "UTC", language: Language = "en", inches: bool = False) -> None:
        try:
            self._zone = ZoneInfo(timezone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise SiteError(
                f"the time zone {quoted(timezone)} is not known", "Use a name such as Europe/Berlin."
            ) from None
        self.language, self.inches, self.catalogue = language, inches, catalogue(language)
        self.deviation_unit, self.length_unit = ("in", "in") if inches else ("µm", "mm")
        self.um_per_unit, self.mm_per_unit = (1000 * MM_PER_INCH, MM_PER_INCH) if inches else (1.0, 1.0)

    def say(self, english: str) -> str:
        return self.catalogue.texts.get(english, english)

    def formatted(self, value: float, spec: str) -> str:
        return format(value, spec).replace("-", "−").replace(".", self.catalogue.decimal_mark)

    def number(self, value: float, decimals: int = 1) -> str:
        return self.formatted(value, f"z.{decimals}f")

    def plain(self, value: float, most_decimals: int = 4) -> str:
        """Without trailing zeros, as a drawing gives it."""
        return self.number(value, most_decimals).rstrip("0").rstrip(self.catalogue.decimal_mark)

    def figure(self, um: float | None, decimals: int = 1) -> str:
        """A deviation without its unit, or a dash for none."""
        return "–" if um is None else self.number(um / self.um_per_unit, decimals + 4 * self.inches)

    def deviation(self, um: float, decimals: int = 1) -> str:
        return f"{self.figure(um, decimals)}{_NO_BREAK}{self.deviation_unit}"

    def uncertainty(self, um: float) -> str:
        """With the digits that it was stated with."""
        return self.deviation(um, next((n for n in (1, 2) if round(um, n) == um), 3))

    def decimals(self, line: Characteristic) -> int:
        """Enough to tell a value that did not pass from every bound that it exceeds, in the page's unit."""
        if line.outcome not in (Outcome.FAIL, Outcome.UNDECIDED):
            return 1
        exceeded = line.exceeded_bounds()
        for decimals in range(1, 8):
            if all(self.figure(size, decimals) != self.figure(bound, decimals) for size, bound in exceeded):
                return decimals
        return 1

    def required(self, line: Characteristic) -> str:
        return "–" if line.required_grade is None else f"{edition_for(line.standard).grade_prefix}{line.required_grade}"

    def achieved(self, line: Characteristic) -> str:
        edition = edition_for(line.standard)
        if line.beyond_grades:
            return f">{_NO_BREAK}{edition.grade_prefix}{edition.grades[line.quantity][-1]}"
        mark = "*" if line.reconstructed and line.required_grade is None else ""
        return "–" if line.achieved_grade is None else f"{edition.grade_prefix}{line.achieved_grade}{mark}"

    def limit(self, line: Characteristic, decimals: int = 1) -> str:
        """With an asterisk where it is reconstructed."""
        marked = line.reconstructed and line.required_grade is not None and line.limit_um is not None
        return self.figure(line.limit_um, decimals) + "*" * marked

    def length(self, mm: float, decimals: int | None = None) -> str:
        size = mm / self.mm_per_unit
        written = self.plain(size) if decimals is None else self.number(size, decimals + self.inches)
        return f"{written}{_NO_BREAK}{self.length_unit}"

    def diametral_pitch(self, module: float) -> str:
        return self.plain(MM_PER_INCH / module)

    def angle(self, degrees: float) -> str:
        return f"{self.plain(degrees)}°"

    def bearing(self, degrees: float) -> str:
        """A direction, in whole degrees from 0 to 359."""
        return f"{round(degrees) % 360}°"

    def local(self, instant: datetime) -> datetime:
        """In the site's zone. A time without a zone is the site's own, and never the server's."""
        return instant.astimezone(self._zone) if instant.tzinfo else instant.replace(tzinfo=self._zone)

    def date(self, instant: datetime) -> str:
        return self.local(instant).strftime(self.catalogue.date_format)

    def day(self, written: str) -> str:
        """A day given as 2026-12-31."""
        return date.fromisoformat(written).strftime(self.catalogue.date_format)

    def time(self, instant: datetime) -> str:
        """To the minute, with the offset from UTC."""
        written = self.local(instant).isoformat(" ", "minutes")
        return f"{self.date(instant)} {written[11:16]} {written[16:].replace('-', '−')}"
