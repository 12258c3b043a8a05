"""A cache of font subsets. Without the optional HarfBuzz subsetter, subsetting takes longer than the rest of a page."""

from functools import partial
from typing import Any

from gearcert.rendering.pdf.fonts import CORE_FAMILY

_MAX_SUBSETS = 16
_subsets: dict[tuple[bytes, frozenset[int]], bytes] = {}
"""The least recently used subset comes first."""


class FontTable(dict[int, Any]):
    """Replaces a document's table of fonts, to change how the bundled fonts in it are subset.

    The small core fonts are embedded whole. The wider ones are subset once for each set of glyphs.
    """

    def __setitem__(self, key: int, font: Any) -> None:
        if font.family == CORE_FAMILY:
            font.subset = lambda *_: None
        elif font.family.startswith("Gearcert "):
            font.subset = partial(_subset_cached, font)
        super().__setitem__(key, font)


def _subset_cached(font: Any, glyphs: dict[int, str], hinting: bool) -> None:
    """Subset the font, or reuse an earlier subset of the same glyphs.

    The glyphs of the issuer's address or an operator's name are the same on one certificate after another.
    """
    key = font.name, frozenset(glyphs)
    if key in _subsets:
        font.file_content = _subsets.pop(key)
    else:
        type(font).subset(font, glyphs, hinting)
    if not font.missing:
        _subsets[key] = font.file_content
    if len(_subsets) > _MAX_SUBSETS:
        del _subsets[next(iter(_subsets))]
