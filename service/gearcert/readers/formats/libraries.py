"""The libraries whose internals the readers rely on, and the error for one that has changed.

These libraries raise nearly any exception for a damaged file, so an exception does not show whose fault it is. Each
reader therefore first reads a built-in sample, once in a process. Only a library that reads the sample correctly, with
every guard at work, is given a user's file.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from gearcert.common.errors import InputError, SiteError
from gearcert.common.text import quoted


@dataclass(frozen=True)
class Library:
    """A third-party library, with the version that constraints.txt pins."""

    name: str
    pinned_version: str

    def error(self, symptom: str) -> SiteError:
        """Return the error that blames the installed library. `symptom` is a clause that says what it did."""
        return SiteError(
            f"the installed {self.name} does not work as gearcert expects: {symptom}. "
            "This is the installation's fault, not the file's",
            f'Install the pinned version with "pip install {self.name}=={self.pinned_version}", restart gearcert, '
            "and try the file again.",
        )

    @contextmanager
    def blamed_for_errors(self) -> Iterator[None]:
        """Turn any failure of the block into this library's error. The block must not read a user's file."""
        try:
            yield
        except (SiteError, MemoryError):
            raise
        except Exception as error:
            original: BaseException = error
            if isinstance(error, InputError) and error.__cause__:
                original = error.__cause__
            details = f"{type(original).__name__} {quoted(str(original), 120)}"
            raise self.error(f"its self-test failed with {details}") from error


OPENPYXL = Library("openpyxl", "3.1.5")
NPTDMS = Library("npTDMS", "1.14.0")
