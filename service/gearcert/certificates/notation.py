"""How numbers, times and symbols are written."""

import re
from collections.abc import Iterator
from datetime import datetime
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from gearcert.errors import SiteError, quoted

_SUBSCRIPT = re.compile(r"(?<=\b[A-Za-zα-ω])_([A-Za-zα-ω]+)")
_NO_BREAK = "\u00a0"


def runs(text: str) -> Iterator[tuple[str, bool]]:
    """Our own text in pieces, each with whether it is a subscript: `F_i″` is F, then i lowered, then ″."""
    return ((piece, index % 2 == 1) for index, piece in enumerate(_SUBSCRIPT.split(text)) if piece)


class Notation:
    """Every figure on a page or chart is written here, so that units and the decimal mark have one home."""

    deviation_unit = "µm"

    def __init__(self, timezone: str = "UTC") -> None:
        try:
            self._zone = ZoneInfo(timezone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise SiteError(
                f"the time zone {quoted(timezone)} is not known", "Use a name such as Europe/Berlin."
            ) from None

    def number(self, value: float, decimals: int = 1) -> str:
        return f"{value:z.{decimals}f}".replace("-", "−")

    def plain(self, value: float, most_decimals: int = 4) -> str:
        """Without trailing zeros, as a drawing gives it."""
        return self.number(value, most_decimals).rstrip("0").rstrip(".")

    def deviation(self, um: float, decimals: int = 1) -> str:
        return f"{self.number(um, decimals)}{_NO_BREAK}{self.deviation_unit}"

    def length(self, mm: float, decimals: int | None = None) -> str:
        return f"{self.plain(mm) if decimals is None else self.number(mm, decimals)}{_NO_BREAK}mm"

    def angle(self, degrees: float) -> str:
        return f"{self.plain(degrees)}°"

    def bearing(self, degrees: float) -> str:
        """A direction, in whole degrees from 0 to 359."""
        return f"{round(degrees) % 360}°"

    def local(self, instant: datetime) -> datetime:
        """In the site's zone. A time without a zone is the site's own, and never the server's."""
        return instant.astimezone(self._zone) if instant.tzinfo else instant.replace(tzinfo=self._zone)

    def date(self, instant: datetime) -> str:
        return self.local(instant).date().isoformat()

    def time(self, instant: datetime) -> str:
        """To the minute, with the offset from UTC."""
        written = self.local(instant).isoformat(" ", "minutes")
        return f"{written[:16]} {written[16:].replace('-', '−')}"
