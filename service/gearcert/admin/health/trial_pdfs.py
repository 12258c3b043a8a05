"""Trial PDFs with the site's letterhead, in a process of their own, since a broken library may crash it."""

import json
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import astuple, replace
from datetime import UTC, datetime
from pathlib import Path

from gearcert.admin.health.findings import HealthFinding, Level
from gearcert.common.errors import GearcertError
from gearcert.site import Site

TRIAL_SECONDS = 120
SCRIPTS = "µ ″ α Łódź Шестерня 齿轮"


def check_printing(site: Site) -> list[HealthFinding]:
    """Render trial PDFs in a child process, and return its findings about rendering and fonts."""
    command = [sys.executable, "-P", "-m", __name__, str(site.home)]
    try:
        trial = subprocess.run(command, capture_output=True, errors="replace", timeout=TRIAL_SECONDS, check=False)
    except subprocess.TimeoutExpired:
        cause = f"A trial PDF took over {TRIAL_SECONDS} seconds."
        return [HealthFinding("rendering", Level.FAILED, cause, "Check the machine's load, and try without the logo.")]
    if trial.returncode:
        last_line = trial.stderr.strip().rpartition("\n")[2]
        cause = f"The renderer ended with code {trial.returncode}. {last_line:.300}".strip()
        return [HealthFinding("rendering", Level.FAILED, cause, "Install Pango and gearcert again.")]
    return [HealthFinding(check, Level(level), *words) for check, level, *words in json.loads(trial.stdout)]


def _render_trials(site: Site) -> Iterator[HealthFinding]:
    from gearcert.admin.demo.simulation import SimulatedGear, export
    from gearcert.grading.inspection import grade_exports
    from gearcert.readers import read_export
    from gearcert.rendering.content import Content
    from gearcert.rendering.renderer import Renderer

    header = {"Part number": "Trial", "Serial number": "1", "Teeth": 37, "Normal module (mm)": 2, "Required grade": 9}
    graded = grade_exports([read_export(export({**header}, SimulatedGear(37, 1).composite_table()).encode())])
    content = Content(graded.header, graded.evaluation, graded.traces, (), datetime.now(UTC), "TRIAL", simulated=True)
    check = "rendering"
    try:
        renderer = Renderer(site.letterhead())
        size = len(renderer.render(content))
        yield HealthFinding(check, Level.OK, f"A trial certificate with the site's letterhead has {size // 1024} kB.")
        check = "fonts"
        renderer.render(replace(content, header=replace(graded.header, part_name=SCRIPTS)))
        yield HealthFinding(check, Level.OK, "Latin, Greek, Cyrillic and CJK text prints.")
    except GearcertError as error:
        yield HealthFinding.of(check, error)


if __name__ == "__main__":
    print(json.dumps([astuple(finding) for finding in _render_trials(Site.read(Path(sys.argv[1])))]))
