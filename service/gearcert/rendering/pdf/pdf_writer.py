"""Writing HTML as PDF/A, with nothing fetched from outside."""

import copy
import gc
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache, partial
from io import BytesIO
from typing import Any
from urllib.request import DataHandler, Request

import pydyf
from PIL import Image
from weasyprint import CSS, Document
from weasyprint.urls import URLFetcher, URLFetcherResponse

from gearcert.common.errors import RenderError
from gearcert.rendering.attachment import Attachment
from gearcert.rendering.charts.shapes import Chart
from gearcert.rendering.logo import Logo, RasterLogo, VectorLogo, unusable_logo_error
from gearcert.rendering.pdf import internals
from gearcert.rendering.pdf.caches import Caches, install_caches
from gearcert.rendering.pdf.embedding import embed_attachments
from gearcert.rendering.pdf.fonts import Fonts, missing_glyph_error
from gearcert.rendering.pdf.images import ChartImage

LOGO_URL = "asset:logo"
VARIANT = "pdf/a-3b"


class AssetFetcher(URLFetcher):  # type: ignore[misc]
    """A URL fetcher that serves the logo and `data:` URLs, and opens neither a file nor a connection."""

    def __init__(self, logo: Logo | None) -> None:
        super().__init__(allowed_protocols=())
        self._logo = logo

    def fetch(self, url: str, headers: object = None) -> URLFetcherResponse:
        if url == LOGO_URL and isinstance(self._logo, VectorLogo):
            return URLFetcherResponse(url, self._logo.svg, {"Content-Type": "image/svg+xml"})
        if url == LOGO_URL and isinstance(self._logo, RasterLogo):
            return URLFetcherResponse(url, _png_of(self._logo), {"Content-Type": "image/png"})
        if url.startswith("data:"):  # a picture inside an SVG logo
            with DataHandler().data_open(Request(url)) as inline:
                return URLFetcherResponse(url, inline.read(), {"Content-Type": inline.headers.get_content_type()})
        raise ValueError("only gearcert's own assets are served")


@lru_cache(maxsize=1)
def _png_of(logo: RasterLogo) -> bytes:
    png = BytesIO()
    Image.frombytes("RGB", (logo.width, logo.height), zlib.decompress(logo.deflated)).save(png, "PNG")
    return png.getvalue()


class PdfWriter:
    """Writes PDFs, and holds the fonts, stylesheets and logo that they share.

    The HTML refers to the logo as `asset:logo`, and to a chart as `chart:NAME`.
    """

    def __init__(self, stylesheet: str, logo: Logo | None) -> None:
        self._fonts = Fonts()
        self._fetcher = AssetFetcher(logo)
        self._stylesheets = [CSS(string=stylesheet, url_fetcher=self._fetcher)]
        self._caches: Caches | None = None
        if isinstance(logo, VectorLogo):
            self._check_logo(logo)  # before the caches, which are for our own templates only
        raster_logo = logo if isinstance(logo, RasterLogo) else None
        self._caches = install_caches(self._stylesheets[0], self._fonts, raster_logo)

    def with_stylesheets(self, *stylesheets: str) -> "PdfWriter":
        """Return a writer with other stylesheets, and the same fonts and logo."""
        writer = copy.copy(self)
        writer._stylesheets = [CSS(string=text, url_fetcher=self._fetcher) for text in stylesheets]
        return writer

    def write(self, html: str, charts: Mapping[str, Chart], attachments: Sequence[Attachment] = ()) -> bytes:
        """Return the HTML as an unsigned PDF/A-3b file that carries the attachments."""
        self._fonts.load_for(html)
        images: dict[str, internals.Image] = {
            f"chart:{name}": ChartImage(chart, self._fonts) for name, chart in charts.items()
        }
        if self._caches and self._caches.logo:
            images[LOGO_URL] = self._caches.logo
        with _garbage_collector_paused():
            return self._write_document(self._lay_out(html, images), attachments)

    def _lay_out(self, html: str, images: dict[str, internals.Image]) -> Document:
        """Lay the HTML out in pages. WeasyPrint adds each image that it fetches to `images`."""
        source = internals.UnstyledHtml(string=html, url_fetcher=self._fetcher)
        return source.render(
            self._fonts.configuration, stylesheets=self._stylesheets, cache=images, pdf_variant=VARIANT
        )

    def _write_document(self, document: Document, attachments: Sequence[Attachment] = ()) -> bytes:
        if self._caches:
            self._caches.cache_fonts_of(document)
        pdf: bytes = document.write_pdf(pdf_variant=VARIANT, finisher=partial(_finish, attachments))
        return pdf

    def _check_logo(self, logo: VectorLogo) -> None:
        """Draw an SVG logo once, and raise `SiteError` if that fails."""
        self._fonts.load_for(logo.text)
        images: dict[str, internals.Image] = {}
        try:
            document = self._lay_out(f'<img src="{LOGO_URL}" style="width: 4cm; height: 2cm">', images)
            internals.let_errors_through(images[LOGO_URL], LOGO_URL)
            self._write_document(document)
        except RenderError as error:
            raise unusable_logo_error(error.cause) from None
        except Exception as error:
            raise unusable_logo_error("the SVG cannot be drawn, or needs another file") from error


def _finish(attachments: Sequence[Attachment], document: Document, pdf: pydyf.PDF) -> None:
    """Refuse a document that lacks a character. Otherwise add the attachments, and compress the streams."""
    for character in internals.missing_characters(document):
        raise missing_glyph_error(character)
    embed_attachments(pdf, attachments)
    for entry in pdf.objects:
        if isinstance(entry, pydyf.Stream):
            entry.extra.pop("Interpolate", None)  # PDF/A forbids it, and WeasyPrint asks for it on pictures
            if entry.compress:
                _deflate(entry)


def _deflate(stream: pydyf.Stream) -> None:
    """Compress a stream in place. pydyf would take ten times as long at zlib's slowest level to save a few per cent."""
    data = b"\n".join(item if isinstance(item, bytes) else _serialise(item) for item in stream.stream)
    is_font = "Length1" in stream.extra
    stream.stream = [_deflate_font(data) if is_font else zlib.compress(data, 4)]
    stream.extra["Filter"] = "/FlateDecode"
    stream.compress = False


def _serialise(item: Any) -> bytes:
    """Return the bytes that pydyf writes for any value: those of an array of it, without the brackets."""
    data: bytes = pydyf.Array([item]).data
    return data[1:-1]


@lru_cache(maxsize=8)
def _deflate_font(font: bytes) -> bytes:
    return zlib.compress(font)


@contextmanager
def _garbage_collector_paused() -> Iterator[None]:
    """Pause the garbage collector, which would walk a document's boxes often although all live until it is written."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
