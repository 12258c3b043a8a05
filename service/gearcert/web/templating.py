"""The Jinja environment of the web pages, and the filters that they share."""

from datetime import datetime
from typing import Any
from urllib.parse import urlencode

from fastapi import Request
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from gearcert import __version__
from gearcert.common.resources import TEMPLATES
from gearcert.site import Site


def _symbol(symbol: str) -> Markup:
    """Return a quantity's symbol, such as `F_i″`, as HTML with a true subscript."""
    letter, _, rest = symbol.partition("_")
    index = rest.rstrip("′″")
    return Markup("{}<sub>{}</sub>{}").format(letter, index, rest[len(index) :])


def _query(request: Request, **changes: Any) -> str:
    """Return this page's query string with some keys changed. A value of None or "" removes its key."""
    merged = dict(request.query_params) | changes
    parameters = {key: value for key, value in merged.items() if value not in (None, "")}
    return f"?{urlencode(parameters)}"


def environment_for(site: Site) -> Environment:
    """Create the pages' Jinja environment, which shows times in the site's time zone."""

    def when(moment: datetime | None, pattern: str = "%Y-%m-%d %H:%M") -> str:
        return moment.astimezone(site.zone).strftime(pattern) if moment else ""

    def number(value: float | None, decimals: int = 1) -> str:
        return "–" if value is None else f"{value:.{decimals}f}".replace("-", "−")

    environment = Environment(
        loader=FileSystemLoader(TEMPLATES / "web"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: "" if value is None else value,
    )
    environment.filters |= {"when": when, "number": number, "symbol": _symbol}
    environment.globals.update(version=__version__, query=_query)
    return environment
