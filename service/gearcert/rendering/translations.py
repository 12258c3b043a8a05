"""Translations, keyed by the English text. The English text is used wherever a translation is missing."""

import tomllib
from dataclasses import dataclass, field
from functools import cache

from gearcert.common.resources import TEMPLATES
from gearcert.grading.drawing import Language


@dataclass(frozen=True)
class Translations:
    """One language's texts, and its way of writing numbers and dates."""

    decimal_mark: str = "."
    date_format: str = "%Y-%m-%d"
    texts: dict[str, str] = field(default_factory=dict)
    values: dict[str, dict[str, str]] = field(default_factory=dict)
    """The translations of our own words that may fill a placeholder, by the placeholder's name."""


@cache
def catalogue(language: Language) -> Translations:
    """Return a language's translations, which are loaded only once."""
    if language == "en":
        return Translations()
    data = tomllib.loads((TEMPLATES / "languages" / f"{language}.toml").read_text(encoding="utf-8"))
    return Translations(data["decimal_mark"], data["date_format"], data["page"] | data["remarks"], data["values"])
