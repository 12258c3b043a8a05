"""The `tolerance` command, which looks up a gear's limits."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from gearcert.cli import options as o
from gearcert.cli.output import AsJson, print_json, print_table
from gearcert.common.errors import InputError

if TYPE_CHECKING:
    from gearcert.grading.limit_table import LimitCell, LimitRow, LimitTable

HEADINGS = {"teeth": "Quantity", "blank": "Blank", "pair": "Gear pair"}


def tolerance(
    as_json: AsJson = False,
    teeth: o.Teeth = None,
    module: o.Module = None,
    diametral_pitch: o.DiametralPitch = None,
    helix_angle: o.HelixAngle = None,
    pressure_angle: Annotated[str | None, typer.Option(metavar="DEG", help="Normal pressure angle, for f_pb.")] = None,
    face_width: o.FaceWidth = None,
    contact_ratio: Annotated[
        str | None, typer.Option(metavar="RATIO", help="Total contact ratio with the master gear, for F_i′ and f_i′.")
    ] = None,
    sector: Annotated[
        int | None, typer.Option(metavar="K", min=1, help="Pitches in the sector of F_pk; by default z/8.")
    ] = None,
    standard: o.Standard = None,
    grade: o.Grade = None,
    basis: o.Basis = None,
    fields: o.Fields = None,
) -> None:
    """Print a gear's limits in µm, at one grade or at all."""
    from gearcert.grading.limit_table import limits_of

    drawing = o.statement_from(
        fields,
        teeth=teeth,
        module=module,
        diametral_pitch=diametral_pitch,
        helix_angle=helix_angle,
        pressure_angle=pressure_angle,
        face_width=face_width,
        contact_ratio=contact_ratio,
        standard=standard,
        grade=grade,
        basis=basis,
    ).drawing
    if drawing.teeth is None or drawing.module is None:
        raise InputError("limits depend on the gear's size", "Give --teeth, and --module or --diametral-pitch.")
    table = limits_of(drawing, sector, o.site_tables_for([drawing]))
    if as_json:
        print_json(
            {
                "standard": table.standard,
                "basis": table.basis,
                "limits": list(_json_entries(table.graded)),
                "ungraded_limits": list(_json_entries(table.ungraded)),
                "notes": table.notes,
            }
        )
    else:
        _print_limits(table)


def _json_entries(rows: list["LimitRow"]) -> Iterator[dict[str, object]]:
    for row in rows:
        for grade, cell in row.cells.items():
            yield {
                "quantity": row.name,
                "subject": row.subject,
                "grade": grade,
                "limit_um": None if cell.limit_um is None else round(cell.limit_um, 3),
                "it_class": cell.it_class,
                "sector": row.sector,
                "reconstructed": cell.reconstructed,
            }


def _print_limits(table: "LimitTable") -> None:
    gear = table.gear
    rows = [*table.graded, *table.ungraded]
    grades = sorted({grade for row in rows for grade in row.cells})
    has_asterisks = any(cell.reconstructed for row in rows for cell in row.cells.values())
    padding = " " if has_asterisks else ""  # It keeps the digits in line with those before an asterisk.
    title_prefix = "Grade " if len(grades) == 1 else ""
    titles = [f"{title_prefix}{table.grade_prefix}{grade}{padding}" for grade in grades]

    lines: list[list[str]] = []
    for subject, heading in HEADINGS.items():
        section = [row for row in rows if row.subject == subject]
        if section:
            lines += [[""] * (2 + len(grades)), [heading, "", *titles]]
            for row in section:
                label = row.label if row.sector is None else f"{row.label}, k = {row.sector}"
                lines.append([label, row.symbol, *(_format_cell(row.cells.get(grade), padding) for grade in grades)])

    print(f"{table.standard}, {table.basis} basis, limits in µm")
    width = "" if gear.face_width is None else f", b = {gear.face_width:g} mm"
    print(f"z = {gear.teeth}, m_n = {gear.m:g} mm, d = {gear.d:.3f} mm{width}\n")
    print_table(lines[1], lines[2:], right=range(2, 2 + len(grades)))
    legend = ["* Reconstructed from the standard's formulas, not read from its tables."] if has_asterisks else []
    if legend or table.notes:
        print("", *legend, *table.notes, sep="\n")


def _format_cell(cell: "LimitCell | None", padding: str) -> str:
    if cell is None:
        return ""
    text = cell.it_class if cell.limit_um is None else f"{round(cell.limit_um, 2):g}"
    return f"{text}{'*' if cell.reconstructed else padding}"
