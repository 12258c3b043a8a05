"""Parts with gearings, operations or a sampling plan, on a line that makes no PDF unless a test asks for it."""

import json

from gearcert.proof.verifying import verify
from gearcert.quality.audit.verify_history import verify_history
from gearcert.store.job_queue import Step
from support.exports import composite, header
from support.line import at, command

PASS, FAIL = 10, 25
"""F_i″ is twice the eccentricity. Its limit is 38.4 µm at grade 7, and 54.3 µm at grade 8."""


def import_part(line, columns, *rows):
    """Register G-1, with 20 teeth of module 2. Each row holds the cells of these further columns."""
    path = line.plant.home / "parts.csv"
    cells = "".join(f"G-1,20,2,{row}\n" for row in rows)
    path.write_text(f"Part number,Teeth,Normal module,{columns}\n{cells}", "utf-8")
    command("parts", "import", path)
    settle(line)


def measure(line, minute, eccentricity=PASS, *, trace=composite, **fields):
    """Take in a test from this minute. No two minutes have the same readings."""
    stated = {"customer": "ACME", "measured_at": at(minute).isoformat()} | fields
    content = header(**stated) + trace(eccentricity + minute / 100)
    line.plant.take(f"{minute}.csv", content)


def settle(line):
    line.plant.work((Step.READ, Step.RECHECK))


def stops_of(line, serial="SN-1"):
    """Return the kinds of stop on any of the gear's current inspections."""
    return {stop["kind"] for each in line.plant.inspections(serial=serial) for stop in each["stops"]}


def shipping(line):
    """Return the serials of the gears that may ship."""
    settle(line)
    return {each["serial"] for each in line.plant.inspections() if each["may_ship"]}


def lot_state(lot="L-1"):
    return json.loads(command("lots", "show", lot, "--json"))["sampling"]["state"]


def assert_provable(line):
    """Make the PDFs that are due, and check them and the history."""
    line.work()
    for pdf in (*line.plant.certificates(), *line.plant.reports()):
        result = verify(pdf.read_bytes())
        assert result.ok, (pdf.name, result.problems)
    assert [each for each in verify_history(line.plant.site).findings if each.kind != "checkpoints-missing"] == []
    command("audit", "replay")
