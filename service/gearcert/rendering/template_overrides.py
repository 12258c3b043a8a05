"""An owner's own templates: finding them, limiting what they may touch, and locating their errors."""

import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jinja2 import BaseLoader, ChoiceLoader, FileSystemLoader, PrefixLoader, TemplateNotFound, TemplateSyntaxError
from jinja2.sandbox import ImmutableSandboxedEnvironment

from gearcert.common.errors import GearcertError, RenderError
from gearcert.common.resources import TEMPLATES

REMEDY = "Correct or remove the template, try it with `gearcert templates preview`, and restart the service."
REPORT_BAR = """@page report { margin-top: 19mm !important; @top-left {
  width: 100% !important; background: black !important; color: white !important; opacity: 1 !important;
  font-size: 10pt !important;
} }"""
"""The style of the bar that marks a report, which is applied after an owner's stylesheet.

It is forced because reading the text back would not notice a bar that is white on white.
"""
_PATTERNS = ("*.html", "*.css", "certificate/*.html", "lot/*.html")


def page_templates(folder: Path) -> list[Path]:
    """Return the templates and stylesheets for PDFs that a folder holds."""
    return sorted(path for pattern in _PATTERNS for path in folder.glob(pattern) if path.is_file())


class Sandbox(ImmutableSandboxedEnvironment):
    """The Jinja environment in which an owner's templates run."""

    def is_safe_attribute(self, obj: Any, attr: str, value: Any) -> bool:
        """Refuse all attributes of NumPy's objects too, since their public methods write files and change readings."""
        return not type(obj).__module__.startswith("numpy") and super().is_safe_attribute(obj, attr, value)


@dataclass(frozen=True)
class Overrides:
    """A snapshot of an owner's template files. Two snapshots are equal until a file is added, edited or removed."""

    folders: tuple[Path, ...]
    files: dict[Path, tuple[int, int]]

    @classmethod
    def found_in(cls, folders: Sequence[Path]) -> "Overrides":
        stats = {path: path.stat() for folder in folders for path in page_templates(folder)}
        return cls(tuple(folders), {path: (stat.st_ctime_ns, stat.st_size) for path, stat in stats.items()})

    @property
    def place(self) -> str:
        """Return the place to name in an error that cannot be traced to a single line."""
        first, *others = self.files
        if others:
            return f"The template {first} or one of {len(others)} more"
        return f"The template {first}"

    def loader(self) -> BaseLoader:
        """Return a loader that prefers the owner's templates to the built-in ones.

        The built-in ones stay available as `gearcert/NAME`, to be extended or included.
        """
        built_in = FileSystemLoader(TEMPLATES)
        return ChoiceLoader([PrefixLoader({"gearcert": built_in}), FileSystemLoader(self.folders), built_in])

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Turn any exception from an owner's template into a `RenderError` that names the file and the line."""
        try:
            yield
        except GearcertError:
            raise
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            places = [
                f"The template {frame.filename}, line {frame.lineno}"
                for frame in frames
                if Path(frame.filename) in self.files
            ]
            place = places[-1] if places else self.place
            raise RenderError(_describe_error(error), REMEDY, place=place) from None


def _describe_error(error: Exception) -> str:
    match error:
        case TemplateSyntaxError():
            return str(error.message).rstrip(".")
        case TemplateNotFound():
            return f"there is no template {error.name}"
        case UnicodeDecodeError():
            return "a template is not saved as UTF-8"
    return f"{type(error).__name__}: {error!s:.200}".rstrip(".")
