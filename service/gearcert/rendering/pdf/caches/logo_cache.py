"""A raster logo that is encoded once, where WeasyPrint would encode it again for every document."""

from typing import Any

import pydyf

from gearcert.rendering.logo import RasterLogo


class LogoImage:
    """Stands in for WeasyPrint's own raster image, and writes the pixels as they were deflated."""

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
