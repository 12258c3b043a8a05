"""An owner's templates: which there are, what they may touch, and where one went wrong."""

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
"""It follows an owner's stylesheet. Reading the text back would not notice a bar that is white on white."""
_PATTERNS = ("*.html", "*.css", "certificate/*.html", "lot/*.html")


def page_templates(folder: Path) -> list[Path]:
    return sorted(path for pattern in _PATTERNS for path in folder.glob(pattern) if path.is_file())


class Sandbox(ImmutableSandboxedEnvironment):
    def is_safe_attribute(self, obj: Any, attr: str, value: Any) -> bool:
        """NumPy's arrays and numbers have public methods that write files and change readings."""
        return not type(obj).__module__.startswith("numpy") and super().is_safe_attribute(obj, attr, value)


@dataclass(frozen=True)
class Overrides:
    """Two are equal until a file is added, edited or removed."""

    folders: tuple[Path, ...]
    files: dict[Path, tuple[int, int]]

    @classmethod
    def found_in(cls, folders: Sequence[Path]) -> "Overrides":
        found = {path: path.stat() for folder in folders for path in page_templates(folder)}
        return cls(tuple(folders), {path: (stat.st_ctime_ns, stat.st_size) for path, stat in found.items()})

    @property
    def place(self) -> str:
        """For a fault that no single line is known for."""
        first, *others = self.files
        return f"The template {first}" + (f" or one of {len(others)} more" if others else "")

    def loader(self) -> BaseLoader:
        """Ours stay within reach as `gearcert/NAME`, to be extended or included."""
        ours = FileSystemLoader(TEMPLATES)
        return ChoiceLoader([PrefixLoader({"gearcert": ours}), FileSystemLoader(self.folders), ours])

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """An owner's template can raise anything. It becomes a `RenderError` that names the file and the line."""
        try:
            yield
        except GearcertError:
            raise
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [f"The template {f.filename}, line {f.lineno}" for f in frames if Path(f.filename) in self.files]
            raise RenderError(_cause(error), REMEDY, place=lines[-1] if lines else self.place) from None


def _cause(error: Exception) -> str:
    match error:
        case TemplateSyntaxError():
            return str(error.message).rstrip(".")
        case TemplateNotFound():
            return f"there is no template {error.name}"
        case UnicodeDecodeError():
            return "a template is not saved as UTF-8"
    return f"{type(error).__name__}: {error!s:.200}".rstrip(".")
