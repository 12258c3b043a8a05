"""Charts as images that write PDF operators themselves, which is many times faster than going through SVG."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gearcert.rendering.charts.shapes import LABEL_SIZE, Areas, Chart, Curve, Label, Lines, ShapeRole, Tiles
from gearcert.rendering.notation import split_subscripts
from gearcert.rendering.pdf.fonts import Face, Fonts, missing_glyph_error
from gearcert.rendering.pdf.internals import EmbeddedFont

_PIXELS_PER_POINT = 96 / 72
_SUBSCRIPT_SCALE = 0.78
_SUBSCRIPT_DROP = 0.2
_ANCHOR_SHARE = {"start": 0, "middle": 0.5, "end": 1}


@dataclass(frozen=True)
class Pen:
    """The colour, line and font weight in which the shapes of one role are drawn."""

    colour: str
    width: float = 0.4
    dashes: tuple[float, ...] = ()
    bold: bool = False

    @property
    def operators(self) -> str:
        rgb = " ".join(f"{level / 255:.3f}" for level in bytes.fromhex(self.colour[1:]))
        return f"{rgb} RG {rgb} rg {self.width} w [{' '.join(map(str, self.dashes))}] 0 d"


# The colours are those of certificate.css.
# Roles also differ in weight, dashes or lightness, so that grey print keeps them apart.
_INK = "#16191d"
_MUTED = "#555c66"
_ACCENT = "#17497a"
PENS = {
    ShapeRole.GRID: Pen("#dde1e6", 0.3),
    ShapeRole.AXIS: Pen(_MUTED),
    ShapeRole.TRACE: Pen(_INK, 0.45),
    ShapeRole.OTHER_TRACE: Pen("#a0a6ae", 0.45),
    ShapeRole.DECIDING: Pen(_ACCENT, 1.1),
    ShapeRole.WINDOW: Pen("#d5e2f0"),
    ShapeRole.BAR: Pen("#9db4cd"),
    ShapeRole.FIT: Pen(_INK, 0.7, (3, 2)),
    ShapeRole.EXTENSION: Pen(_ACCENT, 0.35),
    ShapeRole.DIMENSION: Pen(_ACCENT, 0.6, bold=True),
    ShapeRole.DESIGN: Pen(_MUTED, 0.4, (2.5, 1.8)),
    ShapeRole.MEAN: Pen("#3f7fbf", 0.7),
    ShapeRole.LIMIT: Pen(_INK, 0.6, (5, 2)),
    ShapeRole.VALUE: Pen(_INK, 0.7, bold=True),
    ShapeRole.ALARM: Pen("#000000"),
    ShapeRole.ON_ALARM: Pen("#ffffff", bold=True),
}
_OPERATORS = {role: pen.operators for role, pen in PENS.items()}


class ChartImage:
    """A chart as an `internals.Image`. Its labels are real text, in the page's own fonts."""

    def __init__(self, chart: Chart, fonts: Fonts) -> None:
        self._chart = chart
        self._fonts = fonts

    def get_intrinsic_size(self, _resolution: float, _font_size: float) -> tuple[float, float, float]:
        width, height = self._chart.width, self._chart.height
        return width * _PIXELS_PER_POINT, height * _PIXELS_PER_POINT, width / height

    def draw(self, stream: Any, width: float, height: float, _style: object) -> None:
        stream.transform(a=width / self._chart.width, d=height / self._chart.height)
        regular = EmbeddedFont(stream, self._fonts.regular.pango_font)
        bold = EmbeddedFont(stream, self._fonts.bold.pango_font)
        operators = ["1 j"]  # lines join roundly
        role = None
        for shape in self._chart.shapes:
            if shape.role is not role:
                role = shape.role
                operators.append(_OPERATORS[role])
            if not isinstance(shape, Label):
                operators.append(_path_operators(shape))
            elif PENS[role].bold:
                operators.append(_text_operators(shape, self._fonts.bold, bold))
            else:
                operators.append(_text_operators(shape, self._fonts.regular, regular))
        stream.stream.append("\n".join(filter(None, operators)).encode())


def _text_operators(label: Label, face: Face, font: EmbeddedFont) -> str:
    width = 0.0
    pieces = []
    for text, is_subscript in split_subscripts(label.text):
        size = _SUBSCRIPT_SCALE * LABEL_SIZE if is_subscript else LABEL_SIZE
        rise = -_SUBSCRIPT_DROP * LABEL_SIZE if is_subscript else 0
        codes = ""
        for character in text:
            if character not in face.glyphs:
                raise missing_glyph_error(character)
            glyph, advance = face.glyphs[character]
            font.use_glyph(glyph, character, advance)
            codes += f"{glyph:04x}"
            width += advance * size / 1000
        pieces.append(f"/{font.resource_name} {size:.2f} Tf {rise:.2f} Ts <{codes}> Tj")
    x = label.x - _ANCHOR_SHARE[label.anchor] * width
    return f"BT 1 0 0 -1 {x:.2f} {label.y:.2f} Tm {' '.join(pieces)} ET"


def _path_operators(shape: Curve | Lines | Areas | Tiles) -> str:
    match shape:
        case Curve():
            return _polyline(np.column_stack([shape.x, shape.y]).ravel().tolist()) + "S"
        case Lines():
            return "".join(_polyline([*start, *end]) + "S\n" for start, end in shape.ends)
        case Areas():
            return "".join(_polyline([value for corner in area for value in corner]) + "f\n" for area in shape.corners)
        case Tiles():
            return "".join(f"{x} {y} {width} {height} re " for x, y, width, height in shape.boxes) + "f"


def _polyline(coordinates: list[float]) -> str:
    """Return the path through the points whose x and y alternate in `coordinates`."""
    return ("%.2f %.2f m " + "%.2f %.2f l " * (len(coordinates) // 2 - 1)) % tuple(coordinates)
