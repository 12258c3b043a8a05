"""Content in, PDF out."""

import warnings
from contextlib import redirect_stdout
from io import StringIO
from typing import TYPE_CHECKING

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from gearcert import __version__
from gearcert.certificates import markup, page
from gearcert.certificates.content import Content, Letterhead
from gearcert.certificates.logo import read_logo
from gearcert.certificates.notation import Notation
from gearcert.errors import SiteError
from gearcert.resources import TEMPLATES

if TYPE_CHECKING:
    from gearcert.certificates.pdf.press import Press


class Renderer:
    """Loads the template, stylesheet, fonts and logo once. Keep one for each process, and use it from one thread."""

    def __init__(self, letterhead: Letterhead) -> None:
        self._paper = letterhead.paper
        self._notation = Notation(letterhead.timezone)
        logo = None if letterhead.logo is None else read_logo(letterhead.logo)
        templates = Environment(
            loader=FileSystemLoader(TEMPLATES),
            autoescape=True,
            undefined=StrictUndefined,
            finalize=markup.printable,
            trim_blocks=True,
            lstrip_blocks=True,
            auto_reload=False,
        )
        templates.filters.update(symbols=markup.symbols, sentence=markup.sentence)
        templates.globals.update(
            letterhead=letterhead, write=self._notation, version=__version__, coarsest_grade=page.coarsest_grade
        )
        self._template = templates.get_template("certificate.html")
        stylesheet = templates.get_template("certificate.css").render(logo_ratio=logo.ratio if logo else 0)
        self._press = _load_press()(stylesheet, logo)

    def render(self, content: Content) -> bytes:
        """A certificate for a conforming gear with a number, and else a report. Both are PDF/A-3b."""
        charts = page.charts(content, self._paper, self._notation)
        html = self._template.render(
            content=content,
            certificate=page.is_certificate(content),
            measuring=lambda field: page.measuring(content, field),
            references=page.references(content.evaluation.characteristics),
            charts=charts,
        )
        return self._press.print(html, charts)


def _load_press() -> "type[Press]":
    """WeasyPrint loads Pango on import, and prints advice of its own on standard output if it cannot."""
    try:
        with redirect_stdout(StringIO()), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "HarfBuzz-Subset|No fonts configured|FontConfig cannot load")
            from gearcert.certificates.pdf.press import Press
    except OSError as error:
        raise SiteError(
            "PDFs need the Pango library, which cannot be loaded",
            "Install it. Debian or Ubuntu: apt install libpango-1.0-0 libpangoft2-1.0-0. "
            "Fedora: dnf install pango. macOS: brew install pango.",
        ) from error
    return Press
