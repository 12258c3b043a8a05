"""Readers that other packages add through the entry-point group `gearcert.readers`."""

import logging
import os
import sys
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from gearcert.common.errors import InputError, SiteError
from gearcert.common.text import quoted
from gearcert.readers.profile import Profile
from gearcert.readers.sheet import Reader, Sheet

GROUP = "gearcert.readers"

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Plugins:
    """The plug-in readers that were loaded, and the problems with those that were not."""

    readers: tuple[Reader, ...] = ()
    problems: tuple[str, ...] = ()
    """Each plug-in that could not be loaded has one sentence here."""


@cache
def installed() -> Plugins:
    """Load the installed plug-ins, once in a process. They are sorted by name, so that every process agrees."""
    if not _is_any_declared():
        return Plugins()
    from importlib.metadata import distributions

    entry_points = {}
    readers = []
    problems = []
    for package in distributions():
        try:
            for entry_point in package.entry_points.select(group=GROUP):
                entry_points[entry_point.name, entry_point.value] = entry_point
        except Exception as error:
            problems.append(f"The entry points of {package.name} cannot be read: {_describe_error(error)}.")
    for (name, _), entry_point in sorted(entry_points.items()):
        try:
            reader = entry_point.load()
            if not isinstance(reader, Reader):
                raise TypeError(f"{entry_point.value} is not a gearcert.readers.Reader")
            readers.append(_contain_failures(reader))
        except (Exception, SystemExit) as error:
            problems.append(f"The reader plug-in {quoted(name)} cannot be loaded: {_describe_error(error)}.")
    for problem in problems:
        log.warning("%s Update or remove its package.", problem)
    return Plugins(tuple(readers), tuple(problems))


def _is_any_declared() -> bool:
    """Return whether any package may declare a plug-in, without importing importlib.metadata.

    That import takes longer than reading an export, and most sites have no plug-in.
    """
    for folder in sys.path:
        try:
            names = [entry.name for entry in os.scandir(folder or ".")]
        except NotADirectoryError:
            return True  # a zip archive
        except OSError:
            continue
        for name in names:
            if name.endswith((".dist-info", ".egg-info")):
                with suppress(OSError):
                    if GROUP.encode() in Path(folder, name, "entry_points.txt").read_bytes():
                        return True
    return False


def _describe_error(error: BaseException) -> str:
    return f"{type(error).__name__} {quoted(str(error), 120)}"


def _contain_failures(reader: Reader) -> Reader:
    """Wrap a plug-in so that a bug in it affects only its own files, which are then held."""

    def recognises(data: bytes) -> bool:
        try:
            return bool(reader.recognises(data))
        except Exception as error:
            log.warning(
                "The reader plug-in %s failed to look at a file: %s.", quoted(reader.name), _describe_error(error)
            )
            return False

    def parse(data: bytes, profile: Profile) -> Sheet:
        try:
            sheet = reader.parse(data, profile)
            if not isinstance(sheet, Sheet):
                raise TypeError("parse returned no Sheet")
        except (InputError, SiteError):
            raise
        except Exception as error:
            raise InputError(
                f"the reader plug-in {quoted(reader.name)} failed with {_describe_error(error)}",
                "Check the file, or have the plug-in fixed and retry.",
            ) from error
        return sheet

    return replace(reader, recognises=recognises, parse=parse)
