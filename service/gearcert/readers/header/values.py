"""The parsing of one header field's text into its typed value."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

from gearcert.common.errors import InputError
from gearcert.common.text import FIELD_LENGTH, listed, quoted
from gearcert.domain.method import CURRENT_METHOD, MethodVersion
from gearcert.domain.quantities import Flank
from gearcert.grading.decision import DecisionRule, Rule
from gearcert.readers.header.vocabulary import fold
from gearcert.readers.parsing import units
from gearcert.readers.parsing.numbers import Mark, parse_number
from gearcert.standards.designation import Designation, read_designations

T = TypeVar("T")

_YES = frozenset(("yes", "y", "true", "1", "x", "ja", "j", "wahr"))
_NO = frozenset(("no", "n", "false", "0", "nein", "falsch"))
_WITH_UNIT = re.compile(r"(.*?[0-9.])[\s,]*([^0-9\s,.][^0-9]*)")
_SEXAGESIMAL = r"([+-]?)([0-9]{1,2})\s*°\s*([0-9]{1,2})\s*['′](?:\s*([0-9]{1,2})\s*(?:\"|″|''))?"
_HAND = r"(?i)\s*\b(?:[LR]H?|left|right|links|rechts)(?:[ -]hand)?$"
_MAX_WORD = re.compile(r"(?i)^max(?:imum|imal)?[.:]?(?![a-z])|(?<![a-z])max(?:imum|imal)?\.?$")
_LEAST_BARE_UNCERTAINTY_UM = 0.05
_MANGLED = re.compile(r"[0-9][.,][0-9]+E\+[0-9]{2}")

# The first spelling of each choice is the one that messages suggest.
_FLANKS = {
    Flank.LEFT: "left|left flank|L|LF|links|linke Flanke|Linksflanke",
    Flank.RIGHT: "right|right flank|R|RF|rechts|rechte Flanke|Rechtsflanke",
}
_RULES = {
    Rule.SIMPLE: "simple|simple acceptance|einfach|einfache Annahme",
    Rule.GUARDED: "guarded|guarded acceptance|mit Sicherheitsabstand",
    Rule.UNDECIDED_BAND: "undecided-band|undecided|guarded with undecided band|unentschieden",
}
_INCHES = {True: "inch|inches|in|imperial|Zoll|yes|true", False: "metric|mm|µm|um|SI|metrisch|no|false"}
_LANGUAGES = {"en": "en|English|Englisch|en-GB|en-US", "de": "de|German|Deutsch|de-DE|de-AT|de-CH"}


def _unsigned(text: str) -> str:
    """Return the text without a leading `±`, however that was typed."""
    return re.sub(r"^(?:±|\+\s?/?\s?[-−–]|[-−–]\s?/\s?\+)\s*", "", text)


def _micrometres_or_inch_mark(unit: str | None) -> float | None:
    return units.micrometres("in" if unit in ('"', "″", "''") else unit)


@dataclass(frozen=True)
class Value:
    """An entry's text, with the unit of its label and the decimal mark of its file.

    Each method parses it as one kind of field, or raises `InputError`.
    """

    raw: str
    unit: str | None
    mark: Mark | None
    method: MethodVersion = CURRENT_METHOD

    def text(self) -> str:
        # Spreadsheets write ="007" or '007 to keep leading zeros.
        text = re.sub(r"""^="(.*)"$|^'(?=[0-9]+$)""", lambda match: match[1] or "", self.raw)
        if len(text) > FIELD_LENGTH:
            raise InputError(f"the value is longer than the limit of {FIELD_LENGTH} characters", "Shorten it.")
        return text

    def identifier(self) -> str:
        """Parse a name such as a serial number, and refuse one that a spreadsheet has rounded to `1.2E+15`."""
        if _MANGLED.fullmatch(self.raw):
            raise InputError(
                f"{quoted(self.raw)} is a long number that a spreadsheet has rounded", "Save the cell as text, in full."
            )
        return self.text()

    def flag(self) -> bool:
        if self.raw.casefold() not in _YES | _NO:
            raise InputError(f"{quoted(self.raw)} is neither yes nor no", "Write yes or no.")
        return self.raw.casefold() in _YES

    def number(self) -> float:
        return parse_number(self.raw, self.mark, grouping=False)

    def whole(self) -> int:
        number = parse_number(self.raw, self.mark)
        if not number.is_integer():
            raise InputError(f"{quoted(self.raw)} is not a whole number", "Correct the value.")
        return int(number)

    def count(self) -> int:
        count = self.whole()
        if count < 1:
            raise InputError(f"{quoted(self.raw)} is not a valid count", "Give a whole number above zero.")
        return count

    def count_if_any(self) -> int | None:
        """Parse a count that only a size needs. Testers write a zero or a word where they have none."""
        with suppress(InputError):
            return self.count()
        return None

    def coefficient(self) -> float:
        if units.micrometres(self.unit) and self.number() and self.method is not MethodVersion.V1:
            raise InputError("a profile shift is a coefficient, and no length", "Divide it by the module.")
        return self.number()

    def grade(self) -> tuple[Designation, ...]:
        return read_designations(self.text(), needs_grade=True, method=self.method)

    def _measure(self, text: str, factor_of: Callable[[str | None], float | None], default: str) -> float:
        """Parse a number with an optional unit, and convert it to the `default` unit."""
        with_unit = _WITH_UNIT.fullmatch(text)
        if with_unit:
            number, unit = with_unit.groups()
        else:
            number = text
            unit = self.unit or default
        factor = factor_of(unit)
        default_factor = factor_of(default)
        if factor is None or default_factor is None:
            raise InputError(f"the unit {quoted(unit)} is not known here", f"Give the value in {default}.")
        return parse_number(number, self.mark, grouping=False) * (factor / default_factor)

    def length(self) -> float:
        """Parse a length, in mm."""
        return self._measure(self.raw, units.micrometres, "mm")

    def limit(self) -> float:
        """Parse a limit above zero, in µm."""
        limit = self._measure(self._bare_limit(), _micrometres_or_inch_mark, "µm")
        if limit <= 0:
            raise InputError(f"a limit cannot be {quoted(self.raw)}", "Give a limit above zero, or leave it empty.")
        return limit

    def _bare_limit(self) -> str:
        return _unsigned(_MAX_WORD.sub("", self.raw).strip().lstrip("≤<= "))

    @property
    def is_upper_bound(self) -> bool:
        """Return whether the text is one figure that is marked as the greatest allowed, such as `≤ 20` or `20 max`."""
        return bool(self.raw.startswith(("≤", "<")) or _MAX_WORD.search(self.raw))

    @property
    def has_unit(self) -> bool:
        return bool(self.unit or _WITH_UNIT.fullmatch(self._bare_limit()))

    def uncertainty(self) -> float:
        size = self._measure(_unsigned(self.raw), units.micrometres, "µm")
        if 0 < size < _LEAST_BARE_UNCERTAINTY_UM and not self.has_unit and self.method is not MethodVersion.V1:
            raise InputError(f"{quoted(self.raw)} has no unit, and is very small for µm", "Give U with its unit.")
        if not 0 < size < 1000:
            raise InputError(f"an uncertainty cannot be {quoted(self.raw)}", "Give U in µm, above zero.")
        return size

    def angle(self) -> float:
        """Parse an angle in degrees, which may have minutes and seconds. A hand such as `LH` is ignored."""
        text = re.sub(_HAND, "", self.raw)
        if match := re.fullmatch(_SEXAGESIMAL, text):
            degrees = int(match[2]) + int(match[3]) / 60 + int(match[4] or 0) / 3600
            return -degrees if match[1] == "-" else degrees
        return self._measure(text, units.degrees, "deg")

    def diametral_pitch(self) -> float:
        if (pitch := self.number()) <= 0:
            raise InputError(f"a diametral pitch cannot be {quoted(self.raw)}", "Give it in teeth per inch.")
        return pitch

    def standard(self) -> tuple[Designation, ...]:
        return read_designations(self.text(), method=self.method)

    def word(self) -> str:
        return self.text().casefold()

    def positive(self) -> float:
        number = self.number()
        if not 0 < number < 1000:
            raise InputError(f"{quoted(self.raw)} is out of range", "Give a number above zero and below 1000.")
        return number

    def extent(self) -> float:
        """Parse a length above zero, in mm."""
        if (length := self.length()) <= 0:
            raise InputError(f"this length cannot be {quoted(self.raw)}", "Give one above zero, or leave it empty.")
        return length

    def amount(self) -> float:
        """Parse the amount of a relief or a crowning, in µm."""
        amount = self._measure(self.raw, units.micrometres, "µm")
        if amount < 0:
            raise InputError(f"{quoted(self.raw)} is negative", "Give the material taken off, in µm above zero.")
        return amount

    def guard_band(self) -> float:
        """Parse a multiple of the uncertainty, such as `0.5 U`."""
        multiple = re.sub(r"\s*[x×*·]?\s*U$", "", self.raw) or "1"
        return DecisionRule(guard_band=parse_number(multiple, self.mark, grouping=False)).guard_band

    def _one_of(self, choices: Mapping[T, str]) -> T:
        for choice, names in choices.items():
            if fold(self.raw) in map(fold, names.split("|")):
                return choice
        accepted = (names.split("|")[0] for names in choices.values())
        raise InputError(f"{quoted(self.raw)} is not known here", f"Write {listed(accepted)}.")

    def flank(self) -> Flank | None:
        """Parse a flank, and return None for both flanks."""
        return None if fold(self.raw) in ("both", "beide", "leftandright", "leftright") else self._one_of(_FLANKS)

    def rule(self) -> Rule:
        return self._one_of(_RULES)

    def inches(self) -> bool:
        return self._one_of(_INCHES)

    def language(self) -> str:
        return self._one_of(_LANGUAGES)

    def manual_release(self) -> bool:
        return self._one_of({False: "automatic|automatisch|no|false", True: "manual|manuell|yes|true"})

    def type_3_1(self) -> bool:
        return self._one_of({False: "plain|einfach|no|false", True: "3.1|EN 10204 3.1|DIN EN 10204 3.1|yes|true"})

    def letters(self) -> str:
        """Parse the two letters of a tooth thickness tolerance."""
        if not re.fullmatch("[A-Za-z]{2}", self.raw):
            raise InputError(f"{quoted(self.raw)} is not two letters", "Write them as on the drawing, such as FL.")
        return self.raw.upper()
