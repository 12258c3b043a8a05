"""A gear of 20 teeth and module 2 with a centre distance of 49.9/50.0, a bore and a visual check."""

from dataclasses import replace

from gearcert.domain.gauge_use import GaugeUse
from gearcert.domain.release import Released
from gearcert.domain.sizes import Size
from gearcert.grading.inspection import grade_exports
from gearcert.grading.size_drawing import SizeRequirement
from gearcert.quality.registers.part_import import import_parts
from gearcert.quality.registers.part_list_rows import PartList, read_parts
from gearcert.readers import Profile, read_export
from gearcert.rendering.content import Content, Source
from support.exports import header, runout, wave
from support.line import at

BORE = SizeRequirement(Size.OTHER, 20.0, 20.021, nominal=20.0, name="Bore", number="7")
VISUAL = SizeRequirement(Size.OTHER, unit="", name="Visual check")
GAUGES = tuple(
    GaugeUse(kind=kind, name=name, certificate="K-2026-114", calibrated_on="2026-01-05", valid_until="2027-01-05")
    for kind, name in (("tester", "DF-1"), ("tester", "RP-2"), ("master_gear", "MG-7"))
)


def absolute(mean):
    """The trace swings by ±0.010 mm."""
    rows = "".join(f"{i / 2},{mean + um / 1000:.6f}\n" for i, um in enumerate(wave()))
    return f"\nAngle (deg),Centre distance (mm)\n{rows}"


def benched(plant, language="en"):
    plant.configure("[testers.default]\nreported_values = true")
    (part,) = read_parts(b"Part number,Teeth,Module,Grade,Centre distance\nG-1,20,2,7,49.9/50.0\n").parts
    drawing = replace(part.drawing, others=(BORE, VISUAL), language=language)
    import_parts(plant.database, PartList([replace(part, drawing=drawing)]), actor="QE-1")


def measure(plant, number, distance, bore, visual="OK"):
    stated = header(serial=f"SN-{number}", measured_at=at(number).isoformat())
    plant.take(f"roll-{number}.csv", stated + absolute(distance))
    plant.take(f"bench-{number}.csv", f"{stated}Entered by,OP-7\nBore (mm),{bore}\nVisual check,{visual}\n")


def usual_gear(limits="49.9/50.0", language="en"):
    """A certificate's content from three testers: a roll test, runout, and a bore that was typed in."""
    part = read_parts(
        b"Part number,Teeth,Module,Pressure angle,Face width,Grade,Runout grade,Centre distance,Thickness tolerance\n"
        + f"G-1,20,2,20,18,7,7,{limits},DIN 3967 e26\n".encode()
    ).parts[0]
    common = {"customer": "ACME", "order": "PO-1", "revision": "C", "part_name": "Pinion"}
    files = [
        header(tester=tester, operator=f"OP-{index}", measured_at=at(index).isoformat(), **common) + lines
        for index, (tester, lines) in enumerate(
            [
                ("DF-1", "Master gear,MG-7\nMaster teeth,30\n" + absolute(49.95)),
                ("RP-2", runout()),
                ("Bench", "Entered by,OP-7\nBore (mm),20.010\n"),
            ]
        )
    ]
    exports = [read_export(file.encode(), Profile(reported_values="Bore" in file)) for file in files]
    graded = grade_exports(exports, part=replace(part.drawing, others=(BORE,)))
    assert graded.evaluation.verdict == "conforming"
    sources = tuple(
        Source(f"SN-1-{export.header.tester}.csv", "ab" * 32, export.header, kinds, b"x")
        for export, kinds in zip(exports, graded.kinds, strict=True)
    )
    released = Released(by=None, at=at(9))
    return Content(
        graded.header,
        graded.evaluation,
        graded.traces,
        sources,
        at(9),
        "2026-000123",
        language=language,
        released=released,
    )
