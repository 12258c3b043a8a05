"""How drawings spell the name ISO 1328, which all its editions share."""

from gearcert.standards.spelling import YEAR, Series

_START = r"(?:(?:BS|DIN|EN|NF|UNI|ANSI|AGMA)[ /-]?)*ISO"
"""ISO, after the bodies that adopted the standard."""
_PART = rf"(?: ?[-/._] ?|,? ?(?:part|teil) ?| (?=[12][ :_-]+{YEAR}))(?P<part>[12])(?![0-9])"
_DATE = rf"[ :/_(-]+(?P<year>{YEAR})\)?(?:-0[1-9]\b)?(?: ?\([EF]\))?(?!-1[0-2]$)"
"""The year, perhaps with a month and a language. A final -10 to -12 may be a month or a grade, and is not read."""

ISO_1328 = Series(
    name="ISO 1328",
    pattern=rf"{_START}(?:[ _-]?1328(?:{_PART})?(?:{_DATE})?)?(?![0-9]{{3}})",
    start=_START,
    lookalike=r"[1Il]3 ?28|(?<![a-z])(?:[I1l][S5][O0]|IOS)(?![a-z])",
)
