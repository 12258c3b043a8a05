"""The internals of WeasyPrint that every PDF needs, whether or not the caches are in use."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Protocol

from weasyprint import HTML, Document
from weasyprint.text.ffi import TO_UNITS, ffi, fontconfig, gobject, pango, pangoft2
from weasyprint.text.fonts import FontConfiguration


class UnstyledHtml(HTML):  # type: ignore[misc]
    """An HTML document without WeasyPrint's browser-like default styles.

    These would give every element several pseudo-elements. Our stylesheet says all that a page needs.
    """

    def _ua_stylesheets(self, forms: bool = False) -> list[Any]:
        return []


class Image(Protocol):
    """What WeasyPrint asks of an image. It draws any such object that its `cache` option holds under the URL."""

    def get_intrinsic_size(self, resolution: float, font_size: float, /) -> tuple[float, float, float]:
        """Return the width and the height in CSS pixels, and their ratio."""

    def draw(self, stream: Any, width: float, height: float, style: object, /) -> None:
        """Append the image's operators to the page's content stream."""


def add_font_file(configuration: FontConfiguration, path: Path) -> bool:
    """Make a font file available where it lies, and return whether it could be read.

    The public way, `@font-face`, copies each font to a temporary folder, which a long-running service may lose.
    """
    if not fontconfig.FcConfigAppFontAddFile(configuration._config, os.fsencode(path)):
        return False
    pangoft2.pango_fc_font_map_config_changed(ffi.cast("PangoFcFontMap *", configuration.font_map))
    return True


def load_pango_font(configuration: FontConfiguration, family: str, weight: int) -> Any:
    """Return Pango's font of this family and weight. Its size is arbitrary, since a PDF scales its fonts."""
    font_map = configuration.font_map
    description = ffi.gc(pango.pango_font_description_new(), pango.pango_font_description_free)
    pango.pango_font_description_set_family(description, family.encode())
    pango.pango_font_description_set_weight(description, weight)
    pango.pango_font_description_set_absolute_size(description, 10 * TO_UNITS)
    context = ffi.gc(pango.pango_font_map_create_context(font_map), gobject.g_object_unref)
    return ffi.gc(pango.pango_font_map_load_font(font_map, context, description), gobject.g_object_unref)


class EmbeddedFont:
    """A font in the document that `stream` belongs to, for text that we draw ourselves."""

    def __init__(self, stream: Any, pango_font: Any) -> None:
        self._font, _ = stream.add_font(pango_font)
        self.resource_name: str = self._font.hash

    def use_glyph(self, glyph: int, character: str, advance: int) -> None:
        """Record that a page shows the glyph, so that it survives subsetting and can be read back as text."""
        self._font.widths.setdefault(glyph, advance)
        self._font.to_unicode.setdefault(glyph, character)


def missing_characters(document: Document) -> Iterator[str]:
    """Yield the characters of a drawn document that no font has. WeasyPrint draws a box for each, and only logs it."""
    for font in document.fonts.values():
        yield from map(chr, font.missing)


def let_errors_through(svg_image: Any, url: str) -> None:
    """Make an SVG image raise the errors of drawing it. WeasyPrint would only log them, and leave the image out."""

    def draw(stream: Any, width: float, height: float, _style: object) -> None:
        svg_image._svg.draw(stream, width, height, url, svg_image._context)

    svg_image.draw = draw
