"""Looking up a gear's limits."""

from gearcert.cli import options as o
from gearcert.cli.output import AsJson, print_json, print_table
from gearcert.errors import InputError


def tolerance(
    as_json: AsJson = False,
    teeth: o.Teeth = None,
    module: o.Module = None,
    diametral_pitch: o.DiametralPitch = None,
    helix_angle: o.HelixAngle = None,
    face_width: o.FaceWidth = None,
    standard: o.Standard = None,
    grade: o.Grade = None,
    basis: o.Basis = None,
    fields: o.Fields = None,
) -> None:
    """Print a gear's limits in µm, at one grade or at all."""
    from gearcert.analysis.limits import limits_of

    if teeth is None or not (module or diametral_pitch):
        raise InputError("limits depend on the gear's size", "Give --teeth, and --module or --diametral-pitch.")
    drawing = o.statement_from(
        fields,
        teeth=teeth,
        module=module,
        diametral_pitch=diametral_pitch,
        helix_angle=helix_angle,
        face_width=face_width,
        standard=standard,
        grade=grade,
        basis=basis,
    ).drawing
    table = limits_of(drawing)
    if as_json:
        limits = [
            {"quantity": quantity.value, "grade": grade, "limit_um": round(limit, 3)}
            for quantity, by_grade in table.limits.items()
            for grade, limit in by_grade.items()
        ]
        print_json({"standard": table.standard, "basis": table.basis, "limits": limits, "notes": table.notes})
        return
    gear = table.gear
    print(f"{table.standard}, {table.basis} basis, limits in µm")
    print(f"z = {gear.teeth}, m_n = {gear.m:g} mm, d = {gear.d:.3f} mm\n")
    grades = sorted({grade for by_grade in table.limits.values() for grade in by_grade})
    print_table(
        ["Quantity", "", *(f"Grade {grade}" if len(grades) == 1 else str(grade) for grade in grades)],
        (
            [quantity.label, quantity.symbol, *(f"{round(by_grade[g], 2):g}" if g in by_grade else "" for g in grades)]
            for quantity, by_grade in table.limits.items()
        ),
        right=range(2, 2 + len(grades)),
    )
    if table.notes:
        print("", *table.notes, sep="\n")
