"""The warnings and notes that go with a result."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Remark:
    """A warning or a note. Wording and values are kept apart, so that a stored one can be printed in any language."""

    text: str
    values: dict[str, int | float | str] = field(default_factory=dict)

    def __str__(self) -> str:
        return self.text.format_map(self.values)


def remark(text: str, /, **values: int | float | str) -> Remark:
    """Make a remark. `text` must be a literal format string, and whatever came from a file goes in `values`."""
    return Remark(text, values)
