"""The figures under profile and helix traces. They are drawn with the chart, so that each stands under its trace."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from gearcert.domain.quantities import Quantity
from gearcert.grading.characteristics import Characteristic
from gearcert.grading.decision import Outcome
from gearcert.rendering.charts.shapes import Areas, Label, Lines, Shape, ShapeRole, rectangle
from gearcert.rendering.notation import Notation

ROW_HEIGHT = 9.0
_WIDEST_BOX = 46


@dataclass(frozen=True)
class FigureRow:
    """One row of the table under the traces.

    `cell` formats a line for the place under its trace, and `limit` formats it for the column of limits. Both take the
    number of decimals. The leading row of a quantity is the one that holds its value.
    """

    quantity: Quantity
    name: str
    cell: Callable[[Characteristic, int], str]
    limit: Callable[[Characteristic, int], str]
    leading: bool = False


def rows_for(quantity: Quantity, lines: Sequence[Characteristic], write: Notation) -> Iterator[FigureRow]:
    """Yield a quantity's row of values, then a row for each further figure that any of its lines has."""
    name = f"{quantity.symbol}, {write.deviation_unit}"
    yield FigureRow(
        quantity, name, lambda line, decimals: write.figure(line.value_um, decimals), write.limit, leading=True
    )
    if any(line.machine_um is not None for line in lines):
        yield FigureRow(quantity, write.say("Instrument"), lambda line, _: write.figure(line.machine_um), lambda *_: "")
    if any(line.end_zone_um is not None for line in lines):
        yield FigureRow(
            quantity,
            write.say("End zone"),
            lambda line, decimals: write.figure(line.end_zone_um, decimals),
            lambda line, decimals: write.figure(line.end_zone_limit_um, decimals),
        )
    if any(write.achieved(line) != "–" or line.required_grade is not None for line in lines):
        yield FigureRow(
            quantity, write.say("Grade"), lambda line, _: write.achieved(line), lambda line, _: write.required(line)
        )


def cell_shapes(
    row: FigureRow, line: Characteristic, left: float, right: float, top: float, write: Notation
) -> Iterator[Shape]:
    """Yield the shapes of one cell. A failing value is white on black, and an undecided one is framed."""
    role = ShapeRole.VALUE if row.leading else ShapeRole.AXIS
    inset = max(2, (right - left - _WIDEST_BOX) / 2)
    box = rectangle(left + inset, top + 0.7, right - inset, top + ROW_HEIGHT - 0.3)
    if row.leading and line.outcome is Outcome.FAIL:
        role = ShapeRole.ON_ALARM
        yield Areas(ShapeRole.ALARM, [box])
    elif row.leading and line.outcome is Outcome.UNDECIDED:
        yield Lines(ShapeRole.VALUE, list(zip(box, [*box[1:], box[0]], strict=True)))
    yield Label(role, (left + right) / 2, baseline(top), row.cell(line, write.decimals(line)))


def baseline(top: float) -> float:
    """Return the baseline of the text in a row that starts at `top`."""
    return top + ROW_HEIGHT - 2.1
