"""The table of all of one gear's limits, which `gearcert tolerance` prints."""

from collections.abc import Iterator
from dataclasses import dataclass

from gearcert.common.errors import InputError, ScopeError
from gearcert.common.text import listed
from gearcert.domain.gear import Gear
from gearcert.domain.quantities import Quantity
from gearcert.grading.drawing import Drawing
from gearcert.grading.specification import gear_of
from gearcert.standards import DEFAULT_STANDARD, edition_named
from gearcert.standards.edition import Edition, ToleranceCase
from gearcert.standards.tables import TableEdition, Tables


@dataclass(frozen=True)
class LimitCell:
    """A limit in µm, or else as an IT class."""

    limit_um: float | None = None
    reconstructed: bool = False
    it_class: str | None = None


@dataclass(frozen=True)
class LimitRow:
    """The limits of one quantity."""

    name: str
    label: str
    symbol: str
    cells: dict[int, LimitCell]
    """The limit at each grade."""
    subject: str = "teeth"
    """What the limits apply to: the `teeth`, the `blank` or the gear `pair`."""
    sector: int | None = None


@dataclass(frozen=True)
class LimitTable:
    """The limits of one gear under one edition."""

    gear: Gear
    standard: str
    basis: str
    grade_prefix: str
    graded: list[LimitRow]
    """The rows of the quantities that measurements are graded against."""
    ungraded: list[LimitRow]
    notes: list[str]
    """Notes on why a quantity has no limit, and on how to read the others."""


def limits_of(drawing: Drawing, sector: int | None = None, tables: Tables = ()) -> LimitTable:
    """Return the limits at the drawing's grade, or else at every grade. Raise `InputError` if there is none at all."""
    if len(drawing.designations) > 1:
        raise InputError("several designations are given", "Look up the limits of one edition at a time.")
    edition = edition_named(drawing.standard or DEFAULT_STANDARD, tables)
    case = ToleranceCase(
        gear_of(drawing),
        edition.basis(drawing.basis),
        drawing.contact_ratio,
        sector,
        outside_scope_agreed=bool(drawing.outside_scope_agreed),
    )
    if sector is not None and Quantity.SECTOR_PITCH not in edition.grades:
        raise ScopeError(f"{edition.name} has no limits over a sector of pitches", "Leave the sector out.")
    lookup = _Lookup(edition, case, drawing, tables)
    graded = list(lookup.graded())
    if not graded:
        raise lookup.refusals[0][1]
    ungraded = list(lookup.ungraded())
    notes = list(edition.ungraded_notes(case))
    if drawing.thickness_letters and not edition.spelling.letters:
        # An edition that has no letters refuses them here.
        notes.append(str(edition.thickness_note(drawing.thickness_letters, min(graded[0].cells), case)))
    if any(edition.bounds_exceeded(Quantity(row.name), case.gear) for row in graded):
        notes.append(f"The gear is outside the scope of {edition.name}; its formulas apply by agreement.")
    if isinstance(edition, TableEdition):
        notes.append(f"The limits are from this site's own table, version {edition.table.version}.")
    return LimitTable(
        case.gear, edition.name, case.basis, edition.grade_prefix, graded, ungraded, [*lookup.reasons(), *notes]
    )


class _Lookup:
    """The look-up of a table's rows. It records why a limit cannot be had, and goes on with the others."""

    def __init__(self, edition: Edition, case: ToleranceCase, drawing: Drawing, tables: Tables) -> None:
        self._tables = tables
        self._edition = edition
        self._case = case
        self._drawing = drawing
        self.refusals: list[tuple[str, InputError]] = []

    def _grade(self, quantity: Quantity | None) -> int | None:
        """Return a quantity's own grade in this edition, or else the drawing's."""
        for demand in self._drawing.demands:
            own = demand.quantity is quantity and demand.flank is None and demand.grade is not None
            if own and (demand.standard is None or edition_named(demand.standard, self._tables) == self._edition):
                return demand.grade
        return self._drawing.grade

    def graded(self) -> Iterator[LimitRow]:
        """Yield a row for each quantity that the edition grades."""
        edition = self._edition
        case = self._case
        for quantity in (quantity for quantity in Quantity if quantity in edition.grades):
            stated = self._grade(quantity)
            try:
                cells = {
                    grade: LimitCell(
                        edition.limit(quantity, grade, case), edition.is_reconstructed(quantity, grade, case)
                    )
                    for grade in (edition.grades_for(quantity, case) if stated is None else [stated])
                }
            except InputError as error:
                self.refusals.append((quantity.symbol, error))
                continue
            sector = case.k if quantity is Quantity.SECTOR_PITCH else None
            yield LimitRow(quantity.value, quantity.label, quantity.symbol, cells, sector=sector)

    def ungraded(self) -> Iterator[LimitRow]:
        """Yield a row for each limit that the edition gives only for looking up."""
        edition = self._edition
        for item in edition.ungraded_limits(self._case, self._drawing.thickness_letters):
            stated = self._grade(item.follows)
            # A limit that follows no quantity has the grades of the single pitch.
            quantity = item.follows or Quantity.SINGLE_PITCH
            try:
                if stated is not None:
                    edition.check_grade(quantity, stated)
                grades = edition.grades[quantity] if stated is None else [stated]
                limits = {grade: item.at(grade) for grade in grades}
            except InputError as error:
                name = item.symbol.lstrip("±") or item.name.replace("_", " ")
                self.refusals.append((name, error))
                continue
            cells = {
                grade: LimitCell(it_class=limit) if isinstance(limit, str) else LimitCell(limit.um, limit.reconstructed)
                for grade, limit in limits.items()
            }
            yield LimitRow(item.name, item.label, item.symbol, cells, item.subject)

    def reasons(self) -> list[str]:
        """Return each reason for a missing limit once, with all the quantities that it applies to."""
        symbols: dict[str, list[str]] = {}
        for symbol, error in self.refusals:
            symbols.setdefault(str(error), []).append(symbol)
        return [f"No limit for {listed(names, 'and')}. {reason}" for reason, names in symbols.items()]
