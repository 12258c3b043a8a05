"""Computed styles that last from one document to the next, where WeasyPrint would work each out again.

Only for our own templates. WeasyPrint changes the styles of footnotes, list markers, flex items and the like as it
lays them out, and an owner's templates may hold any of these.
"""

from dataclasses import dataclass
from typing import Any

import weasyprint.css
from weasyprint.css import StyleFor

MOST_STYLES = 1000
"""All our templates together have a few hundred."""


@dataclass(frozen=True, eq=False)
class StyleCacheEntry:
    """The attribute `kept` of a style that lasts. Unlike the style, it can be a key."""

    style: Any


def _keep(style: Any) -> Any:
    for each in (style, style.anonymous_style):  # the second is that of the element's text
        each.kept = StyleCacheEntry(each)
    return style


def keep_styles(stylesheet: Any) -> None:
    """For documents that have this stylesheet and no other."""
    stylesheet.kept_styles = {}


class _StyleFor(StyleFor):  # type: ignore[misc]
    def set_computed_styles(
        self, element: Any, parent: Any, root: Any = None, pseudo_type: Any = None, **more: Any
    ) -> None:
        super().set_computed_styles(element, parent, root, pseudo_type, **more)
        styles = getattr(self._sheets[0][0], "kept_styles", None) if len(self._sheets) == 1 else None
        if styles is None or pseudo_type or not hasattr(element, "tag") or element.get("style"):
            return
        fresh = self._computed_styles[element, None]
        above = getattr(fresh.parent_style, "kept", None)
        if above is None and parent is not None:
            return
        # A kept style holds on to its declared values, so no other can come by their ids. Only `lang` is the HTML's.
        declared = fresh.cascaded.items()
        key = above, *((name, value if name == "lang" else id(value), weight) for name, (value, weight) in declared)
        if key not in styles and len(styles) < MOST_STYLES:
            styles[key] = _keep(fresh)
        self._computed_styles[element, None] = styles.get(key, fresh)


def install() -> None:
    """A document with any other stylesheet is styled as ever."""
    weasyprint.css.StyleFor = _StyleFor
