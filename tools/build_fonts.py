#!/usr/bin/env python3
"""Rebuild templates/fonts from Debian's fonts-inter and fonts-wqy-microhei.

Usage: build_fonts.py [ROOT]

ROOT is where the two packages are installed or unpacked (`dpkg -x`), by default `/`.
"""

import sys
from collections.abc import Iterable
from pathlib import Path

from fontTools import subset
from fontTools.pens.cu2quPen import Cu2QuPen
from fontTools.pens.ttGlyphPen import TTGlyphPen
from fontTools.ttLib import TTFont, newTable

TARGET = Path(__file__).resolve().parents[1] / "templates" / "fonts"

# The core fonts go into every PDF whole, so each character here costs every certificate some bytes.
CORE = [*range(0x20, 0x7F), *range(0xA0, 0x100), *map(ord, "αβγεμ–—‘’‚“”„•…′″−≤≥€\u202f")]
PRIVATE_USE = range(0xE000, 0xF900)
QUARTER_EM_SPACE = 0x2005


def inter(path: Path, characters: Iterable[int] | None, features: list[str]) -> TTFont:
    font = TTFont(path, recalcTimestamp=False)
    use_by_default(font, "tnum", "0123456789")  # figures that line up in columns
    use_by_default(font, "cv05", "lĺļľŀł")  # an l that is no I, for serial numbers
    if characters is None:
        characters = [code for code in font.getBestCmap() if code not in PRIVATE_USE]
    reduce(font, characters, features)
    to_truetype(font)
    return font


def use_by_default(font: TTFont, feature: str, characters: str) -> None:
    """Map characters straight to a feature's alternate glyphs, so that no shaping is needed to reach them."""
    table = font["GSUB"].table
    alternates: dict[str, str] = {}
    for record in table.FeatureList.FeatureRecord:
        if record.FeatureTag == feature:
            for index in record.Feature.LookupListIndex:
                for part in table.LookupList.Lookup[index].SubTable:
                    alternates |= getattr(getattr(part, "ExtSubTable", part), "mapping", {})
    for cmap in font["cmap"].tables:
        for code in set(map(ord, characters)) & set(cmap.cmap):
            cmap.cmap[code] = alternates.get(cmap.cmap[code], cmap.cmap[code])


def reduce(font: TTFont, characters: Iterable[int], features: list[str]) -> None:
    options = subset.Options(layout_features=features, hinting=False, notdef_outline=True, name_IDs=[0, 5, 13, 14])
    options.drop_tables += ["FFTM", "vhea", "vmtx"]
    subsetter = subset.Subsetter(options)
    subsetter.populate(unicodes=characters)
    subsetter.subset(font)


def to_truetype(font: TTFont) -> None:
    """TrueType outlines are the ones that every PDF reader and printer takes."""
    outlines = font.getGlyphSet()
    glyphs = {}
    for name in font.getGlyphOrder():
        pen = TTGlyphPen(None)
        outlines[name].draw(Cu2QuPen(pen, max_err=1.5, reverse_direction=True))
        glyphs[name] = pen.glyph()
    font["loca"], font["glyf"] = newTable("loca"), newTable("glyf")
    font["glyf"].glyphOrder, font["glyf"].glyphs = font.getGlyphOrder(), glyphs
    del font["CFF "]
    for name, glyph in glyphs.items():
        glyph.recalcBounds(font["glyf"])
        font["hmtx"][name] = font["hmtx"][name][0], glyph.xMin
    limits = font["maxp"]
    limits.tableVersion, limits.maxZones = 0x00010000, 1
    for unused in ("TwilightPoints", "Storage", "FunctionDefs", "InstructionDefs", "StackElements"):
        setattr(limits, f"max{unused}", 0)
    limits.maxSizeOfInstructions = 0
    font.sfntVersion = "\0\1\0\0"


def save(font: TTFont, family: str, style: str) -> None:
    """Under a name of our own: the fonts are modified, and no installed font may stand in for them."""
    stem = f"{family.replace(' ', '')}-{style}"
    for number, name in {1: family, 2: style, 3: stem, 4: f"{family} {style}", 6: stem}.items():
        font["name"].setName(name, number, 3, 1, 0x409)
    bold = style == "Bold"
    font["OS/2"].usWeightClass = 700 if bold else 400
    font["OS/2"].fsSelection = font["OS/2"].fsSelection & ~0x61 | (0x20 if bold else 0x40)
    font["head"].macStyle = int(bold)
    font.save(TARGET / f"{stem}.ttf")


def main(root: str = "/") -> None:
    share = Path(root, "usr/share")
    for style, source in (("Regular", "Inter-Regular.otf"), ("Bold", "Inter-SemiBold.otf")):
        path = share / "fonts/opentype/inter" / source
        save(inter(path, CORE, ["kern"]), "Gearcert Sans", style)
        save(inter(path, None, ["kern", "mark", "mkmk"]), "Gearcert Wide", style)
    cjk = TTFont(share / "fonts/truetype/wqy/wqy-microhei.ttc", fontNumber=0, recalcTimestamp=False)
    reduce(cjk, [code for code in cjk.getBestCmap() if code >= 0x1100 and code not in PRIVATE_USE], [])
    for cmap in cjk["cmap"].tables:  # Pango sets a space in the font of the word before it
        cmap.cmap[0x20] = cmap.cmap[0xA0] = cmap.cmap[QUARTER_EM_SPACE]
    save(cjk, "Gearcert CJK", "Regular")


if __name__ == "__main__":
    main(*sys.argv[1:])
