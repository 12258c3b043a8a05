"""The quantities that have a lower and an upper limit, and where a value comes from."""

import unicodedata
from dataclasses import dataclass
from enum import StrEnum
from typing import Self


class Size(StrEnum):
    """A two-sided quantity, with its name in JSON and its label. All but `OTHER` are lengths in mm."""

    label: str

    def __new__(cls, value: str, label: str = "") -> Self:
        member = str.__new__(cls, value)
        member._value_ = value
        member.label = label
        return member

    CENTRE_DISTANCE = "centre_distance", "Centre distance"
    TEST_RADIUS = "test_radius", "Test radius"
    TOOTH_THICKNESS = "tooth_thickness", "Tooth thickness"
    SPAN = "span", "Span"
    OVER_BALLS = "over_balls", "Size over balls"
    OVER_PINS = "over_pins", "Size over pins"
    OTHER = "other", "Other"
    """This is a further characteristic of the part, which has a name and a unit of its own."""


ROLLED_SIZES = (Size.CENTRE_DISTANCE, Size.TEST_RADIUS, Size.TOOTH_THICKNESS)
"""These sizes follow from the double-flank trace itself."""


class ValueSource(StrEnum):
    DERIVED = "derived"
    """gearcert derived the value from a trace."""
    REPORTED = "reported"
    """An instrument stated the value."""
    ENTERED = "entered"
    """A person typed the value in."""


@dataclass(frozen=True)
class MasterGear:
    """What is known of the master gear that a gear is rolled with. Lengths are mm."""

    teeth: int | None = None
    profile_shift: float | None = None
    thickness_allowance: float | None = None
    test_radius: float | None = None


def other_subject(name: str) -> str:
    """Return the key by which a further characteristic finds its value. Case, spacing and punctuation do not count."""
    return f"{Size.OTHER} {''.join(filter(str.isalnum, unicodedata.normalize('NFKC', name).casefold()))}"
