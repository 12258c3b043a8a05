"""Rendering a certificate, a report or any other template as a PDF."""

import copy
import warnings
from collections.abc import Mapping, Sequence
from contextlib import nullcontext, redirect_stdout
from io import StringIO
from pathlib import Path
from typing import TYPE_CHECKING

from jinja2 import BaseLoader, Environment, FileSystemLoader, StrictUndefined

from gearcert import __version__
from gearcert.common.errors import SiteError
from gearcert.common.remarks import Remark
from gearcert.common.resources import TEMPLATES
from gearcert.grading.drawing import Language
from gearcert.rendering import figures, gear_page, markup, wording
from gearcert.rendering.attachment import Attachment
from gearcert.rendering.charts.shapes import Chart
from gearcert.rendering.content import Content, Letterhead
from gearcert.rendering.logo import read_logo
from gearcert.rendering.notation import Notation
from gearcert.rendering.template_overrides import REPORT_BAR, Overrides, Sandbox

if TYPE_CHECKING:
    from gearcert.rendering.pdf.pdf_writer import PdfWriter


class Renderer:
    """Renders PDFs, and loads the templates, stylesheet, fonts and logo only once.

    Keep one for each process, and use it from one thread.
    """

    def __init__(self, letterhead: Letterhead) -> None:
        self._letterhead = letterhead
        self._default_notation = Notation(letterhead.timezone)
        logo = None if letterhead.logo is None else read_logo(letterhead.logo)
        self._logo_ratio = logo.ratio if logo else 0
        self._templates = self._environment(Environment, FileSystemLoader(TEMPLATES))
        writer_class = _import_pdf_writer()
        self._writer = writer_class(self._stylesheet(), logo)
        self.overrides: Overrides | None = None
        self._variants: dict[tuple[Path, ...], Renderer] = {}

    def _environment(self, environment_class: type[Environment], loader: BaseLoader) -> Environment:
        templates = environment_class(
            loader=loader,
            autoescape=True,
            undefined=StrictUndefined,
            finalize=markup.printable,
            trim_blocks=True,
            lstrip_blocks=True,
            auto_reload=False,
        )
        templates.filters.update(symbols=markup.symbols, with_chart_prefix=markup.with_chart_prefix)
        templates.globals.update(letterhead=self._letterhead, version=__version__, wording=wording)
        return templates

    def _stylesheet(self) -> str:
        return self._templates.get_template("certificate.css").render(logo_ratio=self._logo_ratio)

    def overridden_by(self, folders: Sequence[Path]) -> "Renderer":
        """Return a renderer that runs the owner's current templates in the sandbox, or this one if there are none."""
        overrides = Overrides.found_in(folders)
        if not overrides.files:
            return self
        variant = self._variants.get(overrides.folders)
        if variant is None or variant.overrides != overrides:
            variant = copy.copy(self)
            variant.overrides = overrides
            variant._templates = self._environment(Sandbox, overrides.loader())
            with overrides.blamed():
                variant._writer = self._writer.with_stylesheets(variant._stylesheet(), REPORT_BAR)
            self._variants[overrides.folders] = variant
        return variant

    def notation(self, language: Language = "en", inches: bool = False) -> Notation:
        return Notation(self._letterhead.timezone, language, inches)

    def render(self, content: Content, attachments: Sequence[Attachment] = ()) -> bytes:
        """Return a certificate for a conforming gear that has a number, and otherwise a report. Both are PDF/A-3b."""
        notation = self.notation(content.language, content.evaluation.specification.inches)
        charts = figures.charts(content, self._letterhead.paper, notation)
        gearings = [gear_page.facts(content) | {"charts": dict(charts), "prefix": "", "write": notation}]
        for number, further in enumerate(content.further_gearings, 2):
            write = self.notation(content.language, further.evaluation.specification.inches)
            own = figures.charts(further, self._letterhead.paper, write)
            gearings.append(gear_page.facts(further) | {"charts": own, "prefix": f"{number}-", "write": write})
            charts |= {f"{number}-{name}": chart for name, chart in own.items()}
        values = gear_page.facts(content) | {"gearings": gearings}
        return self.render_template("certificate.html", values, notation, charts, attachments)

    def render_template(
        self,
        name: str,
        values: Mapping[str, object],
        notation: Notation | None = None,
        charts: Mapping[str, Chart] | None = None,
        attachments: Sequence[Attachment] = (),
    ) -> bytes:
        """Render a template that extends letterhead.html. That file says what a template is given and must set."""
        write = self._default_notation if notation is None else notation
        if charts is None:
            charts = {}
        with self.overrides.blamed() if self.overrides else nullcontext():
            html = self._templates.get_template(name).render(
                values,
                write=write,
                charts=charts,
                sentence=lambda remark: markup.sentence(remark, write),
                _=lambda text, **named: markup.sentence(Remark(text, named), write),
            )
            return self._writer.write(html, charts, attachments)


def _import_pdf_writer() -> "type[PdfWriter]":
    """Import the PDF writer, or raise `SiteError` if Pango is missing.

    WeasyPrint loads Pango on import. If it cannot, it prints advice of its own on standard output, which is dropped.
    """
    try:
        with redirect_stdout(StringIO()), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "HarfBuzz-Subset|No fonts configured|FontConfig cannot load")
            from gearcert.rendering.pdf.pdf_writer import PdfWriter
    except OSError as error:
        raise SiteError(
            "PDFs need the Pango library, which cannot be loaded",
            "Install it. Debian or Ubuntu: apt install libpango-1.0-0 libpangoft2-1.0-0. "
            "Fedora: dnf install pango. macOS: brew install pango.",
        ) from error
    return PdfWriter
