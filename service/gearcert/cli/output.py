"""Printing for the commands. Text from outside is never taken for markup or for a terminal's control codes."""

import json
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from gearcert.common.text import printable

if TYPE_CHECKING:
    from gearcert.domain.header import Header
    from gearcert.grading.characteristics import Characteristic
    from gearcert.grading.evaluation import Evaluation

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else on standard output.")]

_OPTIONAL_COLUMNS = ("Flank", "Tooth", "Machine µm", "End zone µm", "U µm", "Passes to µm")
_TEXT_COLUMNS = ("Quantity", "", "Flank", "Outcome", "Standard")


def plain(text: object) -> str:
    """Return a value as text that is safe to print on a terminal. None gives an empty string."""
    return printable("" if text is None else str(text))


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def print_json_list(values: Iterable[object]) -> None:
    """Print a JSON list with one value to a line, as they come, so that a long history is not held in memory."""
    separator = "["
    for value in values:
        sys.stdout.write(f"{separator}\n{json.dumps(value, allow_nan=False)}")
        separator = ","
    print("[]" if separator == "[" else "\n]")


def print_table(titles: Sequence[str], rows: Iterable[Sequence[object]], right: Sequence[int] = ()) -> None:
    """Print a table with aligned columns. `right` lists the columns of numbers, which are aligned to the right."""
    lines = [list(titles), *([plain(cell) for cell in row] for row in rows)]
    widths = [max(len(line[column]) for line in lines) for column in range(len(titles))]
    for line in lines:
        cells = (cell.rjust(widths[i]) if i in right else cell.ljust(widths[i]) for i, cell in enumerate(line))
        print("  ".join(cells).rstrip())


def _number(value: float | None, decimals: int) -> str:
    return "" if value is None else f"{value:.{decimals}f}"


def _cells(line: "Characteristic") -> dict[str, object]:
    """Return a line's cells, keyed by the titles of their columns."""

    def grade(number: int | None) -> str:
        return "" if number is None else f"{line.grade_prefix}{number}"

    decimals = line.decimals(3)
    limit = _number(line.limit_um, decimals)
    achieved = grade(line.achieved_grade)
    if line.reconstructed:
        # The asterisk goes on the limit if that comes from a required grade, and otherwise on the achieved grade.
        if line.required_grade is not None and line.limit_um is not None:
            limit += "*"
        else:
            achieved += "*"
    basis = f"own table, version {line.table.version}" if line.table else line.basis
    has_grade = line.required_grade is not None or line.achieved_grade is not None
    return {
        "Quantity": line.quantity.label,
        "": line.quantity.symbol + (f", k = {line.sector}" if line.sector else ""),
        "Flank": line.flank,
        "Tooth": line.tooth,
        "Value µm": _number(line.value_um, decimals),
        "Machine µm": _number(line.machine_um, 1),
        "End zone µm": _number(line.end_zone_um, 3),
        "U µm": None if line.uncertainty_um is None else f"{line.uncertainty_um:g}",
        "Limit µm": limit,
        "Passes to µm": _number(line.acceptance_limit_um, decimals),
        "Required": grade(line.required_grade),
        "Achieved": "none" if line.beyond_grades else achieved,
        "Outcome": line.outcome,
        "Standard": f"{line.standard}, {basis}" if has_grade else "",
    }


def _print_dimensions(evaluation: "Evaluation") -> None:
    from gearcert.rendering.notation import Notation
    from gearcert.rendering.size_rows import size_rows

    rows = size_rows(evaluation.dimensions, Notation(inches=evaluation.specification.inches))
    if evaluation.characteristics:
        print()
    print_table(
        ["Size", "", "Unit", "Value", "Least … greatest", "Lower", "Upper", "Outcome", "Source"],
        (
            [
                row.name,
                row.detail,
                row.unit,
                row.value,
                row.spread,
                row.lower,
                row.upper,
                row.line.outcome,
                row.line.source if row.line.value is not None else "",
            ]
            for row in rows
        ),
        right=(3, 4, 5, 6),
    )


def _print_characteristics(lines: Sequence["Characteristic"]) -> None:
    rows = [_cells(line) for line in lines]
    titles = [title for title in rows[0] if title not in _OPTIONAL_COLUMNS or any(plain(row[title]) for row in rows)]
    right = [index for index, title in enumerate(titles) if title not in _TEXT_COLUMNS]
    print_table(titles, ([row[title] for title in titles] for row in rows), right)
    if any(line.reconstructed for line in lines):
        print("\n* Reconstructed: the limit was not read from the edition's tables.")
    if "End zone µm" in titles:
        print("\nEnd zone: minus material outside the evaluation range, which may reach three times the limit.")


def print_evaluation(header: "Header", evaluation: "Evaluation") -> None:
    """Print a gear's verdict, its table of characteristics, and any findings, warnings and notes."""
    gear = " ".join(filter(None, [header.part, header.serial]))
    prefix = f"{plain(gear)}: " if gear else ""
    print(f"{prefix}{evaluation.verdict.upper()}\n")
    if evaluation.not_inspected:
        print(plain(f"Not inspected: {', '.join(map(str, evaluation.not_inspected))}."), end="\n\n")
    if evaluation.characteristics:
        _print_characteristics(evaluation.characteristics)
    if evaluation.dimensions:
        _print_dimensions(evaluation)
    decision = evaluation.specification.decision
    if decision.rule != "simple":
        print(f"\nDecision rule: {decision.rule}, with a guard band of {decision.guard_band:g} × U.")
    remarks = []
    if composite := evaluation.composite:
        eccentricity = composite.eccentricity
        angle = composite.tester_angle(eccentricity.peak_angle)
        remarks.append(f"Eccentricity {eccentricity.amplitude_um:.1f} µm at {angle:.0f}°.")
        remarks += [f"Nick of {nick.height_um:.1f} µm on tooth {nick.tooth}." for nick in composite.nicks]
    remarks += [f"Warning: {warning}" for warning in evaluation.warnings]
    remarks += [f"Note: {note}" for note in evaluation.notes]
    if remarks:
        print("", *map(plain, remarks), sep="\n")
