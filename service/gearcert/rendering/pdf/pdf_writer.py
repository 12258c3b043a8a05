"""From HTML to PDF/A, with nothing fetched from outside."""

import copy
import gc
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache, partial
from typing import Any
from urllib.request import DataHandler, Request

import pydyf
from weasyprint import CSS, HTML
from weasyprint.urls import URLFetcherResponse

from gearcert.common.errors import RenderError
from gearcert.rendering.attachment import Attachment
from gearcert.rendering.charts.shapes import Chart
from gearcert.rendering.logo import Logo, RasterLogo, VectorLogo, unusable
from gearcert.rendering.pdf.caches import line_cache, style_cache
from gearcert.rendering.pdf.embedding import embed
from gearcert.rendering.pdf.fonts import Fonts, UsedFonts
from gearcert.rendering.pdf.images import ChartImage, LogoImage

LOGO_URL = "asset:logo"
VARIANT = "pdf/a-3b"

style_cache.install()
line_cache.install()


class OwnAssets:
    """A URL fetcher that can open neither a file nor a connection."""

    _fail_on_errors = False

    def __init__(self, logo: Logo | None) -> None:
        self._logo = logo

    def __call__(self, url: str) -> Any:
        if url == LOGO_URL and isinstance(self._logo, VectorLogo):
            return URLFetcherResponse(url, self._logo.svg, {"Content-Type": "image/svg+xml"})
        if url.startswith("data:"):  # a picture inside an SVG logo
            with DataHandler().data_open(Request(url)) as inline:
                return URLFetcherResponse(url, inline.read(), {"Content-Type": inline.headers.get_content_type()})
        raise ValueError("only gearcert's own assets are served")


class PdfWriter:
    """Holds all that documents share. HTML reaches the logo as `asset:logo`, and a chart as `chart:NAME`."""

    def __init__(self, stylesheet: str, logo: Logo | None) -> None:
        self._fonts = Fonts()
        self._assets = OwnAssets(logo)
        self._stylesheets = [CSS(string=stylesheet, url_fetcher=self._assets)]
        self._images: dict[str, object] = {LOGO_URL: LogoImage(logo)} if isinstance(logo, RasterLogo) else {}
        if isinstance(logo, VectorLogo):
            self._prove(logo)
        style_cache.keep_styles(self._stylesheets[0])

    def restyled(self, *stylesheets: str) -> "PdfWriter":
        """With other stylesheets, and the same fonts and logo."""
        press = copy.copy(self)
        press._stylesheets = [CSS(string=text, url_fetcher=self._assets) for text in stylesheets]
        return press

    def print(self, html: str, charts: Mapping[str, Chart], attachments: Sequence[Attachment] = ()) -> bytes:
        self._fonts.provide_for(html)
        images = self._images | {f"chart:{name}": ChartImage(chart, self._fonts) for name, chart in charts.items()}
        with _collector_paused():
            return _write(self._lay_out(html, images), attachments)

    def _lay_out(self, html: str, images: dict[str, Any]) -> Any:
        source = HTML(string=html, url_fetcher=self._assets)
        # The browser-like default styles give every element several pseudo-elements. Ours says all that it needs.
        source._ua_stylesheets = lambda *_: []
        return source.render(
            self._fonts.configuration, stylesheets=self._stylesheets, cache=images, pdf_variant=VARIANT
        )

    def _prove(self, logo: VectorLogo) -> None:
        """Draw an SVG once with its errors let through. WeasyPrint only logs them, and leaves the logo out."""
        self._fonts.provide_for(logo.text)
        images: dict[str, Any] = {}
        try:
            document = self._lay_out(f'<img src="{LOGO_URL}" style="width: 4cm; height: 2cm">', images)
            image = images[LOGO_URL]
            image.draw = lambda stream, width, height, _: image._svg.draw(
                stream, width, height, LOGO_URL, image._context
            )
            _write(document)
        except RenderError as error:
            raise unusable(error.cause) from None
        except Exception as error:
            raise unusable("the SVG cannot be drawn, or needs another file") from error


def _write(document: Any, attachments: Sequence[Attachment] = ()) -> bytes:
    document.fonts = UsedFonts()
    pdf: bytes = document.write_pdf(pdf_variant=VARIANT, finisher=partial(_finish, attachments))
    return pdf


def _finish(attachments: Sequence[Attachment], document: Any, pdf: Any) -> None:
    document.fonts.check_complete()
    embed(pdf, attachments)
    for entry in pdf.objects:
        if isinstance(entry, pydyf.Stream):
            entry.extra.pop("Interpolate", None)  # PDF/A forbids it, and pictures inside an SVG ask for it
            if entry.compress:
                _deflate(entry)


def _deflate(stream: Any) -> None:
    """pydyf always compresses at zlib's slowest level, which takes ten times as long to save a few per cent."""
    data = b"\n".join(item if isinstance(item, bytes) else pydyf._to_bytes(item) for item in stream.stream)
    is_font = "Length1" in stream.extra
    stream.stream = [_deflated_font(data) if is_font else zlib.compress(data, 4)]
    stream.extra["Filter"] = "/FlateDecode"
    stream.compress = False


@lru_cache(maxsize=8)
def _deflated_font(font: bytes) -> bytes:
    return zlib.compress(font)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A document's boxes all live until it is written. Collecting them once, afterwards, saves walking them often."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
