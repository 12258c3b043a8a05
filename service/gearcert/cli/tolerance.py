"""The `tolerance` command, which looks up a gear's limits."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from gearcert.cli import options as o
from gearcert.cli.output import AsJson, print_json, print_table
from gearcert.common.errors import InputError
from gearcert.domain.gear import MM_PER_INCH

if TYPE_CHECKING:
    from gearcert.grading.limit_table import LimitCell, LimitRow, LimitTable
    from gearcert.grading.size_drawing import SizeRequirement
    from gearcert.grading.size_table import SizeTable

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
    profile_shift: Annotated[str | None, typer.Option(metavar="X", help="Profile shift coefficient.")] = None,
    thickness: Annotated[
        str | None, typer.Option(metavar="LIMITS", help='Thickness tolerance, such as cd25 or "-0.095/-0.145".')
    ] = None,
    teeth_spanned: Annotated[str | None, typer.Option(metavar="K", help="Teeth spanned, for the span.")] = None,
    ball_diameter: Annotated[str | None, typer.Option(metavar="LENGTH", help="For the size over balls.")] = None,
    pin_diameter: Annotated[str | None, typer.Option(metavar="LENGTH", help="For the size over pins.")] = None,
    master_teeth: Annotated[
        str | None, typer.Option(metavar="N", help="For the centre distance with a master.")
    ] = None,
    standard: o.Standard = None,
    grade: o.Grade = None,
    basis: o.Basis = None,
    fields: o.Fields = None,
) -> None:
    """Print a gear's limits in µm, at one grade or at all, and convert the limits of its size."""
    from gearcert.grading.limit_table import limits_of
    from gearcert.grading.size_table import sizes_of

    drawing = o.statement_from(
        fields,
        teeth=teeth,
        module=module,
        diametral_pitch=diametral_pitch,
        helix_angle=helix_angle,
        pressure_angle=pressure_angle,
        face_width=face_width,
        contact_ratio=contact_ratio,
        profile_shift=profile_shift,
        thickness_tolerance=thickness,
        teeth_spanned=teeth_spanned,
        ball_diameter=ball_diameter,
        pin_diameter=pin_diameter,
        master_teeth=master_teeth,
        standard=standard,
        grade=grade,
        basis=basis,
    ).drawing
    if drawing.teeth is None or drawing.module is None:
        raise InputError("limits depend on the gear's size", "Give --teeth, and --module or --diametral-pitch.")
    sizes = sizes_of(drawing)
    if sizes.sizes and drawing.grade is None and not drawing.standard:
        _print_sizes_alone(sizes, as_json=as_json, inches=bool(drawing.inches))
        return
    table = limits_of(drawing, sector, o.site_tables_for([drawing]))
    if as_json:
        print_json(
            {
                "standard": table.standard,
                "basis": table.basis,
                "limits": list(_json_entries(table.graded)),
                "ungraded_limits": list(_json_entries(table.ungraded)),
                "sizes": _json_sizes(sizes),
                "notes": [*table.notes, *sizes.notes],
            }
        )
    else:
        _print_limits(table)
        if sizes.sizes:
            print()
            _print_sizes(sizes, inches=bool(drawing.inches))


def _print_sizes_alone(sizes: "SizeTable", *, as_json: bool, inches: bool) -> None:
    if as_json:
        no_limits: dict[str, object] = {"standard": None, "basis": None, "limits": [], "ungraded_limits": []}
        print_json(no_limits | {"sizes": _json_sizes(sizes), "notes": sizes.notes})
    else:
        _print_sizes(sizes, inches=inches)


def _json_sizes(table: "SizeTable") -> list[dict[str, object]]:
    return [
        {"quantity": size.quantity.value, "unit": size.unit}
        | {
            name: None if (mm := getattr(size, name)) is None else round(mm, 6)
            for name in ("nominal", "lower", "upper")
        }
        for size in table.sizes
    ]


def _print_sizes(table: "SizeTable", *, inches: bool) -> None:
    unit, mm_per_unit, decimals = ("in", MM_PER_INCH, 5) if inches else ("mm", 1.0, 3)

    def figures(size: "SizeRequirement") -> Iterator[str]:
        allowances = (
            None if size.nominal is None or limit is None else limit - size.nominal
            for limit in (size.lower, size.upper)
        )
        for mm in (size.nominal, size.lower, size.upper, *allowances):
            yield "" if mm is None else f"{mm / mm_per_unit:z.{decimals}f}"

    titles = [f"Size, {unit}", "Nominal", "Lower", "Upper", "Lower allowance", "Upper allowance"]
    print_table(titles, ([size.label, *figures(size)] for size in table.sizes), right=range(1, 6))
    print("", *table.notes, sep="\n")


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
