"""A time limit for the `path_pattern`s in a PDF.

A stranger's pattern can take years to match, and Python's `re` has no time limit of its own.
"""

import json
import subprocess
import sys
from collections.abc import Iterable

from gearcert.common.errors import InputError
from gearcert.proof.record import FILE_NAME, SourceRecord

MAX_SECONDS = 2
"""The limit is for all files together. An ordinary pattern takes microseconds for each."""

_MATCHING_SCRIPT = f"""
import faulthandler, json, re, sys
pairs = json.load(sys.stdin)
faulthandler.dump_traceback_later({MAX_SECONDS}, exit=True)
for pattern, name in pairs:
    re.search(pattern, name)
"""


def check_patterns(sources: Iterable[SourceRecord]) -> None:
    """Match each source's pattern against its name in a child process. Raise `InputError` if that takes too long."""
    pairs = [(source.profile.path_pattern, source.name) for source in sources if source.profile.path_pattern]
    if not pairs:
        return
    command = [sys.executable, "-I", "-S", "-c", _MATCHING_SCRIPT]
    process = subprocess.run(command, input=json.dumps(pairs).encode(), capture_output=True)
    if process.returncode != 0:
        cause = f"matching its path_pattern takes more than the limit of {MAX_SECONDS} seconds"
        raise InputError(cause, place=FILE_NAME)
