"""A stranger's `path_pattern` can take years to match, and Python's `re` has no time limit."""

import json
import subprocess
import sys
from collections.abc import Iterable

from gearcert.common.errors import InputError
from gearcert.proof.record import FILE_NAME, SourceRecord

MOST_SECONDS = 2
"""For all files together. An ordinary pattern takes microseconds for each."""

_TRIAL = f"""
import faulthandler, json, re, sys
pairs = json.load(sys.stdin)
faulthandler.dump_traceback_later({MOST_SECONDS}, exit=True)
for pattern, name in pairs:
    re.search(pattern, name)
"""


def check_patterns(sources: Iterable[SourceRecord]) -> None:
    """Try each on its file's name, in a process that ends itself in time. Raises `InputError` if it had to."""
    pairs = [(source.profile.path_pattern, source.name) for source in sources if source.profile.path_pattern]
    command = [sys.executable, "-I", "-S", "-c", _TRIAL]
    if pairs and subprocess.run(command, input=json.dumps(pairs).encode(), capture_output=True).returncode:
        cause = f"matching its path_pattern takes more than the limit of {MOST_SECONDS} seconds"
        raise InputError(cause, place=FILE_NAME)
