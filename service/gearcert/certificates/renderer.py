"""Content in, PDF out."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import redirect_stdout
from io import StringIO
from typing import TYPE_CHECKING

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from gearcert import __version__
from gearcert.analysis.drawing import Language
from gearcert.certificates import figures, markup, page, wording
from gearcert.certificates.attachment import Attachment
from gearcert.certificates.charts.shapes import Chart
from gearcert.certificates.content import Content, Letterhead
from gearcert.certificates.logo import read_logo
from gearcert.certificates.notation import Notation
from gearcert.errors import SiteError
from gearcert.remarks import Remark
from gearcert.resources import TEMPLATES

if TYPE_CHECKING:
    from gearcert.certificates.pdf.press import Press


class Renderer:
    """Loads the templates, stylesheet, fonts and logo once. Keep one for each process, and use it from one thread."""

    def __init__(self, letterhead: Letterhead) -> None:
        self._letterhead = letterhead
        self._plain = Notation(letterhead.timezone)
        logo = None if letterhead.logo is None else read_logo(letterhead.logo)
        self._templates = Environment(
            loader=FileSystemLoader(TEMPLATES),
            autoescape=True,
            undefined=StrictUndefined,
            finalize=markup.printable,
            trim_blocks=True,
            lstrip_blocks=True,
            auto_reload=False,
        )
        self._templates.filters.update(symbols=markup.symbols)
        self._templates.globals.update(letterhead=letterhead, version=__version__, wording=wording)
        stylesheet = self._templates.get_template("certificate.css").render(logo_ratio=logo.ratio if logo else 0)
        self._press = _load_press()(stylesheet, logo)

    def notation(self, language: Language = "en", inches: bool = False) -> Notation:
        return Notation(self._letterhead.timezone, language, inches)

    def render(self, content: Content, attachments: Sequence[Attachment] = ()) -> bytes:
        """A certificate for a conforming gear with a number, and else a report. Both are PDF/A-3b."""
        notation = self.notation(content.language, content.evaluation.specification.inches)
        charts = figures.charts(content, self._letterhead.paper, notation)
        return self.render_template("certificate.html", page.facts(content), notation, charts, attachments)

    def render_template(
        self,
        name: str,
        values: Mapping[str, object],
        notation: Notation | None = None,
        charts: Mapping[str, Chart] | None = None,
        attachments: Sequence[Attachment] = (),
    ) -> bytes:
        """Any template that extends letterhead.html, which says what it is given and must set."""
        write, charts = notation or self._plain, charts or {}
        html = self._templates.get_template(name).render(
            values,
            write=write,
            charts=charts,
            sentence=lambda remark: markup.sentence(remark, write),
            _=lambda text, **named: markup.sentence(Remark(text, named), write),
        )
        return self._press.print(html, charts, attachments)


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
