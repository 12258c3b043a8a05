"""What a search has found out about a file's gears and measuring times."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from itertools import islice, product

from gearcert.common.errors import InputError
from gearcert.common.text import FIELD_LENGTH, printable
from gearcert.domain.quantities import Flank
from gearcert.readers.header.fields import EMPTY_VALUES
from gearcert.readers.named_gears.labels import TIME_KEYS
from gearcert.readers.profile import Profile
from gearcert.readers.tables.column_names import FAMILY_OF_READING, ColumnRole, is_reading

MAX_GEARS = 20_000
MAX_TIMES = 5_000
_MAX_LOTS = 200
_MAX_TEXT_CHARACTERS = 300_000
_DATE = re.compile(r"^[0-9]+[-./]|(?<![.,0-9])[0-9]{4}")
_GARBLED = re.compile(r"\ufffd|^[0-9][.,][0-9]+E\+[0-9]+$|^[#<]|^\D+ \D+$")
_SEPARATOR = re.compile("[,;:=]")
_LONG_AGO = datetime(1900, 1, 1, tzinfo=UTC)
_FAR_AHEAD = datetime(2300, 1, 1, tzinfo=UTC)


class Clues:
    """The values found under labels, and the other texts. Each collection keeps its order and has a limit."""

    def __init__(self) -> None:
        self.serials: dict[str, None] = {}
        self.serials_of_whole_file: list[str] = []
        self.texts: dict[str, None] = {}
        """These cells have no known meaning, and may hold a serial."""
        self.is_labelled = False
        """This is true once a label has clearly given a serial."""
        self.is_complete = True
        """This is false if some of the file is lost, or was not searched in full."""
        self.has_unsearched_text = False
        """This is true if `texts` may hold serials that the search could not match with their labels."""
        self.measurements = 1
        """The file holds at least this many, and each needs a time of its own."""
        self._parts: set[str] = set()
        self._lots_and_sequences: dict[tuple[str, str], None] = {}
        self._seen: dict[str, dict[str, None]] = {"lot": {}, "sequence": {}}
        self._latest: dict[str, str] = {}
        self._times: dict[str, list[str]] = {key: [] for key in TIME_KEYS}
        self._counts: Counter[str] = Counter()
        self._text_characters = 0
        self._kinds: set[str] = set()
        self._has_unknown_table = False

    def add(self, key: str, text: str) -> None:
        """Add a value that stands under the label of the field `key`."""
        value = _tidied(text)
        if not value:
            return
        self._counts[key] += 1
        if key == "serial":
            self.add_possible_serial(value)
            self.is_labelled |= not _GARBLED.search(value)
        elif key == "part":
            if len(self._parts) < 2:
                self._parts.add(value)
        elif key in TIME_KEYS:
            if len(self._times[key]) < MAX_TIMES:
                self._times[key].append(value)
            else:
                self.is_complete = False
        elif len(self._lots_and_sequences) < MAX_GEARS and len(self._seen[key]) < MAX_GEARS:
            # Either of the two may come first, so each is paired with the last of the other.
            self._seen[key][value] = None
            self._latest[key] = value
            if len(self._latest) == 2:
                self._lots_and_sequences[self._latest["lot"], self._latest["sequence"]] = None
                self.is_labelled = True

    def add_for_whole_file(self, key: str, text: str) -> None:
        """Add a field that comes from outside the content, and so holds for every gear in it."""
        counts = self._counts.copy()
        self.add(key, text)
        self._counts = counts | Counter({key: 1})
        value = _tidied(text)
        if value and key == "serial":
            self.serials_of_whole_file.append(value)
        if value and key in self._seen:
            lots = [value] if key == "lot" else list(self._seen["lot"])
            pairs = product(lots, [value] if key == "sequence" else list(self._seen["sequence"]))
            self._lots_and_sequences = dict.fromkeys(pairs) | self._lots_and_sequences

    def add_possible_serial(self, text: str) -> None:
        if len(self.serials) < MAX_GEARS and (value := _tidied(text)):
            self.serials[value] = None
            for piece in re.split("[,;|]", value, maxsplit=3):
                if not piece.isdecimal() and (piece := piece.strip()):
                    self.serials[piece] = None
            if _GARBLED.search(value):
                self.add_text(value)

    def add_text(self, text: str) -> None:
        if self._text_characters < _MAX_TEXT_CHARACTERS and text not in self.texts:
            self._text_characters += len(text)
            self.texts[printable(text, ",")] = None

    def add_table(self, roles: Iterable[str]) -> None:
        """Note the kinds of trace in a table whose columns have these roles. Without a flank, it may hold both."""
        readings = [ColumnRole.of(role) for role in roles if is_reading(role)]
        self._has_unknown_table |= not readings
        for reading in readings:
            family = FAMILY_OF_READING[reading.name]
            flanks = [reading.flank] if reading.flank or not family.per_flank else list(Flank)
            self._kinds.update(family.trace_kind(flank) for flank in flanks)

    def kinds(self) -> frozenset[str]:
        """Return the kinds of trace in the file, or none if a table's titles do not tell."""
        return frozenset(() if self._has_unknown_table else self._kinds)

    def doubt_the_part(self) -> None:
        self._parts.add("\ufffd")

    def states(self, key: str | None) -> bool:
        return key is not None and self._counts[key] > 0

    def names(self) -> list[str]:
        """Return the first parts and lots, whose numbers are no serials."""
        return [*self._parts, *islice(self._seen["lot"], 5)]

    def lots(self) -> list[str]:
        return list(islice(self._seen["lot"], _MAX_LOTS))

    def lot_serials(self) -> Iterator[str]:
        return (f"{lot}/{sequence}" for lot, sequence in self._lots_and_sequences)

    def only_part(self) -> str | None:
        """Return the part, if exactly one is named, legibly, and for every gear."""
        if len(self._parts) != 1 or self.has_unsearched_text or 1 < self._counts["part"] < self._counts["serial"]:
            return None
        (part,) = self._parts
        return None if _GARBLED.search(part) or _SEPARATOR.search(part) else part

    def latest_time(self, profile: Profile) -> datetime | None:
        """Return the latest measuring time, unless some measurement's time is missing, unreadable or ambiguous."""
        moments = [*self._times["measured_at"], *self._times["date"]]
        moments += [time for time in self._times["time"] if len(time) >= 14 and _DATE.search(time)]
        days = [moment for moment in moments if not profile.has_time_of_day(moment)]
        if days:
            times = [time for time in self._times["time"] if time not in moments[:100]]
            times_of_day = [time for time in times if profile.with_time_of_day(days[0], time) != days[0]]
            joined = list(map(profile.with_time_of_day, days, times_of_day))
            if len(days) != len(times_of_day) or not all(map(profile.has_time_of_day, joined)):
                return None
            moments = [*filter(profile.has_time_of_day, moments), *joined]
        needed = max(self.measurements, self._counts["serial"], self._counts["sequence"])
        if not self.is_complete or len(moments) < needed:
            return None
        try:
            # In the hour that occurs twice, the two readings of a time differ.
            earlier, later = (
                max(profile.parse_time(moment, near) for moment in set(moments)) for near in (_LONG_AGO, _FAR_AHEAD)
            )
        except (InputError, ValueError, OverflowError):
            return None
        return later if earlier == later else None


def _tidied(text: str) -> str:
    """Return a value without the quotes that spreadsheets put around it. An empty value gives an empty text."""
    value = " ".join(printable(unicodedata.normalize("NFC", text[: 2 * FIELD_LENGTH]), " ").split())
    value = value.removeprefix('="').strip("\"' ")[:FIELD_LENGTH]
    return "" if value.casefold() in EMPTY_VALUES else value
