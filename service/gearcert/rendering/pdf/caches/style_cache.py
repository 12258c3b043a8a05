"""A cache of computed styles that lasts from one document to the next, where WeasyPrint would work each out again.

It serves only our own templates. WeasyPrint changes the styles of footnotes, list markers, flex items and the like as
it lays them out, and an owner's templates may hold any of these.
"""

from dataclasses import dataclass
from typing import Any

import weasyprint.css
from weasyprint.css import StyleFor

MAX_STYLES = 1000
"""All our templates together have a few hundred."""


@dataclass(frozen=True, eq=False)
class StyleCacheEntry:
    """A hashable handle of a cached style, which holds it as its attribute `cache_entry`."""

    style: Any


def install(stylesheet: Any) -> None:
    """Cache the styles of documents that have this stylesheet and no other. All others are styled as usual."""
    stylesheet.cached_styles = {}
    weasyprint.css.StyleFor = _CachingStyleFor


class _CachingStyleFor(StyleFor):  # type: ignore[misc]
    """Replaces an element's new style by a cached one that has the same parent and the same declarations."""

    def set_computed_styles(
        self, element: Any, parent: Any, root: Any = None, pseudo_type: Any = None, **options: Any
    ) -> None:
        super().set_computed_styles(element, parent, root, pseudo_type, **options)
        cache = getattr(self._sheets[0][0], "cached_styles", None) if len(self._sheets) == 1 else None
        if cache is None or pseudo_type or not hasattr(element, "tag") or element.get("style"):
            return
        style = self._computed_styles[element, None]
        parent_entry = getattr(style.parent_style, "cache_entry", None)
        if parent_entry is None and parent is not None:
            return
        # A cached style holds on to its declared values, so no other value can come by their ids.
        # Only `lang` comes from the HTML, and so is a new object in each document.
        declarations = (
            (name, value if name == "lang" else id(value), weight) for name, (value, weight) in style.cascaded.items()
        )
        key = parent_entry, *declarations
        if key not in cache and len(cache) < MAX_STYLES:
            _mark_as_cached(style)
            cache[key] = style
        self._computed_styles[element, None] = cache.get(key, style)


def _mark_as_cached(style: Any) -> None:
    style.cache_entry = StyleCacheEntry(style)
    text_style = style.anonymous_style
    text_style.cache_entry = StyleCacheEntry(text_style)
