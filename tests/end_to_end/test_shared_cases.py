"""The reference inputs that release 0.1.0 gets wrong, with the results that their README gives."""

import json

import pytest
from typer.testing import CliRunner

from gearcert import InputError, cli
from support.line import Line, command

MKA = ("--standard", "ISO 1328-1:1995", "--grade", "7")


def evaluate(path, *options):
    result = CliRunner().invoke(cli.app, ["evaluate", str(path), "--json", *options], catch_exceptions=False)
    return json.loads(result.stdout)


@pytest.mark.parametrize(
    ("name", "verdict"),
    [
        ("limits-in-header/inch.csv", "nonconforming"),
        ("repeated-limit-dropped/limit-15.0-once.csv", "nonconforming"),
        ("flank-ends/tip-cut.csv", "incomplete"),
        ("flank-ends/helix-cut.csv", "incomplete"),
        ("sectors/1975.csv", "nonconforming"),
        ("sectors/1995.csv", "conforming"),
        ("sectors/2013.csv", "nonconforming"),
        ("limits-1975/gear.csv", "nonconforming"),
        ("mka-tip-relief-zone/tip-plus-40.mka", "nonconforming"),
        ("mka-twist-heading/with-twist.mka", "conforming"),
        ("mka-twist-heading/with-topography.mka", "conforming"),
    ],
)
def test_a_file_gets_its_right_verdict(shared, name, verdict):
    assert evaluate(shared / "cases" / name, *(MKA if name.endswith(".mka") else ()))["verdict"] == verdict


def test_a_size_that_is_not_graded_is_named_and_the_rejected_gear_waits(shared, plant):
    case = shared / "cases" / "size-not-judged"
    command("parts", "import", case / "parts.csv")
    plant.take("g.csv", (case / "inbox" / "g.csv").read_bytes(), pdfs=True)
    gear = Line(plant).gear("1", "PG-4848")
    assert (gear["may_ship"], plant.certificates()) == (False, [])
    assert {"Test radius", "Size over pins", "Nick height"} <= set(gear["not_inspected"])


def test_an_agma_number_is_refused(shared, plant):
    with pytest.raises(InputError, match="Q10 is ambiguous"):
        command("parts", "import", shared / "cases" / "agma-q-number" / "parts.csv")
