"""The issuer's logo, checked and prepared once."""

import re
import zlib
from dataclasses import dataclass
from io import BytesIO
from xml.etree import ElementTree

from PIL import Image, ImageFile, ImageOps

from gearcert.common.errors import SiteError

MAX_PIXELS = (900, 300)
"""The largest size in pixels, which is about 500 dpi in the space that the page gives a logo."""
_NUMBER = re.compile(r"-?\d*\.?\d+(?:[eE][-+]?\d+)?")


@dataclass(frozen=True)
class RasterLogo:
    """A logo in opaque 8-bit RGB, which PDF/A always allows, deflated as a PDF stores it."""

    width: int
    height: int
    deflated: bytes

    @property
    def ratio(self) -> float:
        return self.width / self.height


@dataclass(frozen=True)
class VectorLogo:
    """An SVG logo, with the text that it contains and its ratio of width to height."""

    svg: bytes
    text: str
    ratio: float


Logo = RasterLogo | VectorLogo


def unusable_logo_error(cause: str) -> SiteError:
    """Return the error that says why the logo cannot be used."""
    return SiteError(f"the logo cannot be used: {cause}", "Export it again as a PNG, JPEG or self-contained SVG file.")


def read_logo(data: bytes) -> Logo:
    """Check and prepare a PNG, JPEG or SVG logo, or raise `SiteError`."""
    return _read_raster(data) if data.startswith((b"\x89PNG", b"\xff\xd8")) else _read_vector(data)


def _read_raster(data: bytes) -> RasterLogo:
    # WeasyPrint tells Pillow to accept cut-off files, which would put half a logo on every certificate.
    was_lenient = ImageFile.LOAD_TRUNCATED_IMAGES
    ImageFile.LOAD_TRUNCATED_IMAGES = False
    try:
        with Image.open(BytesIO(data), formats=("PNG", "JPEG")) as opened:
            image = ImageOps.exif_transpose(opened)
    except Image.DecompressionBombError:
        raise unusable_logo_error("it has too many pixels") from None
    except (OSError, SyntaxError, ValueError):
        raise unusable_logo_error("the file is damaged or cut off") from None
    finally:
        ImageFile.LOAD_TRUNCATED_IMAGES = was_lenient
    if image.mode.startswith("I"):  # A plain conversion would clip 16-bit grey to white.
        image = image.point(lambda level: level / 257)
    image = image.convert("RGBA")
    image.thumbnail(MAX_PIXELS, Image.Resampling.LANCZOS)
    on_paper = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image).convert("RGB")
    return RasterLogo(*on_paper.size, zlib.compress(on_paper.tobytes(), 9))


def _read_vector(data: bytes) -> VectorLogo:
    try:
        root = ElementTree.fromstring(data)
    except (ElementTree.ParseError, LookupError, ValueError):
        raise unusable_logo_error("it is not a PNG, JPEG or well-formed SVG file") from None
    if root.tag not in ("svg", "{http://www.w3.org/2000/svg}svg"):
        raise unusable_logo_error("it is XML, but not SVG")
    stated = root.get("viewBox") or f"{root.get('width', '')} {root.get('height', '')}"
    size = [float(number) for number in _NUMBER.findall(stated)[-2:]]
    if len(size) < 2 or min(size) <= 0:
        raise unusable_logo_error("the SVG states neither a viewBox nor a size")
    return VectorLogo(data, "".join(root.itertext()), size[0] / size[1])
