"""Gears with closed-form deviations, and ways to read a finished PDF."""

import hashlib
import re
import shutil
import subprocess
from dataclasses import replace
from datetime import UTC, datetime
from functools import lru_cache
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pytest
from PIL import Image, ImageDraw
from pypdf import PdfReader

from gearcert.common.remarks import remark
from gearcert.domain.header import Header
from gearcert.domain.traces import RadialTrace, RunoutReadings, Trace
from gearcert.grading.drawing import Drawing
from gearcert.grading.evaluation import grade_traces
from gearcert.grading.specification import Origin, specify
from gearcert.rendering.content import Content, Letterhead, Source

TEETH = 37
DRAWING = Drawing(teeth=TEETH, module=2, pressure_angle=20, face_width=18, grade=8)
HEADER = Header(
    part="G-1042",
    revision="C",
    part_name="Intermediate pinion",
    serial="SN-000417",
    lot="L-0008",
    customer="Example Drives Ltd",
    order="PO-77120",
    measured_at=datetime(2026, 12, 1, 7, 30, tzinfo=UTC),
    tester="DF-1",
    master_gear="MG-7",
    operator="OP-1",
)
PROBE_HEADER = replace(
    HEADER, measured_at=datetime(2026, 12, 1, 8, 5, tzinfo=UTC), tester="RP-2", master_gear=None, operator="OP-2"
)


def picture(kind: str = "PNG", mode: str = "RGBA") -> bytes:
    image = Image.new("RGBA", (240, 240))
    ImageDraw.Draw(image).ellipse((10, 10, 230, 230), outline="#17497a", width=50)
    saved = BytesIO()
    image.convert(mode).save(saved, kind)
    return saved.getvalue()


LETTERHEAD = Letterhead("Example Gear Works", "1 Example Road\n12345 Exampleton", picture(), "A4", "Europe/Berlin")


def trace(eccentricity: float = 8, ripple: float = 2, revolutions: int = 1, points: int = 3600) -> RadialTrace:
    """The eccentricity peaks at 90°."""
    angles = np.arange(points * revolutions) * (360 / points)
    turn = np.radians(angles)
    return RadialTrace(angles, eccentricity * np.sin(turn) + ripple * np.sin(TEETH * turn))


def nicked(plain: RadialTrace, angle: float, height: float) -> RadialTrace:
    return replace(plain, values=plain.values + height * np.exp(-(((plain.angles - angle) / 0.4) ** 2)))


def readings(eccentricity: float = 7, teeth: int = TEETH) -> RunoutReadings:
    """The eccentricity peaks in the first space."""
    return RunoutReadings(eccentricity * np.cos(np.arange(teeth) * (2 * np.pi / teeth)))


def content(*traces: Trace, drawing: Drawing = DRAWING, origin: Origin = Origin.FILE, **changes: Any) -> Content:
    """By default a conforming, numbered gear from two files."""
    traces = traces or (trace(), readings())
    sources = tuple(
        Source(
            f"SN-000417-{found.kind[:3]}.csv",
            hashlib.sha256(found.kind.encode()).hexdigest(),
            HEADER if isinstance(found, RadialTrace) else PROBE_HEADER,
            (found.kind,),
        )
        for found in traces
    )
    evaluation = grade_traces(specify([drawing], origin), traces)
    issued = datetime(2026, 12, 1, 9, tzinfo=UTC)
    return replace(Content(HEADER, evaluation, traces, sources, issued, "2026-000123"), **changes)


def with_notes(gear: Content, count: int) -> Content:
    notes = tuple(remark("Remark {number}.", number=number) for number in range(count))
    return replace(gear, evaluation=replace(gear.evaluation, notes=notes))


@lru_cache(maxsize=1)
def pages(pdf: bytes) -> list[str]:
    """Each page's text, with single spaces."""
    return [re.sub(r"\s+", " ", page.extract_text()) for page in PdfReader(BytesIO(pdf)).pages]


def text(pdf: bytes) -> str:
    return " ".join(pages(pdf))


def says(pdf: bytes, words: str) -> bool:
    """Spaces do not count: a reader of PDFs has to guess them at line ends and subscripts."""
    return re.sub(r"\s", "", words) in text(pdf).replace(" ", "")


def grey_pages(pdf: bytes) -> list[np.ndarray]:
    """Each page as poppler prints it in grey."""
    if not shutil.which("pdftoppm"):
        pytest.skip("pdftoppm is not installed (Debian: poppler-utils)")
    with TemporaryDirectory() as folder:
        subprocess.run(["pdftoppm", "-gray", "-r", "60", "-", f"{folder}/page"], input=pdf, check=True)
        return [np.array(Image.open(BytesIO(path.read_bytes()))) for path in sorted(Path(folder).iterdir())]
