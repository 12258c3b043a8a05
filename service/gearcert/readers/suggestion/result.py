"""The result of `suggest`: how a file was understood, the settings that it shows, and the open questions."""

import json
import re
from dataclasses import dataclass, field, replace
from typing import Any

from gearcert.readers.profile import Profile


@dataclass(frozen=True)
class ColumnView:
    """One column as it was understood. `holds` is its role, if it has one."""

    position: int
    title: str
    unit: str | None
    holds: str | None
    least: float | None
    greatest: float | None


@dataclass(frozen=True)
class TableView:
    place: str
    rows: int
    columns: list[ColumnView]


@dataclass(frozen=True)
class Question:
    """A key that the profile needs and only a person can fill in, with an example of its value."""

    key: str
    example: object
    why: str


@dataclass
class Suggestion:
    """How a file was understood, the settings that it shows, and the questions that it leaves open."""

    format: str
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    fields: list[tuple[str, str, str | None]] = field(default_factory=list)
    """Each header line is given as its label, its value, and the field that it was taken for."""
    tables: list[TableView] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    questions: list[Question] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    """Until a person has answered these, any verdict could be on the wrong test or the wrong gear."""
    assumptions: list[str] = field(default_factory=list)
    """The settings rest on these, and nothing in the file speaks against them."""

    def toml(self, name: str) -> str:
        """Return the section of gearcert.toml for the tester `name`, with the questions as comments."""
        lines = [f"[testers.{name if re.fullmatch('[A-Za-z0-9_-]+', name) else json.dumps(name)}]"]
        lines += [f"{key} = {toml_value(value)}" for key, value in self.settings.items()]
        lines += [
            f"# {question.key} = {toml_value(question.example)}   # {question.why}" for question in self.questions
        ]
        return "\n".join(lines)

    def applied_to(self, profile: Profile) -> Profile:
        """Return the profile with the suggested settings in it."""
        changes: dict[str, Any] = {}
        for key, value in self.settings.items():
            table, _, below = key.partition(".")
            if below:
                changes[table] = changes.get(table, getattr(profile, table)) | {below: value}
            else:
                changes[key] = value
        return replace(profile, **changes)


def toml_value(value: object) -> str:
    if isinstance(value, str) and "\\" in value and "'" not in value and value.isprintable():
        return f"'{value}'"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
