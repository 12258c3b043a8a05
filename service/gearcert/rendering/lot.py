"""All that a lot certificate says, and its gears sorted into sections that share their limits."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from statistics import fmean, stdev
from typing import TypeVar

from gearcert.common.remarks import Remark
from gearcert.domain.quantities import Flank, Quantity
from gearcert.domain.release import Released
from gearcert.grading.characteristics import Characteristic
from gearcert.grading.decision import Outcome
from gearcert.grading.drawing import Language
from gearcert.rendering.content import Content, Presentation

T = TypeVar("T")
_ORDER = list(Quantity)


@dataclass(frozen=True)
class Counts:
    """Gears, each by its current inspection. The last four add up to the first."""

    tested: int
    listed: int
    rejected: int
    """Nonconforming, with no concession."""
    conceded: int
    left_out: int
    """Undecided, incomplete, not assessed, or not released."""


@dataclass(frozen=True)
class Lot:
    """What is fixed when the number is drawn, besides the gears. With neither lot nor order, serials were named."""

    lot: str | None
    order: str | None
    part: str | None
    counts: Counts
    released: Released
    language: Language = "en"
    simulated: bool = False


@dataclass(frozen=True)
class LotContent:
    number: str
    issued_at: datetime
    customer: str | None
    lot: Lot
    gears: tuple[Content, ...]
    replaces: str | None = None
    replaces_because: str | None = None
    presentation: Presentation = field(default_factory=Presentation)


@dataclass(frozen=True)
class QuantityColumn:
    """One quantity through a section's gears. `line` has its terms, and a flank unless they hold for both."""

    line: Characteristic
    values: list[float | None]
    """Each gear's worst, in µm."""

    @property
    def binding(self) -> bool:
        return self.line.outcome is Outcome.PASS

    @property
    def measured(self) -> list[float]:
        return [value for value in self.values if value is not None]

    @property
    def statistics(self) -> tuple[float, float, float, float | None]:
        """Least, mean, greatest, and the sample's standard deviation."""
        values = self.measured
        return min(values), fmean(values), max(values), stdev(values) if len(values) > 1 else None

    @property
    def used(self) -> float | None:
        """The worst value's share of the limit."""
        limits = self.line.limits
        if limits is None:
            return None
        shares = [limits.share_used(value) for value in self.measured]
        return max((share for share in shares if share is not None), default=None)


@dataclass(frozen=True)
class Section:
    gears: list[Content]
    columns: list[QuantityColumn]

    def remarks(self, of: Callable[[Content], Iterable[Remark]]) -> list[tuple[Remark, list[str]]]:
        """Each different remark, with the serials that have it."""
        found: dict[str, tuple[Remark, list[str]]] = {}
        for gear in self.gears:
            for remark in of(gear):
                found.setdefault(str(remark), (remark, []))[1].append(gear.header.serial or "")
        return list(found.values())


def sections(gears: Iterable[Content]) -> list[Section]:
    """Statistics mean something only among gears of one part, one version of it and the same limits."""
    groups: dict[object, list[tuple[Content, dict[Characteristic, float]]]] = {}
    for gear in gears:
        worst, header, terms = _worst_values(gear), gear.header, gear.evaluation.specification
        binding = frozenset(line for line in worst if line.outcome is Outcome.PASS)
        part = header.part, header.revision, gear.part_version
        key = part, terms.gear, terms.origin, terms.decision, terms.inches, binding
        groups.setdefault(key, []).append((gear, worst))
    return [
        Section(
            [gear for gear, _ in group],
            [
                QuantityColumn(line, [worst.get(line) for _, worst in group])
                for line in sorted(dict.fromkeys(line for _, worst in group for line in worst), key=_place)
            ],
        )
        for group in groups.values()
    ]


def chunks(items: Sequence[T], size: int) -> list[Sequence[T]]:
    return [items[start : start + size] for start in range(0, len(items), size)]


def _place(line: Characteristic) -> tuple[int, int, str]:
    return _ORDER.index(line.quantity), line.sector or 0, line.flank or ""


def _worst_values(gear: Content) -> dict[Characteristic, float]:
    """By their terms. Slopes keep their sign."""
    lines = [(_terms(line), line.flank, line.value_um) for line in gear.evaluation.characteristics]
    variants: dict[tuple[Quantity, int | None], set[Characteristic]] = {}
    flanks: dict[Characteristic, set[Flank | None]] = {}
    for terms, flank, value in lines:
        if value is not None:
            variants.setdefault((terms.quantity, terms.sector), set()).add(terms)
            flanks.setdefault(terms, set()).add(flank)
    worst: dict[Characteristic, float] = {}
    for terms, flank, value in lines:
        if value is not None:
            apart = len(variants[terms.quantity, terms.sector]) > 1 or len(flanks[terms]) == 1
            key = replace(terms, flank=flank) if apart else terms
            worst[key] = max(worst.get(key, value), value, key=abs)
    return worst


def _terms(line: Characteristic) -> Characteristic:
    """The line without all that differs from gear to gear."""
    bare = Characteristic(
        line.quantity, line.standard, line.basis, None, None, None, None, None, None, line.outcome, sector=line.sector
    )
    if line.outcome is not Outcome.PASS:
        return bare
    return replace(
        bare,
        limit_um=line.limit_um,
        required_grade=line.required_grade,
        uncertainty_um=line.uncertainty_um,
        acceptance_limit_um=line.acceptance_limit_um,
        reconstructed=line.reconstructed,
    )
