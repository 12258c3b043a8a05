"""A site of release 0.1.0 gets the gate's tables, and the gate answers for its gears at once."""

from pathlib import Path

import pytest
from sqlalchemy.exc import DBAPIError

from gearcert.pipeline.certificates.rechecking import recheck_release_queue_in_batches
from gearcert.store.models import GearName, HeldGear, Inspection, Measurement
from support.line import Line, command, export
from support.plant import Plant

BACKUP = Path(__file__).parents[1] / "releases" / "0.1.0" / "backup.zip"


@pytest.fixture(params=["sqlite", "postgresql"])
def old_plant(request, tmp_path):
    options = ["--database", request.getfixturevalue("postgres").new_database()] if request.param != "sqlite" else []
    with Plant(tmp_path / "site") as plant:
        (plant.home / "gearcert.toml").unlink()
        command("restore", BACKUP, *options)
        yield plant


def test_every_old_gear_can_be_found_under_another_spelling(old_plant):
    assert set(old_plant.rows(GearName.part, GearName.serial)) == set(
        old_plant.rows(Inspection.part, Inspection.serial)
    )
    shipping = next(gear for gear in old_plant.inspections() if gear["may_ship"])
    fields = {"part": shipping["part"].lower(), "serial": shipping["serial"], "measured_at": "2036-01-01 08:00"}
    old_plant.take("late.csv", export(99, **fields))
    assert Line(old_plant).stops(shipping["serial"], shipping["part"]) == ["open-question"]


def test_old_holds_are_linked_to_their_gears_by_the_first_run(old_plant):
    assert "" in old_plant.rows(HeldGear.serial_key)
    before = {gear["id"]: gear["may_ship"] for gear in old_plant.inspections()}
    recheck_release_queue_in_batches(old_plant.database, old_plant.site)
    assert "" not in old_plant.rows(HeldGear.serial_key)
    assert {gear["id"]: gear["may_ship"] for gear in old_plant.inspections()} == before


def test_the_measurements_are_still_guarded(old_plant):
    assert old_plant.count(Measurement)
    with pytest.raises(DBAPIError, match="never changed"), old_plant.database.connection(writing=True) as connection:
        connection.exec_driver_sql("UPDATE measurements SET serial = 'x'")
