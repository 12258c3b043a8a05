"""Lines of text that were measured and drawn before. Most of a certificate's words are those of the last one.

WeasyPrint does the work the first time. Its result is used again only for the same text in the very same kept style.
"""

from dataclasses import dataclass
from functools import lru_cache
from types import SimpleNamespace
from typing import Any

import pydyf
import weasyprint.draw
import weasyprint.layout.inline
from weasyprint.draw.text import draw_first_line, draw_text
from weasyprint.matrix import Matrix
from weasyprint.text.fonts import get_pango_font_key
from weasyprint.text.line_break import Layout, split_first_line, strut

from gearcert.rendering.pdf.caches.style_cache import MOST_STYLES, StyleCacheEntry
from gearcert.rendering.pdf.fonts import Face

MOST_LINES = 1024
"""A certificate has about 200."""
_PLAIN = "clip", "none", "visible", "none"


def install() -> None:
    """Text in a style that is not kept goes to WeasyPrint's own functions."""
    weasyprint.layout.inline.split_first_line = _split_first_line
    weasyprint.layout.inline.strut = _strut
    weasyprint.draw.draw_text = _draw_text


def _strut(style: Any) -> Any:
    return _kept_strut(style.kept) if hasattr(style, "kept") else strut(style)


@lru_cache(maxsize=MOST_STYLES)
def _kept_strut(kept: StyleCacheEntry) -> Any:
    return strut(kept.style)


def _split_first_line(text: str, style: Any, context: Any, *room: Any, **options: Any) -> Any:
    if not hasattr(style, "kept") or style["hyphens"] == "auto":  # which alone needs the document's context
        return split_first_line(text, style, context, *room, **options)
    return _measured(text, style.kept, *room, **options)


@lru_cache(maxsize=MOST_LINES)
def _measured(text: str, kept: StyleCacheEntry, *room: Any, **options: Any) -> Any:
    return split_first_line(text, kept.style, None, *room, **options)


@dataclass(frozen=True)
class _Drawn:
    face: Face
    size: float
    operators: list[bytes]
    characters: dict[int, str]
    """What each glyph stands for."""


def _draw_text(stream: Any, box: Any, offset_x: float, overflow: str, ellipsis: Any) -> None:
    style, layout = box.style, box.pango_layout
    plain = (overflow, ellipsis, style["visibility"], style["text_decoration_line"]) == _PLAIN
    usable = plain and hasattr(style, "kept") and not layout.justification_spacing
    if usable and not box.text.strip():
        return
    drawn = _drawn(layout.text, style.kept) if usable else None
    if drawn is None:
        draw_text(stream, box, offset_x, overflow, ellipsis)
        return
    font = drawn.face.embedded_in(stream)
    for glyph in drawn.characters.keys() - font.to_unicode.keys():
        font.to_unicode[glyph], font.widths[glyph] = drawn.characters[glyph], drawn.face.widths[glyph]
    stream.set_color(style["color"])
    stream.begin_text()
    stream.set_text_matrix(1, 0, 0, -1, box.position_x, box.position_y + box.baseline)
    stream.set_font_size(font.hash, drawn.size)
    stream.stream += drawn.operators
    stream.end_text()


@lru_cache(maxsize=MOST_LINES)
def _drawn(text: str, kept: StyleCacheEntry) -> _Drawn | None:
    """None, unless one core font has all of it."""
    layout, recorder = Layout(kept.style), _Recorder(kept.style.font_config.core_faces)
    layout.set_text(text)
    box = SimpleNamespace(text=text, style=kept.style, pango_layout=layout)
    try:
        draw_first_line(recorder, box, "clip", "none", Matrix())
    except _OtherFontError:
        return None
    return _Drawn(*recorder.used, recorder.stream, recorder.to_unicode) if recorder.used else None


class _OtherFontError(Exception):
    pass


class _Recorder(pydyf.Stream):  # type: ignore[misc]
    """Stands in for both the page and the embedded font while WeasyPrint draws a line."""

    hash = bitmap = png = svg = colr = None

    def __init__(self, faces: dict[int, Face]) -> None:
        super().__init__()
        self._faces = faces
        self.used: tuple[Face, float] | None = None
        self.to_unicode: dict[int, str] = {}

    def add_font(self, pango_font: Any) -> tuple["_Recorder", float]:
        key, _, size = get_pango_font_key(pango_font)
        if self.used or key not in self._faces:
            raise _OtherFontError
        self.used, self.widths = (self._faces[key], size), self._faces[key].widths
        return self, size

    def get_unused_glyph_id(self, _code: int) -> int:
        raise _OtherFontError

    def set_text_matrix(self, *_: float) -> None:
        """The place is no part of the record."""

    def set_font_size(self, *_: object) -> None:
        """The page knows whether the font is set already."""
