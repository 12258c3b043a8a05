"""The base class of all editions, and the values that its methods take and return."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from types import MappingProxyType
from typing import ClassVar, NamedTuple

from gearcert.common.errors import InputError, ScopeError
from gearcert.common.remarks import Remark
from gearcert.common.text import listed, quoted
from gearcert.domain.gear import Gear
from gearcert.domain.method import CURRENT_METHOD, MethodVersion
from gearcert.domain.quantities import Quantity
from gearcert.standards.rounding import within
from gearcert.standards.spelling import Series, Spelling


@dataclass(frozen=True)
class ToleranceCase:
    """The gear and the circumstances that a limit depends on, besides the quantity and the grade."""

    gear: Gear
    basis: str
    contact_ratio: float | None = None
    sector: int | None = None
    outside_scope_agreed: bool = False
    master_face_width: float | None = None
    against_product_gear: bool = False
    method: MethodVersion = CURRENT_METHOD

    @property
    def k(self) -> int:
        """Return the number of pitches in a sector, which is z/8 unless another is stated."""
        if self.sector is None:
            return self.gear.default_sector
        if not 1 <= self.sector < self.gear.z:
            raise ScopeError(
                f"a gear of {self.gear.z} teeth has no sector of {self.sector} pitches",
                f"Give k from 1 to {self.gear.z - 1}.",
            )
        return self.sector


@dataclass(frozen=True)
class Bound:
    """The range of one dimension that an edition covers, with the gear's own value."""

    name: str
    value: float
    low: float
    high: float
    unit: str = " mm"

    @property
    def is_kept(self) -> bool:
        """Return whether the gear's value is within the range."""
        return within(self.value, self.low, self.high)


@dataclass(frozen=True)
class FlankRules:
    """The rules by which an edition evaluates profile and helix traces.

    The defaults are those of ISO 1328-1:1995, 3.2 and 3.3.
    """

    profile_share: float = 0.92
    """The share of the active length that is evaluated, counted from its start."""
    trims_helix: bool = True
    """Whether each end of the helix is left out, by 5 % of the face width or one module, whichever is less."""
    slopes_to_ends: bool = False
    """Whether slopes reach to the tip and over the whole face, and not only over the evaluation range."""
    filtered: bool = False
    """Whether traces pass through a Gaussian filter first."""


class SectorRule(Enum):
    """How an edition defines F_pk, and for which sectors its grade holds."""

    ACROSS = auto()
    """The difference across exactly k pitches. A smaller sector over its own limit is warned of."""
    EVERY_SECTOR = auto()
    """The same difference, for every k up to half the circumference. The most unfavourable decides."""
    RANGE_INSIDE = auto()
    """The range of the cumulative curve inside any sector of k pitches."""


class ToothLimit(NamedTuple):
    """A limit in µm, and whether we reconstructed it instead of reading it from the edition's table."""

    um: float
    reconstructed: bool = True


class UngradedLimit(NamedTuple):
    """A limit that an edition gives for looking up, and that no measurement is graded against."""

    subject: str
    """What the limit applies to: the `teeth`, the `blank` or the gear `pair`."""
    name: str
    label: str
    symbol: str
    at: Callable[[int], ToothLimit | str]
    """Return the limit at a grade, either in µm or as an IT class."""
    follows: Quantity | None = None
    """The quantity whose grade it shares."""


class Edition(ABC):
    """One edition of a standard. A subclass holds its formulas, and this class the checks that all editions share."""

    name: str
    """The full name, with the year after a colon."""
    spelling: Spelling = Spelling()
    """How drawings write the edition's name and grades."""
    grades: Mapping[Quantity, Sequence[int]]
    """The quantities that have limits, each with its grades from the finest."""
    implied: tuple[Quantity, ...]
    """The quantities that a bare grade on a drawing requires."""
    bases: ClassVar[tuple[str, ...]]
    """The ways to arrive at a limit. The first is the default."""
    choices: ClassVar[Mapping[Quantity, str]] = MappingProxyType({})
    """The name of the choice that an implied quantity belongs to.

    The quantities of one choice are binding where they are measured, and at least one of them must be measured.
    """
    where_measured: ClassVar[frozenset[Quantity]] = frozenset()
    """The implied quantities that are binding where they are measured, and do not count as missing otherwise."""
    groups: ClassVar[Mapping[str, tuple[Quantity, ...]]] = MappingProxyType({})
    """The edition's own groups of quantities, each of which may have a grade of its own."""
    flank_rules: ClassVar[FlankRules] = FlankRules()
    sector_rule: ClassVar[SectorRule] = SectorRule.ACROSS
    grade_prefix: str = ""
    """The text that gearcert prints before a grade's number."""

    @abstractmethod
    def compute(self, quantity: Quantity, grade: int, case: ToleranceCase) -> float:
        """Return the limit in µm, for a quantity, grade and basis that are known to exist."""

    @abstractmethod
    def scope(self, quantity: Quantity, gear: Gear) -> Iterator[Bound]:
        """Yield the range of each dimension within which the edition gives limits for the quantity."""

    def remarks(self, quantity: Quantity, limit: float, case: ToleranceCase) -> Iterator[Remark]:
        """Yield the notes that a certificate must print beside a limit of this edition."""
        yield from ()

    def thickness_allowances_um(self, letters: str, grade: int, case: ToleranceCase) -> tuple[float, float]:
        """Return the upper and the lower allowance that the letters of a designation such as `6 FL` stand for."""
        raise InputError(f"{self.name} has no thickness letters such as {quoted(letters)}", "Give the grade alone.")

    def thickness_note(self, letters: str, grade: int, case: ToleranceCase) -> Remark:
        """Return a note on what the letters of a designation such as `6 FL` require of the tooth thickness."""
        raise InputError(f"{self.name} has no thickness letters such as {quoted(letters)}", "Give the grade alone.")

    def ungraded_limits(self, case: ToleranceCase, letters: str | None) -> Iterator[UngradedLimit]:
        """Yield the limits that `gearcert tolerance` lists besides those of the graded quantities."""
        yield from ()

    def ungraded_notes(self, case: ToleranceCase) -> Iterator[str]:
        """Yield the notes that explain the ungraded limits."""
        yield from ()

    def is_reconstructed(self, quantity: Quantity, grade: int, case: ToleranceCase) -> bool:
        """Return whether we reconstructed this limit because the edition's own table could not be read."""
        return False

    @cached_property
    def series(self) -> Series:
        """Return the series that the edition belongs to."""
        return self.spelling.series or Series.plain(self.undated_name)

    @property
    def undated_name(self) -> str:
        return self.name.partition(":")[0]

    def may_be_named(self, name: str) -> bool:
        """Return whether the name is the edition's own, its own without the year, or that of its series."""
        return name in (self.name, self.undated_name, self.series.name)

    def has_full_name(self, text: str) -> bool:
        """Return whether the text is the edition's full name, however it is spaced and punctuated."""
        publisher = self.series.name.split()[0]
        return publisher.lower() in text.lower() and re.findall(r"\d", text) == re.findall(r"\d", self.name)

    def basis(self, name: str | None) -> str:
        """Return the basis of that name, or the default for None. Raise `InputError` if the edition lacks it."""
        if name is None:
            return self.bases[0]
        if name not in self.bases:
            raise InputError(f"{self.name} has no basis {quoted(name)}", f"Use {listed(self.bases)}.")
        return name

    def quantities_for(self, subject: str | None) -> tuple[Quantity, ...]:
        """Return the quantities with limits that the name of a quantity, a family or a group stands for.

        None stands for all the quantities that are measured on each flank.
        """
        if subject is None:
            return tuple(quantity for quantity in self.grades if quantity.family.per_flank)
        group = self.groups.get(subject, ())
        return tuple(each for each in self.grades if subject in (each, each.family) or each in group)

    def has_grade(self, grade: int) -> bool:
        """Return whether any of the edition's quantities has this grade."""
        return any(grade in grades for grades in self.grades.values())

    def check_grade(self, quantity: Quantity, grade: int) -> None:
        """Raise `ScopeError` unless the edition has this grade for the quantity."""
        if quantity not in self.grades:
            raise ScopeError(
                f"{self.name} has no limits for {quantity}", f"It has them for {listed(self.grades, 'and')}."
            )
        grades = self.grades[quantity]
        if grade not in grades:
            raise ScopeError(
                f"{self.name} has no grade {grade} for {quantity.symbol}",
                f"Use one from {self.grade_prefix}{grades[0]} to {self.grade_prefix}{grades[-1]}.",
            )

    def check_bare_grade(self, grade: int) -> None:
        """Raise `ScopeError` if a grade that names no quantity would require nothing."""
        if not self.implied:
            self.check_grade(Quantity.RUNOUT, grade)  # A drawing's own rule refuses any grade.

    def grades_for(self, quantity: Quantity, case: ToleranceCase) -> Sequence[int]:
        """Return the grades that one gear can achieve in a quantity, from the finest."""
        return self.grades[quantity]

    def bounds_exceeded(self, quantity: Quantity, gear: Gear) -> list[Bound]:
        """Return the bounds of the edition's scope that the gear lies outside."""
        return [bound for bound in self.scope(quantity, gear) if not bound.is_kept]

    def limit(self, quantity: Quantity, grade: int, case: ToleranceCase) -> float:
        """Return the limit in µm. Raise `ScopeError` where the edition gives none."""
        self.check_grade(quantity, grade)
        if not case.outside_scope_agreed and (exceeded := self.bounds_exceeded(quantity, case.gear)):
            bound = exceeded[0]
            raise ScopeError(
                f"{self.name} covers {quantity.symbol} for a {bound.name} from {bound.low:g} to "
                f"{bound.high:g}{bound.unit}, and this gear's is {bound.value:g}{bound.unit}",
                'State a limit in µm, or record the customer\'s agreement with "Outside scope agreed".',
            )
        return self.compute(quantity, grade, case)
