"""Caches that patch WeasyPrint's internals to halve the time for a PDF, and the version check that guards them.

With any other version of WeasyPrint, the modules of this package are not even imported. The pages are then the same,
and take longer. To add a version, compare each module with WeasyPrint's source, put the version in
`CHECKED_VERSIONS`, and run the tests in tests/rendering.
"""

import logging
from typing import TYPE_CHECKING, Any

import weasyprint

from gearcert.rendering.logo import RasterLogo
from gearcert.rendering.pdf.fonts import Fonts

if TYPE_CHECKING:
    from weasyprint import CSS, Document

CHECKED_VERSIONS = ("70.0",)

log = logging.getLogger(__name__)


def install_caches(stylesheet: "CSS", fonts: Fonts, logo: RasterLogo | None) -> "Caches | None":
    """Switch the caches on for one writer, or return None if the installed WeasyPrint was not checked."""
    if weasyprint.__version__ in CHECKED_VERSIONS:
        return Caches(stylesheet, fonts, logo)
    log.warning(
        "PDFs take longer to make, because gearcert's caches were not checked against WeasyPrint %s. "
        "Install WeasyPrint %s for full speed.",
        weasyprint.__version__,
        CHECKED_VERSIONS[-1],
    )
    return None


class Caches:
    """The caches of one writer. Styles and lines are cached only for documents that have `stylesheet` and no other."""

    def __init__(self, stylesheet: "CSS", fonts: Fonts, logo: RasterLogo | None) -> None:
        from gearcert.rendering.pdf.caches import font_cache, line_cache, logo_cache, style_cache

        style_cache.install(stylesheet)
        line_cache.install(fonts)
        self._font_table = font_cache.FontTable
        self.logo: Any = logo_cache.LogoImage(logo) if logo else None
        """The raster logo as an image that WeasyPrint can draw, if there is one."""

    def cache_fonts_of(self, document: "Document") -> None:
        """Make a document that is about to be written reuse the font subsets of earlier ones."""
        document.fonts = self._font_table()
