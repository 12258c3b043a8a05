"""The bundled fonts: a small core family, a wider one for more scripts, and one for Chinese, Japanese and Korean."""

from dataclasses import dataclass
from typing import Any

from fontTools.ttLib import TTFont
from weasyprint.text.fonts import FontConfiguration

from gearcert.common.errors import RenderError, SiteError
from gearcert.common.resources import TEMPLATES
from gearcert.rendering.pdf import internals

FOLDER = TEMPLATES / "fonts"
CORE_FAMILY = "Gearcert Sans"
_CJK_FROM = "\u1100"


def missing_glyph_error(character: str) -> RenderError:
    shown = f' "{character}"' if character.isprintable() else ""
    return RenderError(
        f"no font has the character{shown} (U+{ord(character):04X})",
        "Correct the text, or install a font for its script (Debian's fonts-noto-core has most) and restart gearcert.",
    )


@dataclass(frozen=True)
class Face:
    """A core font with its metrics, for text that is drawn without a layout."""

    pango_font: Any
    glyphs: dict[str, tuple[int, int]]
    """Maps each character to its glyph and its advance, in thousandths of the font size."""
    widths: dict[int, int]
    """Maps each glyph to its advance."""


class Fonts:
    """The one font configuration that all documents share, because WeasyPrint's memory grows with every new one."""

    def __init__(self) -> None:
        self.configuration = FontConfiguration()
        self._has_cjk = False
        for family in ("Sans", "Wide"):
            for style in ("Regular", "Bold"):
                self._add_file(f"Gearcert{family}-{style}.ttf")
        self.regular = self._load_face("Regular", 400)
        self.bold = self._load_face("Bold", 700)

    def load_for(self, text: str) -> None:
        """Load the large CJK font the first time that a text may need it."""
        if not self._has_cjk and any(char >= _CJK_FROM and char not in self.regular.glyphs for char in set(text)):
            self._add_file("GearcertCJK-Regular.ttf")
            self._has_cjk = True

    def _add_file(self, name: str) -> None:
        if not internals.add_font_file(self.configuration, FOLDER / name):
            raise SiteError(f"the font {FOLDER / name} cannot be read", "Install gearcert again.")

    def _load_face(self, style: str, weight: int) -> Face:
        with TTFont(FOLDER / f"GearcertSans-{style}.ttf") as font:
            per_unit = 1000 / font["head"].unitsPerEm
            widths = {glyph: round(font["hmtx"][name][0] * per_unit) for glyph, name in enumerate(font.getGlyphOrder())}
            glyph_ids = {chr(code): font.getGlyphID(name) for code, name in font.getBestCmap().items()}
        glyphs = {character: (glyph, widths[glyph]) for character, glyph in glyph_ids.items()}
        return Face(internals.load_pango_font(self.configuration, CORE_FAMILY, weight), glyphs, widths)
