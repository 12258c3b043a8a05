"""A program written against a release keeps working."""

from typing import Annotated, Literal

import pytest
import typer
from fastapi import APIRouter
from pydantic import Field, create_model
from typer.main import get_command

from releases import interface, kept


@pytest.mark.parametrize("release", kept.RELEASES, ids=lambda folder: folder.name)
def test_nothing_of_a_release_is_gone_or_stricter(release):
    assert interface.breaks(kept.read(release, "interface.json"), interface.describe()) == []


def breaks(describe, old, new):
    return interface.breaks(*(dict(describe(each)) for each in (old, new)))


def as_function(function):
    return interface.python_object(function, "f")


def as_command(function):
    app = typer.Typer(add_completion=False)
    app.command()(function)
    return interface.command(get_command(app), "c")


def as_settings(fields):
    schema = create_model("Settings", **fields).model_json_schema()
    return interface.fields(schema, schema, "s")


def as_answer(fields):
    router = APIRouter()
    router.get("/gear", response_model=create_model("Answer", **fields))(lambda: None)
    return interface.routes("api", [router])


@pytest.mark.parametrize("describe", [as_function, as_command])
@pytest.mark.parametrize(
    ("new", "holds"),
    [
        (lambda serial, lot="L": None, True),
        (lambda serial, lot="L", part="": None, True),
        (lambda serial: None, False),
        (lambda serial, batch="L": None, False),
        (lambda serial, lot: None, False),
        (lambda serial, lot="M": None, False),
        (lambda serial, part, lot="L": None, False),
    ],
)
def test_a_function_or_a_command_may_gain_only_what_is_optional(describe, new, holds):
    assert (not breaks(describe, lambda serial, lot="L": None, new)) is holds


def test_a_parameter_keeps_its_position():
    assert breaks(as_function, lambda a, b=1: None, lambda a, *, b=1: None) == ["f > b: position was 2, is None"]


def test_an_options_range_may_only_widen():
    def narrow(port: Annotated[int, typer.Option(max=10)] = 1): ...
    def wide(port: Annotated[int, typer.Option(max=20)] = 1): ...

    assert breaks(as_command, narrow, wide) == []
    assert breaks(as_command, wide, narrow) == ["c > --port: most was 20, is 10"]


@pytest.mark.parametrize(
    ("describe", "old", "new", "holds"),
    [
        (as_settings, (Literal["A4", "A5"], "A4"), (Literal["A4", "A5", "A3"], "A4"), True),
        (as_settings, (Literal["A4", "A5"], "A4"), (Literal["A4", "A3"], "A4"), False),
        (as_settings, (int, 1), (int, Field(1, ge=1)), False),
        (as_settings, (int | str, 1), (int, 1), False),
        (as_settings, (int, 1), (int, ...), False),
        (as_answer, (int | None, ...), (int, ...), True),
        (as_answer, (int, ...), (int | None, ...), False),
        (as_answer, (int, ...), (int, 0), False),
    ],
)
def test_what_is_taken_may_widen_and_what_is_given_may_narrow(describe, old, new, holds):
    assert (not breaks(describe, {"x": old}, {"x": new, "added": (int, 0)})) is holds


def test_a_route_that_is_gone_is_named_once():
    assert interface.breaks(dict(as_answer({"x": (int, ...)})), {}) == ["api GET /gear: gone"]
