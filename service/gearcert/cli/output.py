"""What the commands print. Nobody's text is ever taken for markup or for a terminal's control codes."""

import json
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from gearcert.analysis.evaluation import Evaluation
    from gearcert.analysis.header import Header

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else on standard output.")]


def plain(text: object) -> str:
    return "".join(char if char.isprintable() else "?" for char in ("" if text is None else str(text)))


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def print_json_list(values: Iterable[object]) -> None:
    """One to a line, as they come, so that a long history needs no memory."""
    before = "["
    for value in values:
        sys.stdout.write(f"{before}\n{json.dumps(value, allow_nan=False)}")
        before = ","
    print("[]" if before == "[" else "\n]")


def print_table(titles: Sequence[str], rows: Iterable[Sequence[object]], right: Sequence[int] = ()) -> None:
    """`right` lists the columns of numbers."""
    lines = [list(titles), *([plain(cell) for cell in row] for row in rows)]
    widths = [max(len(line[column]) for line in lines) for column in range(len(titles))]
    for line in lines:
        cells = (cell.rjust(widths[i]) if i in right else cell.ljust(widths[i]) for i, cell in enumerate(line))
        print("  ".join(cells).rstrip())


def _number(value: float | None, decimals: int) -> str:
    return "" if value is None else f"{value:.{decimals}f}"


def print_evaluation(header: "Header", evaluation: "Evaluation") -> None:
    gear = " ".join(filter(None, [header.part, header.serial]))
    print(f"{plain(gear)}: " if gear else "", evaluation.verdict.upper(), "\n", sep="")
    print_table(
        ["Quantity", "", "Value µm", "Limit µm", "Required", "Achieved", "Outcome", "Standard"],
        (
            [
                line.quantity.label,
                line.quantity.symbol,
                _number(line.value_um, line.decimals(3)),
                _number(line.limit_um, line.decimals(3)),
                line.required_grade,
                "none" if line.beyond_grades else line.achieved_grade,
                line.outcome,
                f"{line.standard}, {line.basis}"
                if line.required_grade is not None or line.achieved_grade is not None
                else "",
            ]
            for line in evaluation.characteristics
        ),
        right=(2, 3, 4, 5),
    )
    said = [f"Warning: {warning}" for warning in evaluation.warnings] + [f"Note: {note}" for note in evaluation.notes]
    if composite := evaluation.composite:
        eccentricity = composite.eccentricity
        angle = composite.tester_angle(eccentricity.peak_angle)
        found = f"Eccentricity {eccentricity.amplitude_um:.1f} µm at {angle:.0f}°."
        said = [found, *(f"Nick of {nick.height_um:.1f} µm on tooth {nick.tooth}." for nick in composite.nicks), *said]
    if said:
        print("", *map(plain, said), sep="\n")
