"""The logo, and that nothing is fetched for it."""

import base64
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from io import BytesIO

import numpy as np
import pytest
from PIL import Image
from pypdf import PdfReader

from gearcert.common.errors import SiteError
from gearcert.rendering.content import Letterhead
from gearcert.rendering.renderer import Renderer
from support.specimens import content, grey_pages, picture, says, text

DISC = '<circle cx="20" cy="20" r="18"/>'


def svg(inside: str) -> bytes:
    return f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 40 40">{inside}</svg>'.encode()


def printed_with(logo: bytes) -> bytes:
    return Renderer(Letterhead(logo=logo)).render(content())


def corner(pdf: bytes) -> np.ndarray:
    page = grey_pages(pdf)[0]
    return page[: page.shape[0] // 10, -page.shape[1] // 5 :]


def pictures(pdf: bytes) -> list:
    objects = PdfReader(BytesIO(pdf)).pages[0]["/Resources"]["/XObject"].values()
    return [found.get_object() for found in objects if found["/Subtype"] == "/Image"]


@pytest.mark.parametrize("logo", [picture(), picture("PNG", "P"), picture("JPEG", "CMYK"), svg(DISC)], ids=range(4))
def test_png_jpeg_and_svg_logos_are_drawn_on_every_document_as_pdf_a_allows(logo):
    renderer = Renderer(Letterhead(logo=logo))
    for pdf in (renderer.render(content()), renderer.render(content())):
        assert (corner(pdf) < 128).mean() > 0.03
        assert all(found["/ColorSpace"] == "/DeviceRGB" for found in pictures(pdf))


def test_without_a_letterhead_its_corner_is_blank():
    assert corner(Renderer(Letterhead()).render(content())).min() == 255


def test_a_sixteen_bit_logo_keeps_its_grey():
    saved = BytesIO()
    Image.fromarray(np.full((50, 50), 100 * 257, np.uint16)).save(saved, "PNG")
    assert corner(printed_with(saved.getvalue())).min() == pytest.approx(100, abs=2)


def test_a_picture_inside_an_svg_is_drawn_without_smoothing():
    inline = base64.b64encode(picture()).decode()
    (found,) = pictures(printed_with(svg(f'<image width="40" height="40" href="data:image/png;base64,{inline}"/>')))
    assert "/Interpolate" not in found
    assert "/Interpolate" not in found["/SMask"]


@pytest.mark.parametrize(
    "logo",
    [
        b"",
        b"GIF89a",
        picture()[:400],
        b"<html/>",
        b"<svg",
        b"<svg/>",
        svg('<svg viewBox="a b"/>'),
        svg("<text y='9'>\U00050000</text>"),
    ],
    ids=range(8),
)
def test_a_logo_that_cannot_be_used_is_refused_at_the_start(logo):
    with pytest.raises(SiteError, match=r"logo cannot be used.*PNG, JPEG"):
        Renderer(Letterhead(logo=logo))


@pytest.fixture
def server():
    requests = []

    class Recorder(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_error(404)

    with HTTPServer(("127.0.0.1", 0), Recorder) as listening:
        thread = threading.Thread(target=listening.serve_forever, args=(0.01,))
        thread.start()
        yield f"http://127.0.0.1:{listening.server_port}", requests
        listening.shutdown()
        thread.join()


def test_an_svg_logo_reaches_neither_a_server_nor_a_file(server, tmp_path):
    address, requests = server
    (tmp_path / "local.png").write_bytes(picture())
    (tmp_path / "local.svg").write_bytes(svg('<text id="t" y="9">Leaked</text>'))
    places = (f"{address}/logo.png", tmp_path / "local.png", *(path.as_uri() for path in tmp_path.iterdir()))
    pdf = printed_with(svg(DISC + "".join(f'<image width="40" height="40" href="{place}"/>' for place in places)))
    assert says(pdf, "Conforming")
    assert "Leaked" not in text(pdf)
    assert pictures(pdf) == []

    for inside in (
        f'<use href="{address}/parts.svg#t"/>',
        f'<use href="{(tmp_path / "local.svg").as_uri()}#t"/>',
        f"<style>@import url({address}/style.css);</style>",
        f"<style>@font-face {{ font-family: x; src: url({address}/font.ttf) }}</style>",
    ):
        with suppress(SiteError):
            assert "Leaked" not in text(printed_with(svg(DISC + inside)))
    assert requests == []
