"""What the register states about one revision of a part, and how two such statements differ."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, is_dataclass
from typing import Any, Self

from gearcert.analysis.characteristics import Characteristic
from gearcert.analysis.drawing import Drawing
from gearcert.analysis.evaluation import evaluate
from gearcert.analysis.specification import Origin, specify
from gearcert.errors import ScopeError
from gearcert.store import codec
from gearcert.store.models import PartVersion

Fact = str | int | float | bool


@dataclass(frozen=True)
class Difference:
    field: str
    old: Fact | None
    new: Fact | None


@dataclass(frozen=True)
class Part:
    number: str
    revision: str | None
    name: str | None
    customer: str | None
    drawing: Drawing

    @classmethod
    def of(cls, version: PartVersion) -> Self:
        return cls(version.part, version.revision, version.name, version.customer, codec.load(Drawing, version.drawing))

    def facts(self) -> dict[str, Fact]:
        """All that is stated, under flat names such as `teeth` and `runout.grade`."""
        return dict([*_flat("name", self.name), *_flat("customer", self.customer), *_flat("", self.drawing)])

    def differences_from(self, old: "Part | None") -> list[Difference]:
        before, after = old.facts() if old else {}, self.facts()
        pairs = (Difference(name, before.get(name), after.get(name)) for name in after | before)
        return [pair for pair in pairs if pair.old != pair.new]


def required_of(drawing: Drawing) -> tuple[Characteristic, ...]:
    """The limits as an inspection would apply them. Raises `InputError` if a grade has none."""
    unmeasured = evaluate(specify([drawing], Origin.REGISTER), ())
    for warning in unmeasured.warnings:
        if "reason" in warning.values and any(line.limit_um is None for line in unmeasured.characteristics):
            cause, _, remedy = str(warning.values["reason"]).partition(". ")
            raise ScopeError(cause.rstrip("."), remedy)
    return unmeasured.characteristics


def _flat(name: str, value: Any) -> Iterator[tuple[str, Fact]]:
    """By dataclass fields, so that a field added to the drawing needs no word here."""
    if value is None:
        return
    if is_dataclass(value):
        stated = {field.name: getattr(value, field.name) for field in fields(value)}
        if "quantity" in stated:  # a demand goes by its subject, whichever column came first
            name = ".".join(filter(None, [stated.pop("quantity"), stated.pop("flank", None)]))
        for key, inner in stated.items():
            yield from _flat(f"{name}.{key}" if name else key, inner)
    elif isinstance(value, tuple | list):
        for index, inner in enumerate(value, 1):
            yield from _flat(f"{name}.{index}", inner)
    elif isinstance(value, float):
        yield name, float(f"{value:.10g}")  # 0.035 mm is 35 µm, whatever the last binary digit
    else:
        yield name, value if isinstance(value, int) else str(value)
