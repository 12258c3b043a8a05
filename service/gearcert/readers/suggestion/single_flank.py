"""The question which rolling test a trace comes from. Both kinds look alike, and have different limits."""

import re
from collections.abc import Iterable

from gearcert.common.text import quoted
from gearcert.readers.parsing import units
from gearcert.readers.sheet import Table
from gearcert.readers.tables.columns import unit_of

_NAMES = re.compile(
    r"(?i:single[\W_]*flank|one[\W_]*flank|ein[\W_]*flanken|tangential|transmission|kinematic|übertragungsfehler)"
    r"|单面啮合|單齒腹|片歯面"
    r"|(?<![A-Z])(?:SFT|EFWP?|TE|C?CW)(?=[A-Z][a-z]|[^A-Za-z]|$)|(?<![^\W_])(?i:sft|c?cw|(?:counter)?clockwise)(?![^\W_])"
    r"|(?<![^\W_])[Ff]_?i(?:s(?![^\W_])|['′’](?!['′’]))"
)


def sign_of_single_flank(table: Table, texts: Iterable[str]) -> str | None:
    """Return what suggests a single-flank test, in a table or in the file's other `texts`, if anything does."""
    for index, title in enumerate(table.titles):
        if units.microradians(unit_of(table, index)):
            return f"the unit of {quoted(title)}"
    tags = table.distinct_texts([0], 1)[0] if table.titles else []
    return next((quoted(text) for text in (*table.titles, *tags, *texts) if _NAMES.search(text)), None)
