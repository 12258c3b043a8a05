"""The tolerances of the standards. Each edition is one module, and is listed in `EDITIONS`."""

from gearcert.common.errors import InputError
from gearcert.common.text import listed, quoted
from gearcert.domain.gear import Gear
from gearcert.domain.quantities import Quantity
from gearcert.standards.adoptions import with_editions_for_adoptions
from gearcert.standards.edition import Edition, ToleranceCase
from gearcert.standards.iso1328_1_1995 import Iso1328Part1Of1995
from gearcert.standards.iso1328_1_2013 import Iso1328Part1Of2013
from gearcert.standards.iso1328_2_1997 import Iso1328Part2Of1997
from gearcert.standards.iso1328_2_2020 import Iso1328Part2Of2020
from gearcert.standards.iso1328_1975 import Iso1328Of1975
from gearcert.standards.own_rule import OwnRule
from gearcert.standards.tables import TableEdition, Tables, table_named

EDITIONS: dict[str, Edition] = {
    edition.name: edition
    for edition in (
        Iso1328Part2Of1997(),
        Iso1328Part1Of1995(),
        Iso1328Of1975(),
        Iso1328Part2Of2020(),
        Iso1328Part1Of2013(),
    )
}
DEFAULT_STANDARD = Iso1328Part2Of1997.name


def edition_named(name: str, tables: Tables = ()) -> Edition:
    """Return the edition of this name, however it is spaced and punctuated.

    Raise `InputError` unless exactly one fits.
    """
    if name in EDITIONS:
        return EDITIONS[name]
    name = with_editions_for_adoptions(name)
    for edition in EDITIONS.values():
        if edition.has_full_name(name):
            return edition
    if meant := editions_meant_by(name):
        raise InputError(
            f"the standard {quoted(name)} could be {listed(edition.name for edition in meant)}",
            "Add the year of the edition that the drawing means.",
        )
    if table := table_named(name, tables):
        return TableEdition(table)
    known = listed([*EDITIONS, *(table.name for table in tables)])
    raise InputError(f"the standard {quoted(name)} is not known", f"Use {known}.")


def editions_meant_by(name: str) -> list[Edition]:
    """Return the editions that a name may mean: one for a full name, several for `ISO 1328-1`, or none."""
    return [edition for edition in EDITIONS.values() if edition.may_be_named(name)]


def edition_for(name: str, tables: Tables = ()) -> Edition:
    """Return the edition or the table that a specification names.

    Any other name is a drawing's own rule, with limits in µm only.
    """
    if name in EDITIONS:
        return EDITIONS[name]
    table = table_named(name, tables)
    return TableEdition(table) if table else OwnRule(name, [each.name for each in tables])


def quantity_named(name: str) -> Quantity:
    """Return the quantity with this JSON name. Raise `InputError` if there is none."""
    try:
        return Quantity(name)
    except ValueError:
        raise InputError(f"the quantity {quoted(name)} is not known", f"Use {listed(Quantity)}.") from None


def tolerance(
    standard: str,
    quantity: str,
    grade: int,
    gear: Gear,
    *,
    basis: str | None = None,
    contact_ratio: float | None = None,
    sector: int | None = None,
) -> float:
    """Return the limit in µm of one quantity at one grade, on the edition's default basis unless another is named.

    Raise `ScopeError`, which is a `ValueError`, outside the standard's scope.
    """
    edition = edition_named(standard)
    return edition.limit(
        quantity_named(quantity), grade, ToleranceCase(gear, edition.basis(basis), contact_ratio, sector)
    )
