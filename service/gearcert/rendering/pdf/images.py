"""Charts and the logo as images that write PDF operators themselves, many times faster than by way of SVG."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pydyf

from gearcert.rendering.charts.shapes import LABEL_SIZE, Areas, Chart, Curve, Label, Lines, ShapeRole, Tiles
from gearcert.rendering.logo import RasterLogo
from gearcert.rendering.notation import runs
from gearcert.rendering.pdf.fonts import Fonts, missing_glyph

_PIXELS_PER_POINT = 96 / 72
_SUBSCRIPT_SCALE, _SUBSCRIPT_DROP = 0.78, 0.2
_ANCHOR_SHARE = {"start": 0, "middle": 0.5, "end": 1}


@dataclass(frozen=True)
class Pen:
    colour: str
    width: float = 0.4
    dashes: tuple[float, ...] = ()
    bold: bool = False

    @property
    def operators(self) -> str:
        rgb = " ".join(f"{level / 255:.3f}" for level in bytes.fromhex(self.colour[1:]))
        return f"{rgb} RG {rgb} rg {self.width} w [{' '.join(map(str, self.dashes))}] 0 d"


# The colours of certificate.css. Roles differ in weight, dashes or lightness too, so that grey print keeps them apart.
_INK, _MUTED, _ACCENT = "#16191d", "#555c66", "#17497a"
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
    """Its labels are real text, in the page's own fonts."""

    def __init__(self, chart: Chart, fonts: Fonts) -> None:
        self._chart = chart
        self._fonts = fonts

    def get_intrinsic_size(self, _resolution: float, _font_size: float) -> tuple[float, float, float]:
        width, height = self._chart.width, self._chart.height
        return width * _PIXELS_PER_POINT, height * _PIXELS_PER_POINT, width / height

    def draw(self, stream: Any, width: float, height: float, _style: object) -> None:
        stream.transform(a=width / self._chart.width, d=height / self._chart.height)
        embedded = [face.embedded_in(stream) for face in (self._fonts.regular, self._fonts.bold)]
        operators, role = ["1 j"], None
        for shape in self._chart.shapes:
            if shape.role is not role:
                role = shape.role
                operators.append(_OPERATORS[role])
            operators.append(self._text(shape, embedded[PENS[role].bold]) if isinstance(shape, Label) else _path(shape))
        stream.stream.append("\n".join(filter(None, operators)).encode())

    def _text(self, label: Label, font: Any) -> str:
        face = self._fonts.bold if PENS[label.role].bold else self._fonts.regular
        width, shown = 0.0, []
        for piece, lowered in runs(label.text):
            size, rise = (_SUBSCRIPT_SCALE * LABEL_SIZE, -_SUBSCRIPT_DROP * LABEL_SIZE) if lowered else (LABEL_SIZE, 0)
            codes = ""
            for character in piece:
                if character not in face.glyphs:
                    raise missing_glyph(character)
                glyph, advance = face.glyphs[character]
                font.widths.setdefault(glyph, advance)
                font.to_unicode.setdefault(glyph, character)
                codes += f"{glyph:04x}"
                width += advance * size / 1000
            shown.append(f"/{font.hash} {size:.2f} Tf {rise:.2f} Ts <{codes}> Tj")
        x = label.x - _ANCHOR_SHARE[label.anchor] * width
        return f"BT 1 0 0 -1 {x:.2f} {label.y:.2f} Tm {' '.join(shown)} ET"


def _path(shape: Curve | Lines | Areas | Tiles) -> str:
    match shape:
        case Curve():
            return _through(np.column_stack([shape.x, shape.y]).ravel().tolist()) + "S"
        case Lines():
            return "".join(_through([*start, *end]) + "S\n" for start, end in shape.ends)
        case Areas():
            return "".join(_through([at for corner in area for at in corner]) + "f\n" for area in shape.corners)
        case Tiles():
            return "".join(f"{x} {y} {width} {height} re " for x, y, width, height in shape.boxes) + "f"


def _through(coordinates: list[float]) -> str:
    return ("%.2f %.2f m " + "%.2f %.2f l " * (len(coordinates) // 2 - 1)) % tuple(coordinates)


class LogoImage:
    """Pixels that were encoded once, where WeasyPrint would encode them again for every document."""

    id = "logo"

    def __init__(self, logo: RasterLogo) -> None:
        self._logo = logo

    def get_intrinsic_size(self, _resolution: float, _font_size: float) -> tuple[float, float, float]:
        return self._logo.width, self._logo.height, self._logo.ratio

    def draw(self, stream: Any, width: float, height: float, _style: object) -> None:
        name = stream.add_image(self, interpolate=False, ratio=1)
        stream.transform(width, 0, 0, -height, 0, height)
        stream.draw_x_object(name)

    def get_x_object(self, _interpolate: bool, _ratio: float) -> Any:
        description = {
            "Type": "/XObject",
            "Subtype": "/Image",
            "Width": self._logo.width,
            "Height": self._logo.height,
            "ColorSpace": "/DeviceRGB",
            "BitsPerComponent": 8,
            "Filter": "/FlateDecode",
        }
        return pydyf.Stream([self._logo.deflated], pydyf.Dictionary(description))
