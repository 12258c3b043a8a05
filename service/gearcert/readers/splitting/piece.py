"""One gear's share of a file, and the plain layout in which a gear's values are written."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from gearcert.common.errors import InputError
from gearcert.domain.tester_result import is_acceptance, is_rejection
from gearcert.readers.formats.text.cells import joined
from gearcert.readers.parsing.numbers import is_number
from gearcert.readers.profile import Profile, Separator

CUT_OFF = "the file ends in the middle of this gear's values"


@dataclass(frozen=True)
class SharedDay:
    """The date that a test takes from the top of the file, and its own time of day."""

    day: str
    time: str
    content_without: Callable[[], bytes]
    """This returns the test's content without that date."""


@dataclass(frozen=True)
class Piece:
    content: bytes
    place: str
    essence: bytes
    """This is the content without what may change as the file grows, such as a count in its heading."""
    gear: str
    has_values_only: bool = False
    is_dated: bool = False
    fault: str | None = None
    shared_day: SharedDay | None = None
    lines: range = range(0)
    """In a long table, these lines reach from its first reading to its last."""


def error_for(fault: str) -> InputError:
    """Return the error with which a faulty excerpt is held."""
    if fault == CUT_OFF:
        return InputError(
            fault, "It is read when the rest arrives. If nothing is missing, end the file with a line break."
        )
    return InputError(fault, "Correct the file, or export the gear again.")


def unclear_owner(index: int) -> str:
    return f"line {index + 1} may be about the gear above it or the one below"


def is_whole(last: str, others: Sequence[str]) -> bool:
    """Return whether the cell at the very end of a file is complete, to judge by the like cells of other gears.

    A whole number never is, since 4 may be the start of 45.
    """
    if not is_number(last):
        return is_acceptance(last) or is_rejection(last) or last in others
    fraction, *fractions = (len(re.sub(r"^[^.,]*[.,]?", "", cell)) for cell in (last, *filter(is_number, others)))
    return fraction >= max([1, *fractions])


def may_be_cut_serial(last: str, before: str) -> bool:
    """Return whether the serial at the very end of a file falls behind the one before it, as S1(0) does after S9."""
    return (len(last), last) < (len(before), before)


def plain_layout(
    above: Sequence[str],
    fields: Iterable[tuple[str, str]],
    values: Iterable[tuple[str, str]],
    separator: Separator,
    profile: Profile,
) -> bytes:
    """Return a file of header lines that the tester's profile reads. `above` are lines that are taken as they are.

    Texts come after the numbers, since a line without a number could be taken for the titles of those below it.
    """
    separator = profile.separator or ("\t" if separator == " " else separator)
    pairs = [*fields, *sorted(values, key=lambda pair: not is_number(pair[1]))]
    lines = [
        f"{label}: {text}" if separator == " " else joined((label, text), separator) for label, text in pairs if text
    ]
    start = [""] * profile.skip_lines if profile.skip_lines or separator == " " else [f"sep={separator}"]
    return "\n".join([*start, *above, *lines]).encode("utf-8-sig", errors="replace")
