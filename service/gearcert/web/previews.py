"""Forms that show what they would do before they do it.

The server keeps nothing between the two steps: the browser sends it all again, with the preview's fingerprint.
"""

import hashlib
import json
import re

from gearcert.common.errors import InputError
from gearcert.readers.lists.listing import ListError


def fingerprint(*values: object) -> str:
    """Of all that a preview rests on."""
    hashable = [hashlib.sha256(value).hexdigest() if isinstance(value, bytes) else value for value in values]
    return hashlib.sha256(json.dumps(hashable).encode()).hexdigest()


def check_previewed(previewed: str, current: str) -> None:
    if previewed != current:
        raise InputError("this is not what the preview showed", "Nothing was changed. Preview it again.")


def problems_of(error: InputError) -> list[str]:
    """A line for each. Where a remedy names an option of the command line, the form has a field of that name."""
    rows = map(str, error.problems) if isinstance(error, ListError) else ()
    option = r"(?<= )--(part|customer|replaces|reason|encoding|decimal|date-order|ignore|sheet)\b"
    return [
        re.sub(option, lambda match: f"“{match[1].replace('-', ' ').capitalize()}”", line)
        for line in (*rows, f"{error.reason} {error.remedy}".strip())
    ]
