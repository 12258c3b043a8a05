"""An audit pack's index.html, which needs no script and no other file."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, tzinfo
from typing import IO, Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from gearcert.common.resources import TEMPLATES
from gearcert.common.text import printable
from gearcert.quality.audit.record_formatting import value_tables
from gearcert.quality.audit.timeline import Timeline

_MAX_UNFOLDED = 5


class PackIndex:
    """A builder of the index page. The timelines wait in `spool` until the list of gears above them is complete."""

    def __init__(self, spool: IO[bytes], zone: tzinfo, gears: int) -> None:
        self._spool = spool
        self._listed: list[Timeline] = []
        self._templates = Environment(
            loader=FileSystemLoader(TEMPLATES / "pack"),
            autoescape=True,
            undefined=StrictUndefined,
            finalize=_printable_value,
            trim_blocks=True,
            lstrip_blocks=True,
            auto_reload=False,
        )
        self._templates.globals.update(
            time=lambda moment: f"{moment.astimezone(zone):%Y-%m-%d %H:%M:%S %Z}",
            value_tables=value_tables,
            unfolded=gears <= _MAX_UNFOLDED,
        )

    def add(self, timeline: Timeline) -> None:
        self._listed.append(replace(timeline, entries=[]))
        text = self._templates.get_template("story.html").render(story=timeline, number=len(self._listed))
        self._spool.write(text.encode())

    def page(self, about: dict[str, Any], made_at: datetime, altered: list[str]) -> Iterator[bytes]:
        """Yield the finished page in chunks."""
        self._spool.seek(0)
        timeline_lines = (Markup(line.decode()) for line in self._spool)
        template = self._templates.get_template("index.html")
        for text in template.generate(
            about=about, made_at=made_at, altered=altered, gears=self._listed, stories=timeline_lines
        ):
            yield text.encode()


def _printable_value(value: object) -> object:
    if isinstance(value, Markup):
        return value
    return printable("" if value is None else str(value))
