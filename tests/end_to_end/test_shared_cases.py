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
        ("limits-in-header/german.csv", "nonconforming"),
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


@pytest.mark.parametrize(("profile", "verdict"), [("", "incomplete"), ('records = "test radius"', "nonconforming")])
def test_a_gear_that_is_under_its_test_radius_does_not_conform(shared, plant, profile, verdict):
    case = shared / "cases" / "size-not-judged"
    plant.configure(f"[testers.default]\n{profile}")
    command("parts", "import", case / "parts.csv")
    plant.take("g.csv", (case / "inbox" / "g.csv").read_bytes())
    assert Line(plant).gear("1", "PG-4848")["verdict"] == verdict


def test_the_real_wheel_fails_on_the_machines_span(shared, plant):
    command("parts", "import", shared / "cases" / "drawing-words" / "wheel-z52-parts.csv")
    for suffix in ("mka", "mew"):
        plant.take(f"wheel.{suffix}", (shared / "samples" / "klingelnberg" / f"wheel-z52.{suffix}").read_bytes())
    (gear,) = plant.inspections()
    (span,) = (each for each in gear["characteristics"] if each["quantity"] == "span")
    assert (span["value"], span["source"], span["outcome"], gear["verdict"]) == (
        16.972,
        "reported",
        "fail",
        "nonconforming",
    )


def test_an_agma_number_is_refused(shared, plant):
    with pytest.raises(InputError, match="Q10 is ambiguous"):
        command("parts", "import", shared / "cases" / "agma-q-number" / "parts.csv")
