"""The bundled fonts. Small core fonts are embedded as they are; the wider ones are subset when a page uses them."""

import os
from dataclasses import dataclass
from functools import partial
from typing import Any

from fontTools.ttLib import TTFont
from weasyprint.text.ffi import TO_UNITS, ffi, fontconfig, gobject, pango, pangoft2
from weasyprint.text.fonts import FontConfiguration, get_pango_font_key

from gearcert.common.errors import RenderError, SiteError
from gearcert.common.resources import TEMPLATES

FOLDER = TEMPLATES / "fonts"
CORE_FAMILY = "Gearcert Sans"
_CJK_FROM = "\u1100"
_MOST_SUBSETS = 16
_subsets: dict[tuple[bytes, frozenset[int]], bytes] = {}
"""From the least recently used."""


def missing_glyph(character: str) -> RenderError:
    shown = f' "{character}"' if character.isprintable() else ""
    return RenderError(
        f"no font has the character{shown} (U+{ord(character):04X})",
        "Correct the text, or install a font for its script (Debian's fonts-noto-core has most) and restart gearcert.",
    )


@dataclass(frozen=True)
class Face:
    """A core font, for text that is drawn without a layout."""

    pango_font: Any
    glyphs: dict[str, tuple[int, int]]
    """Each character's glyph and its advance, in thousandths of the size."""
    widths: dict[int, int]
    """Each glyph's advance."""
    key: int
    """By which a document knows the font, at any size."""

    def embedded_in(self, stream: Any) -> Any:
        return stream._fonts.get(self.key) or stream.add_font(self.pango_font)[0]


class Fonts:
    """One configuration for all documents: WeasyPrint's memory grows with every new one."""

    def __init__(self) -> None:
        self.configuration = FontConfiguration()
        self._has_cjk = False
        self._add(*(f"Gearcert{family}-{style}" for family in ("Sans", "Wide") for style in ("Regular", "Bold")))
        self.regular, self.bold = self._face("Regular", 400), self._face("Bold", 700)
        self.configuration.core_faces = {face.key: face for face in (self.regular, self.bold)}

    def provide_for(self, text: str) -> None:
        """Load the large CJK font the first time that a text may need it."""
        if not self._has_cjk and any(char >= _CJK_FROM and char not in self.regular.glyphs for char in set(text)):
            self._add("GearcertCJK-Regular")
            self._has_cjk = True

    def _add(self, *names: str) -> None:
        # Not by @font-face, which copies each font to a temporary folder that a long-running service may lose.
        for name in names:
            path = FOLDER / f"{name}.ttf"
            if not fontconfig.FcConfigAppFontAddFile(self.configuration._config, os.fsencode(path)):
                raise SiteError(f"the font {path} cannot be read", "Install gearcert again.")
        pangoft2.pango_fc_font_map_config_changed(ffi.cast("PangoFcFontMap *", self.configuration.font_map))

    def _face(self, style: str, weight: int) -> Face:
        with TTFont(FOLDER / f"GearcertSans-{style}.ttf") as font:
            per_unit = 1000 / font["head"].unitsPerEm
            widths = {glyph: round(font["hmtx"][name][0] * per_unit) for glyph, name in enumerate(font.getGlyphOrder())}
            mapped = {chr(code): font.getGlyphID(name) for code, name in font.getBestCmap().items()}
        font_map = self.configuration.font_map
        description = ffi.gc(pango.pango_font_description_new(), pango.pango_font_description_free)
        pango.pango_font_description_set_family(description, CORE_FAMILY.encode())
        pango.pango_font_description_set_weight(description, weight)
        pango.pango_font_description_set_absolute_size(description, 10 * TO_UNITS)
        context = ffi.gc(pango.pango_font_map_create_context(font_map), gobject.g_object_unref)
        loaded = ffi.gc(pango.pango_font_map_load_font(font_map, context, description), gobject.g_object_unref)
        glyphs = {character: (glyph, widths[glyph]) for character, glyph in mapped.items()}
        return Face(loaded, glyphs, widths, get_pango_font_key(loaded)[0])


def _subset_once(font: Any, glyphs: dict[int, str], hinting: bool) -> None:
    """Those of the issuer's address or an operator's name are the same on one certificate after another."""
    key = font.name, frozenset(glyphs)
    if key in _subsets:
        font.file_content = _subsets.pop(key)
    else:
        type(font).subset(font, glyphs, hinting)
    if not font.missing:
        _subsets[key] = font.file_content
    if len(_subsets) > _MOST_SUBSETS:
        del _subsets[next(iter(_subsets))]


class UsedFonts(dict[int, Any]):
    """Stands in for a document's own table of fonts, and spares the bundled fonts their subsetting.

    Without the optional HarfBuzz subsetter that would take longer than all the rest of a page.
    """

    def __setitem__(self, key: int, font: Any) -> None:
        if font.family == CORE_FAMILY:
            font.subset = lambda *_: None
        elif font.family.startswith("Gearcert "):
            font.subset = partial(_subset_once, font)
        super().__setitem__(key, font)

    def check_complete(self) -> None:
        """WeasyPrint draws a box for a character that no font has, and only logs it."""
        for font in self.values():
            for code in font.missing:
                raise missing_glyph(chr(code))
