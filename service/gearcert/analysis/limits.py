"""All of one gear's limits, for looking up."""

from dataclasses import dataclass

from gearcert.analysis.drawing import Drawing
from gearcert.analysis.specification import gear_of
from gearcert.errors import InputError
from gearcert.gear import Gear
from gearcert.quantities import Quantity
from gearcert.standards import DEFAULT_STANDARD, edition_named
from gearcert.standards.edition import Case


@dataclass(frozen=True)
class LimitTable:
    gear: Gear
    standard: str
    basis: str
    limits: dict[Quantity, dict[int, float]]
    notes: list[str]
    """Why a quantity has no limit."""


def limits_of(drawing: Drawing) -> LimitTable:
    """At the drawing's grade, or at every grade. Raises `InputError` if there is not one limit."""
    edition = edition_named(drawing.standard or DEFAULT_STANDARD)
    case = Case(gear_of(drawing), edition.basis(drawing.basis), outside_scope_agreed=bool(drawing.outside_scope_agreed))
    limits, refusals = {}, []
    for quantity, grades in edition.grades.items():
        try:
            wanted = grades if drawing.grade is None else [drawing.grade]
            limits[quantity] = {grade: edition.limit(quantity, grade, case) for grade in wanted}
        except InputError as error:
            refusals.append(error)
    if not limits:
        raise refusals[0]
    return LimitTable(case.gear, edition.name, case.basis, limits, list(dict.fromkeys(map(str, refusals))))
