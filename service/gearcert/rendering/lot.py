"""The content of a lot certificate, and the grouping of its gears into sections that share their limits."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from statistics import fmean, stdev
from typing import TypeVar

from gearcert.common.remarks import Remark
from gearcert.domain.quantities import Flank, Quantity
from gearcert.domain.release import Released
from gearcert.domain.sampling import AcceptedSample
from gearcert.domain.sizes import ValueSource
from gearcert.grading.characteristics import Characteristic
from gearcert.grading.decision import Outcome
from gearcert.grading.dimensions import Dimension
from gearcert.grading.drawing import Language
from gearcert.rendering.content import Content, ListedDocument, Presentation
from gearcert.rendering.lot_sizes import SizeTerms

T = TypeVar("T")
_QUANTITY_ORDER = list(Quantity)


@dataclass(frozen=True)
class Counts:
    """The numbers of gears in a lot, each counted by its current inspection. The last four add up to `tested`."""

    tested: int
    listed: int
    rejected: int
    """The gears that are nonconforming and have no concession."""
    conceded: int
    left_out: int
    """The gears that are undecided, incomplete, not assessed or not released."""


@dataclass(frozen=True)
class Lot:
    """The facts of a lot certificate, besides its gears, that are fixed when its number is drawn.

    If it has neither a lot nor an order, the gears were selected by their serials.
    """

    lot: str | None
    order: str | None
    part: str | None
    counts: Counts
    released: Released
    language: Language = "en"
    simulated: bool = False
    sampling: AcceptedSample | None = None
    """With this the certificate covers the whole lot, and without it only the gears that it lists."""


@dataclass(frozen=True)
class LotContent:
    """Everything that a lot certificate says."""

    number: str
    issued_at: datetime
    customer: str | None
    lot: Lot
    gears: tuple[Content, ...]
    replaces: str | None = None
    replaces_because: str | None = None
    presentation: Presentation = field(default_factory=Presentation)
    heats: tuple[str, ...] = ()
    """These are stated for the lots, and not in the gears' files."""
    documents: tuple[ListedDocument, ...] = ()


@dataclass(frozen=True)
class QuantityColumn:
    """One quantity's values for all the gears of a section.

    `line` holds the terms that the gears share, such as the limit. It names a flank unless they hold for both.
    """

    line: Characteristic
    values: list[float | None]
    """The worst value of each gear, in µm."""
    sources: tuple[ValueSource, ...] = (ValueSource.DERIVED,)
    from_composite: bool = False
    """Whether the quantity is the runout, and by agreement some gear has it from the composite trace."""

    @property
    def binding(self) -> bool:
        """Return whether the quantity counts for the verdict. Only a failed sample has failed in one."""
        return self.line.outcome is Outcome.PASS

    @property
    def measured(self) -> list[float]:
        return [value for value in self.values if value is not None]

    @property
    def statistics(self) -> tuple[float, float, float, float | None]:
        """Return the minimum, the mean, the maximum and the sample standard deviation."""
        values = self.measured
        standard_deviation = stdev(values) if len(values) > 1 else None
        return min(values), fmean(values), max(values), standard_deviation

    @property
    def used(self) -> float | None:
        """Return the share of the tolerance that the worst value uses, if there is a limit."""
        limits = self.line.limits
        if limits is None:
            return None
        shares = [limits.share_used(value) for value in self.measured]
        return max((share for share in shares if share is not None), default=None)


@dataclass(frozen=True)
class Section:
    """The gears of a lot that share their part and limits, with a column for each quantity."""

    gears: list[Content]
    columns: list[QuantityColumn]
    sizes: list[list[Dimension]] = field(default_factory=list)
    """Each size or further characteristic has one line for each gear."""

    def by_cavity(self) -> list[tuple[str, int, list[tuple[float, float] | None]]]:
        """Return each of several cavities with its count of gears, and its mean and worst value in each column."""
        cavities = [gear.header.cavity for gear in self.gears]
        series = [column.values for column in self.columns]
        rows = []
        for cavity in sorted(set(filter(None, cavities)), key=lambda name: name.zfill(10)):
            own = [
                [value for value, of in zip(values, cavities, strict=True) if of == cavity and value is not None]
                for values in series
            ]
            rows.append(
                (cavity, cavities.count(cavity), [(fmean(each), max(each, key=abs)) if each else None for each in own])
            )
        return rows if len(rows) > 1 else []

    def remarks(self, of: Callable[[Content], Iterable[Remark]]) -> list[tuple[Remark, list[str]]]:
        """Return each distinct remark that `of` finds on the gears, with the serials of the gears that have it."""
        by_text: dict[str, tuple[Remark, list[str]]] = {}
        for gear in self.gears:
            for remark in of(gear):
                _, serials = by_text.setdefault(str(remark), (remark, []))
                serials.append(gear.header.serial or "")
        return list(by_text.values())


def sections(gears: Iterable[Content]) -> list[Section]:
    """Group gears by part, version of the part and limits, since statistics mean something only within such a group."""
    groups: dict[object, list[tuple[Content, dict[Characteristic, float]]]] = {}
    for gear in gears:
        worst = _worst_values(gear)
        specification = gear.evaluation.specification
        binding = frozenset(line for line in worst if line.outcome is Outcome.PASS)
        part = gear.header.part, gear.header.revision, gear.part_version, gear.header.stage.key
        key = part, specification.gear, specification.origin, specification.decision, specification.inches, binding
        sizes = frozenset(map(SizeTerms.of, gear.evaluation.dimensions))
        groups.setdefault((key, sizes), []).append((gear, worst))
    return [_section_of(group) for group in groups.values()]


def _section_of(group: Sequence[tuple[Content, dict[Characteristic, float]]]) -> Section:
    """Build a section from its gears, each given with its worst values."""
    lines = dict.fromkeys(line for _, worst in group for line in worst)
    gears = [gear for gear, _ in group]
    origins: dict[Quantity, set[tuple[Flank | None, ValueSource, bool]]] = {}
    for gear in gears:
        for line in gear.evaluation.characteristics:
            if line.value_um is not None:
                origins.setdefault(line.quantity, set()).add((line.flank, line.source, bool(gear.evaluation.runout)))
    columns = []
    for line in sorted(lines, key=_column_order):
        own = {
            (source, is_probed) for flank, source, is_probed in origins[line.quantity] if line.flank in (None, flank)
        }
        sources = tuple(source for source in ValueSource if source in dict(own))
        from_composite = line.quantity is Quantity.RUNOUT and (ValueSource.DERIVED, False) in own
        columns.append(QuantityColumn(line, [worst.get(line) for _, worst in group], sources, from_composite))
    by_terms = [{SizeTerms.of(line): line for line in gear.evaluation.dimensions} for gear in gears]
    return Section(gears, columns, [[own[terms] for own in by_terms] for terms in by_terms[0]])


def chunks(items: Sequence[T], size: int) -> list[Sequence[T]]:
    return [items[start : start + size] for start in range(0, len(items), size)]


def _column_order(line: Characteristic) -> tuple[int, int, str]:
    return _QUANTITY_ORDER.index(line.quantity), line.sector or 0, line.flank or ""


def _worst_values(gear: Content) -> dict[Characteristic, float]:
    """Return the gear's worst value for each column, keyed by the column's terms. Slopes keep their sign.

    The two flanks share a column if both were measured and their terms are the same.
    """
    common = [line for line in gear.evaluation.characteristics if not line.extra_sector]
    lines = [(_shared_terms(line), line.flank, line.value_um) for line in common]
    variants: dict[tuple[Quantity, int | None], set[Characteristic]] = {}
    flanks: dict[Characteristic, set[Flank | None]] = {}
    for terms, flank, value in lines:
        if value is not None:
            variants.setdefault((terms.quantity, terms.sector), set()).add(terms)
            flanks.setdefault(terms, set()).add(flank)
    worst: dict[Characteristic, float] = {}
    for terms, flank, value in lines:
        if value is not None:
            is_per_flank = len(variants[terms.quantity, terms.sector]) > 1 or len(flanks[terms]) == 1
            key = replace(terms, flank=flank) if is_per_flank else terms
            worst[key] = max(worst.get(key, value), value, key=abs)
    return worst


def _shared_terms(line: Characteristic) -> Characteristic:
    """Return the line without anything that differs from gear to gear."""
    bare = Characteristic(
        line.quantity, line.standard, line.basis, None, None, None, None, None, None, line.outcome, sector=line.sector
    )
    if line.outcome not in (Outcome.PASS, Outcome.FAIL):
        return bare
    return replace(
        bare,
        outcome=Outcome.PASS,  # A failed sample shares the column of those that passed.
        limit_um=line.limit_um,
        required_grade=line.required_grade,
        uncertainty_um=line.uncertainty_um,
        acceptance_limit_um=line.acceptance_limit_um,
        reconstructed=line.reconstructed,
        table=None if line.required_grade is None else line.table,
    )
