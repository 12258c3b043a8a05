"""The English words that a page looks up by name. All other words are in the templates."""

from gearcert.domain.quantities import Family
from gearcert.domain.traces import VALUE_KIND, MachineResults

VERDICTS = {
    "conforming": "Conforming",
    "nonconforming": "Nonconforming",
    "undecided": "Undecided",
    "incomplete": "Incomplete",
    "not-assessed": "Not assessed",
}
OUTCOMES = {
    "pass": "Pass",
    "fail": "FAIL",
    "undecided": "Undecided",
    "missing": "Missing",
    "informative": "Informative",
}
FLANKS = {"left": "Left flank", "right": "Right flank"}
KINDS = {family.value: family.label for family in Family} | {
    MachineResults.kind: "instrument's results",
    VALUE_KIND: "single values",
}
SOURCES = {"derived": "Derived", "reported": "Reported", "entered": "Entered"}
FIELDS = {"customer": "Customer", "order": "Order", "lot": "Lot", "part_name": "Name", "operator": "Operator"}
RETESTED, RELEASED_AGAIN = REASONS = "a new measurement of the gear", "the gear was released again"
"""The reasons why a certificate replaces another, for use when no person gave one."""
BASES = {
    "formula": "formula basis (the gear's actual size, unrounded)",
    "table": "table basis (means of the size ranges, rounded)",
    "rounded": "rounded basis (the gear's actual size, rounded)",
    "stated": "limits as stated on the drawing, and not from that standard's tables",
}
EDITION_BASES = {("ISO 1328:1975", "table"): "table basis (one limit for each size range)"}
"""The wording for editions whose basis differs from its description in `BASES`."""


def basis_wording(standard: str, basis: str) -> str:
    """Return the words that describe an edition's basis on the page."""
    general = BASES.get(basis, basis)
    return EDITION_BASES.get((standard, basis), general)
