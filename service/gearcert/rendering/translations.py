"""Translations, keyed by the English text. English needs none, and stands in for whatever one lacks."""

import tomllib
from dataclasses import dataclass, field
from functools import cache

from gearcert.common.resources import TEMPLATES
from gearcert.grading.drawing import Language


@dataclass(frozen=True)
class Translations:
    decimal_mark: str = "."
    date_format: str = "%Y-%m-%d"
    texts: dict[str, str] = field(default_factory=dict)
    values: dict[str, dict[str, str]] = field(default_factory=dict)
    """For a placeholder's name, the words of ours that may fill it."""


@cache
def catalogue(language: Language) -> Translations:
    if language == "en":
        return Translations()
    read = tomllib.loads((TEMPLATES / "languages" / f"{language}.toml").read_text(encoding="utf-8"))
    return Translations(read["decimal_mark"], read["date_format"], read["page"] | read["remarks"], read["values"])
