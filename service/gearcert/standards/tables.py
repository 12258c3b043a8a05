"""A tolerance table that a shop typed from its own copy of a standard, and the edition that grades by it.

Tables are stored, and attached to certificates, by the names of these fields.
"""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

from gearcert.common.errors import InputError, MissingFieldError, ScopeError
from gearcert.common.text import listed, quoted
from gearcert.domain.gear import MM_PER_INCH, Gear
from gearcert.domain.quantities import Quantity
from gearcert.standards.edition import Bound, Edition, ToleranceCase
from gearcert.standards.rounding import NOISE

_TWO_GRADES = r"(?:[^\W\d]+ )+[0-9]{1,2} (?:(?:q|grade|f[^\W\d]{1,2}|tce|tte) )?[0-9]{1,2}\b"
"""This matches the key of `grade 8/7`, `Q8-Q10` or `Q8 (Fr 6)`, and not that of a thickness field as in `Q8 f26`."""


class Measure(StrEnum):
    """A size of the gear by which a table may be divided into steps."""

    MODULE = "module"
    DIAMETRAL_PITCH = "diametral_pitch"
    TEETH = "teeth"
    DIAMETER = "diameter"
    FACE_WIDTH = "face_width"

    @property
    def label(self) -> str:
        return self.value.replace("_", " ")

    @property
    def unit(self) -> str:
        return "" if self in (Measure.DIAMETRAL_PITCH, Measure.TEETH) else " mm"

    def of(self, gear: Gear) -> float:
        """Return the gear's own value. Raise `MissingFieldError` if it is not stated."""
        match self:
            case Measure.MODULE:
                return gear.m
            case Measure.DIAMETRAL_PITCH:
                return MM_PER_INCH / gear.m
            case Measure.TEETH:
                return gear.z
            case Measure.DIAMETER:
                return gear.d
            case Measure.FACE_WIDTH:
                return gear.b


@dataclass(frozen=True)
class Step:
    """A range of one measure. An end that is None is open."""

    measure: Measure
    low: float | None = None
    high: float | None = None
    includes_low: bool = False
    includes_high: bool = True

    def holds(self, value: float) -> bool:
        """Return whether the value is in the step. One that misses an end by floating-point noise is on that end."""
        for end, is_included in ((self.low, self.includes_low), (self.high, self.includes_high)):
            if end is not None and math.isclose(value, end, rel_tol=NOISE):
                return is_included
        return (self.low is None or value > self.low) and (self.high is None or value < self.high)

    def __str__(self) -> str:
        words = [self.measure.label]
        if self.low is not None and self.low == self.high:
            words.append(f"{self.low:g}")
        else:
            if self.low is not None:
                words.append(f"{'from' if self.includes_low else 'over'} {self.low:g}")
            if self.high is not None:
                up_to = "up to" if self.low is None else "to"
                words.append(f"{up_to if self.includes_high else 'below'} {self.high:g}")
        return " ".join(words) + self.measure.unit


def steps_in_words(steps: Iterable[Step]) -> str:
    return ", ".join(map(str, steps)) or "any size"


@dataclass(frozen=True)
class Cell:
    """One limit of a table. It holds for any value of a measure for which it has no step."""

    quantity: Quantity
    grade: int
    limit_um: float
    steps: tuple[Step, ...] = ()

    def may_apply_to(self, gear: Gear) -> bool:
        """Return whether the gear is in every step, as far as its sizes are stated."""
        for step in self.steps:
            try:
                if not step.holds(step.measure.of(gear)):
                    return False
            except MissingFieldError:
                continue
        return True


@dataclass(frozen=True)
class ToleranceTable:
    """One version of a table, or the part of it that applies to one gear."""

    name: str
    grades: dict[Quantity, tuple[int, ...]]
    """These are each quantity's grades in the whole table, from the finest."""
    cells: tuple[Cell, ...]
    optional: tuple[Quantity, ...] = ()
    """A bare grade does not require these quantities."""
    grade_prefix: str = ""
    higher_is_finer: bool = False
    version: int = 1

    @property
    def key(self) -> str:
        return table_key(self.name)

    @property
    def required(self) -> tuple[Quantity, ...]:
        """Return the quantities that a bare grade requires."""
        return tuple(quantity for quantity in self.grades if quantity not in self.optional)

    def for_gear(self, gear: Gear) -> "ToleranceTable":
        """Return the table with only the cells of the gear's steps, which grades that gear as the whole table does."""
        return replace(self, cells=tuple(cell for cell in self.cells if cell.may_apply_to(gear)))


Tables = Sequence[ToleranceTable]


@dataclass(frozen=True)
class TableUse:
    """What a line of results needs of its table in order to be printed."""

    version: int
    grade_prefix: str = ""
    higher_is_finer: bool = False
    coarsest_grade: int | None = None
    """This is the coarsest grade that the table has for the line's quantity and the gear's steps."""


def table_key(name: str) -> str:
    """Return the form in which tables' names are compared. Case, spacing, punctuation and `ANSI/` do not count."""
    words = re.findall(r"[^\W\d_]+|\d+", unicodedata.normalize("NFKC", name).casefold())
    return " ".join(words).removeprefix("ansi ")


def table_named(name: str, tables: Tables) -> ToleranceTable | None:
    key = table_key(name) if tables else None
    return next((table for table in tables if table.key == key), None)


def check_no_hidden_grade(name: str, tables: Tables) -> None:
    """Raise `InputError` for a table's name with a grade that was not read as one, as in `DIN 3963 7` or `Q8/7`."""
    for table in tables:
        if re.match(rf"{re.escape(table.key)} {_TWO_GRADES}", table_key(name)):
            raise InputError(
                f"{quoted(name, 60)} states more than one grade of the table {quoted(table.name)}",
                'State one grade for the gear, and any other under its quantity, as in "Runout grade".',
            )
    if re.search(r"[0-9][-./:][0-9]{1,2}$", name):  # That is a part of a standard, or a year.
        return
    for table in tables:
        if re.fullmatch(rf"{re.escape(table.key)} (?:q )?[0-9]{{1,2}}(?: [a-z])*", table_key(name)):
            raise InputError(
                f"{quoted(name, 60)} may be a grade of the table {quoted(table.name)}",
                f'Write the name and the grade alone, as in "{table.name} grade 7".',
            )


class TableEdition(Edition):
    """The edition whose limits are the cells of a table. Nothing is interpolated or extrapolated."""

    bases = ("table",)

    def __init__(self, table: ToleranceTable) -> None:
        self.table = table
        self.name = table.name
        self.grades = table.grades
        self.implied = table.required
        self.grade_prefix = table.grade_prefix

    def __eq__(self, other: object) -> bool:
        return isinstance(other, TableEdition) and self.table is other.table

    def __hash__(self) -> int:
        return hash(self.name)

    def scope(self, quantity: Quantity, gear: Gear) -> Iterator[Bound]:
        """Yield no bound. No agreement extends a table, since it has no formulas."""
        yield from ()

    def check_grade(self, quantity: Quantity, grade: int) -> None:
        grades = self.grades.get(quantity)
        if not grades:
            raise ScopeError(
                f"the table {quoted(self.name)} has no limits for {quantity.symbol}",
                "State a limit in µm, or add the quantity to the table.",
            )
        if grade not in grades:
            raise ScopeError(
                f"the table {quoted(self.name)} has no grade {self.grade_prefix}{grade} for {quantity.symbol}",
                f"Use {listed(f'{self.grade_prefix}{each}' for each in sorted(grades))}, or add it to the table.",
            )

    def check_bare_grade(self, grade: int) -> None:
        if not self.implied:
            raise ScopeError(
                f"every quantity of the table {quoted(self.name)} is optional, so a bare grade requires nothing",
                'Give a quantity its own grade, as in "Runout grade".',
            )

    def grades_for(self, quantity: Quantity, case: ToleranceCase) -> Sequence[int]:
        limits = self._limits(quantity, case)
        return [grade for grade in self.grades[quantity] if grade in limits]

    def compute(self, quantity: Quantity, grade: int, case: ToleranceCase) -> float:
        limits = self._limits(quantity, case)
        if grade not in limits:
            raise self._no_cell(f"grade {self.grade_prefix}{grade} of {quantity.symbol}", case.gear)
        return limits[grade]

    def use_for(self, quantity: Quantity, case: ToleranceCase) -> TableUse:
        try:
            coarsest = self.grades_for(quantity, case)[-1]
        except (InputError, LookupError):
            coarsest = None
        return TableUse(self.table.version, self.grade_prefix, self.table.higher_is_finer, coarsest)

    def _limits(self, quantity: Quantity, case: ToleranceCase) -> dict[int, float]:
        """Return the limit of each grade in the gear's steps. Raise `ScopeError` if there is none."""
        gear = case.gear
        if quantity is Quantity.SECTOR_PITCH and case.k != gear.default_sector:
            raise ScopeError(
                f"the table {quoted(self.name)} gives {quantity.symbol} for a sector of z/8 only",
                f"State a limit in µm for k = {case.k}.",
            )
        cells = [cell for cell in self.table.cells if cell.quantity is quantity and cell.may_apply_to(gear)]
        if not cells:
            raise self._no_cell(quantity.symbol, gear)
        for measure in {step.measure for cell in cells for step in cell.steps}:
            measure.of(gear)  # This refuses a gear that lacks a size on which its limit depends.
        return {cell.grade: cell.limit_um for cell in cells}

    def _no_cell(self, subject: str, gear: Gear) -> ScopeError:
        sizes = [f"{gear.z} teeth"]
        if gear.module is not None:
            sizes += [f"module {gear.m:g} mm", f"diameter {gear.d:g} mm"]
        if gear.face_width is not None:
            sizes.append(f"face width {gear.b:g} mm")
        return ScopeError(
            f"the table {quoted(self.name)} has no cell for {subject} at {listed(sizes, 'and')}",
            "Add the cell to the table, or state a limit in µm.",
        )
