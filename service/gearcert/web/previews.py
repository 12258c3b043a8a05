"""Support for forms that show a preview before they change anything.

The server keeps nothing between the two steps: the browser sends everything again, with the preview's fingerprint.
"""

import hashlib
import json
import re

from gearcert.common.errors import InputError
from gearcert.readers.lists.listing import ListError

_OPTION = re.compile(r"(?<= )--(part|customer|replaces|reason|encoding|decimal|date-order|ignore|sheet)\b")


def fingerprint(*values: object) -> str:
    """Return a hash of the values that a preview depends on."""
    serializable = [hashlib.sha256(value).hexdigest() if isinstance(value, bytes) else value for value in values]
    return hashlib.sha256(json.dumps(serializable).encode()).hexdigest()


def check_previewed(previewed: str, current: str) -> None:
    """Raise `InputError` unless the current fingerprint is that of the preview."""
    if previewed != current:
        raise InputError("this is not what the preview showed", "Nothing was changed. Preview it again.")


def problems_of(error: InputError) -> list[str]:
    """Return one line of text for each problem in the error.

    Where a remedy names an option of the command line, the line names the form's field of that name instead.
    """
    lines = [str(problem) for problem in error.problems] if isinstance(error, ListError) else []
    lines.append(f"{error.reason} {error.remedy}".strip())
    return [_OPTION.sub(_field_label, line) for line in lines]


def _field_label(option: re.Match[str]) -> str:
    return f"“{option[1].replace('-', ' ').capitalize()}”"
