"""A cache of measured and drawn lines of text. Most of a certificate's words are those of the last one.

WeasyPrint does the work the first time. Its result is used again only for the same text in the very same cached style.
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

from gearcert.rendering.pdf.caches.style_cache import MAX_STYLES, StyleCacheEntry
from gearcert.rendering.pdf.fonts import Face, Fonts

MAX_LINES = 1024
"""A certificate has about 200."""
_PLAIN = "clip", "none", "visible", "none"
"""These are the overflow, ellipsis, visibility and decoration of the text that the cache can draw."""


def install(fonts: Fonts) -> None:
    """Cache lines that are set in these core fonts. Text in an uncached style goes to WeasyPrint's own functions."""
    faces = (fonts.regular, fonts.bold)
    fonts.configuration.core_faces = {get_pango_font_key(face.pango_font)[0]: face for face in faces}
    weasyprint.layout.inline.split_first_line = _split_first_line
    weasyprint.layout.inline.strut = _strut
    weasyprint.draw.draw_text = _draw_text


def _strut(style: Any) -> Any:
    return _cached_strut(style.cache_entry) if hasattr(style, "cache_entry") else strut(style)


@lru_cache(maxsize=MAX_STYLES)
def _cached_strut(entry: StyleCacheEntry) -> Any:
    return strut(entry.style)


def _split_first_line(text: str, style: Any, context: Any, *args: Any, **options: Any) -> Any:
    if not hasattr(style, "cache_entry") or style["hyphens"] == "auto":  # hyphenation needs the context
        return split_first_line(text, style, context, *args, **options)
    return _cached_first_line(text, style.cache_entry, *args, **options)


@lru_cache(maxsize=MAX_LINES)
def _cached_first_line(text: str, entry: StyleCacheEntry, *args: Any, **options: Any) -> Any:
    return split_first_line(text, entry.style, None, *args, **options)


@dataclass(frozen=True)
class _DrawnLine:
    """The PDF operators that draw one line of text, wherever it is placed."""

    font_key: int
    """A document knows the font by this key, at any size."""
    face: Face
    size: float
    operators: list[bytes]
    characters: dict[int, str]
    """Maps each glyph to the characters that it stands for."""


def _draw_text(stream: Any, box: Any, offset_x: float, overflow: str, ellipsis: Any) -> None:
    style = box.style
    layout = box.pango_layout
    is_plain = (overflow, ellipsis, style["visibility"], style["text_decoration_line"]) == _PLAIN
    is_cacheable = is_plain and hasattr(style, "cache_entry") and not layout.justification_spacing
    if is_cacheable and not box.text.strip():
        return
    line = _record_line(layout.text, style.cache_entry) if is_cacheable else None
    if line is None:
        draw_text(stream, box, offset_x, overflow, ellipsis)
        return
    font = stream._fonts.get(line.font_key)
    if font is None:
        font, _ = stream.add_font(line.face.pango_font)
    for glyph in line.characters.keys() - font.to_unicode.keys():
        font.to_unicode[glyph] = line.characters[glyph]
        font.widths[glyph] = line.face.widths[glyph]
    stream.set_color(style["color"])
    stream.begin_text()
    stream.set_text_matrix(1, 0, 0, -1, box.position_x, box.position_y + box.baseline)
    stream.set_font_size(font.hash, line.size)
    stream.stream += line.operators
    stream.end_text()


@lru_cache(maxsize=MAX_LINES)
def _record_line(text: str, entry: StyleCacheEntry) -> _DrawnLine | None:
    """Record how WeasyPrint draws the text. Return None unless one core font has all of its characters."""
    layout = Layout(entry.style)
    recorder = _Recorder(entry.style.font_config.core_faces)
    layout.set_text(text)
    box = SimpleNamespace(text=text, style=entry.style, pango_layout=layout)
    try:
        draw_first_line(recorder, box, "clip", "none", Matrix())
    except _OtherFontError:
        return None
    if recorder.used_font is None:
        return None
    return _DrawnLine(*recorder.used_font, recorder.stream, recorder.to_unicode)


class _OtherFontError(Exception):
    """The line needs a second font, or one that is not a core font."""


class _Recorder(pydyf.Stream):  # type: ignore[misc]
    """Stands in for both the page and the embedded font while WeasyPrint draws a line."""

    hash = bitmap = png = svg = colr = None

    def __init__(self, faces: dict[int, Face]) -> None:
        super().__init__()
        self._faces = faces
        self.used_font: tuple[int, Face, float] | None = None
        self.to_unicode: dict[int, str] = {}

    def add_font(self, pango_font: Any) -> tuple["_Recorder", float]:
        key, _, size = get_pango_font_key(pango_font)
        if self.used_font or key not in self._faces:
            raise _OtherFontError
        face = self._faces[key]
        self.used_font = key, face, size
        self.widths = face.widths
        return self, size

    def get_unused_glyph_id(self, _code: int) -> int:
        raise _OtherFontError

    def set_text_matrix(self, *_: float) -> None:
        """Do nothing, because the position is not part of the record."""

    def set_font_size(self, *_: object) -> None:
        """Do nothing, because only the page knows whether the font is set already."""
