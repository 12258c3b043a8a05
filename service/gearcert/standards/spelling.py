"""The types with which an edition declares how drawings spell its name and its grades."""

import re
from typing import NamedTuple

YEAR = r"(?:19|20)[0-9]{2}(?![0-9])"
"""The pattern of an edition's year."""


class Series(NamedTuple):
    """A standard with all its parts and editions, such as ISO 1328. Its patterns are matched without regard to case.

    The editions of a series are named `NAME[-PART][:YEAR]`.
    """

    name: str
    pattern: str
    """The pattern of any name in the series. It may capture the groups `part` and `year`."""
    start: str
    """The pattern of a name's first word. After a comma or a slash, that word starts a further designation."""
    lookalike: str
    """The pattern of text that may be a misspelt name. Such text is refused, not taken for a drawing's own rule."""

    @classmethod
    def plain(cls, name: str) -> "Series":
        """Return the series that is spelled as its name, with any spacing and an optional year."""
        words = "[ _-]?".join(map(re.escape, re.split("[ -]", name)))
        stem = rf"(?<![a-z0-9]){words}(?![0-9])"
        return cls(name, rf"{stem}(?:[ :/_-]+(?P<year>{YEAR}))?", stem, stem)

    def search(self, text: str) -> re.Match[str] | None:
        """Return the first name of this series in the text, if there is one."""
        return re.search(self.pattern, text, re.IGNORECASE)

    def resembles(self, text: str) -> bool:
        """Return whether the text holds something that may be meant as a name of this series."""
        return bool(re.search(self.lookalike, text, re.IGNORECASE))


class GradePrefix(NamedTuple):
    """The capital letter that drawings write before a grade's number, such as the R of `R41`."""

    letter: str
    example: str
    identifies_edition: bool
    """It is false for a prefix that other standards use too, which then counts only beside the standard's name."""


class ThicknessLetters(NamedTuple):
    """The letters that drawings write after a grade's number, such as the FL of `6 FL`. They identify the edition."""

    pattern: str
    """The pattern of valid letters, in which case counts."""
    lookalike: str
    """The pattern of letters that may be a mistake for valid ones, in which case does not count."""
    description: str
    """What is valid, in words that follow "Write"."""
    example: str


class Spelling(NamedTuple):
    """The spellings that are one edition's own. The defaults suit an edition with a plain name and plain grades."""

    series: Series | None = None
    """The series that it belongs to. By default that is the plain series of its name without the year."""
    prefix: GradePrefix | None = None
    letters: ThicknessLetters | None = None
