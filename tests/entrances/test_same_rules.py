"""The web and the command line call one function for each operation, so they follow the same rules."""

import ast
import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

import gearcert
from gearcert import InputError, cli
from gearcert.quality.registers.part_import import import_parts
from gearcert.quality.registers.part_list_rows import read_parts
from gearcert.store.models import Correction, Event, LotFlag
from support.exports import bad, good
from support.people import LATER
from support.web import Web

MANUAL = "[release]\nmanual = true"
LONG_REASON = "as agreed " * 60 + "by all"


def command(*arguments):
    return CliRunner().invoke(cli.app, list(arguments))


class CommandLine:
    """Each method says whether the operation was accepted."""

    def __init__(self, plant):
        self.plant = plant

    def _run(self, *arguments):
        result = command(*arguments)
        assert result.exception is None or isinstance(result.exception, InputError), result.exception
        return result.exit_code == 0

    def correct(self, inspection, **fields):
        assignments = [f"{name}={value}" for name, value in fields.items()]
        return self._run("correct", inspection["serial"], *assignments, "--by", "QE-1", "--reason", "checked")

    def release(self, inspection, reason):
        return self._run("release", inspection["serial"], "--by", "QE-1", "--reason", reason)

    def withdraw(self, inspection):
        return self._run("withdraw", inspection["certificate"], "--by", "QE-1", "--reason", "cracked")

    def regrade(self, reason):
        return self._run("parts", "reassess", "G-1", "--reason", reason)

    def search(self, first, last):
        return self._run("inspections", "--since", first, "--until", last)


class Pages:
    def __init__(self, plant):
        self.plant = plant
        self._client = Web(plant).logged_in("admin")

    def _accepted(self, response):
        assert response.status_code in (200, 400)
        self.plant.work()
        return response.status_code == 200

    def correct(self, inspection, **fields):
        return self._accepted(self._client.submit(f"/gears/{inspection['id']}/correct", reason="checked", **fields))

    def release(self, inspection, reason):
        return self._accepted(self._client.submit(f"/gears/{inspection['id']}/release", reason=reason))

    def withdraw(self, inspection):
        return self._accepted(self._client.submit(f"/gears/{inspection['id']}/withdraw", reason="cracked"))

    def regrade(self, reason):
        return self._accepted(self._client.submit("/parts/reassess", part="G-1", reason=reason, confirmed="on"))

    def search(self, first, last):
        return self._accepted(self._client.get("/search", params={"from": first, "to": last}))


@pytest.fixture(params=[CommandLine, Pages])
def entrance(request):
    return request.param


def test_a_correction_that_changes_nothing_is_accepted_and_leaves_an_uncertified_gear_alone(plant, entrance):
    plant.take("a.csv", bad())
    before = plant.inspections()
    assert entrance(plant).correct(before[0], lot="L-1")
    assert (plant.inspections(), plant.count(Correction)) == (before, 0)


def test_a_field_that_keeps_its_value_is_no_correction_and_flags_no_lot(plant, entrance):
    plant.take("a.csv", good(), pdfs=True)
    assert command("lots", "certify", "--lot", "L-1").exit_code == 0
    assert entrance(plant).correct(plant.inspections()[0], lot="L-1", operator="OP-2")
    assert (list(map(json.loads, plant.rows(Correction.fields))), plant.count(LotFlag)) == ([{"operator": "OP-2"}], 0)


def test_a_reason_that_is_only_recorded_may_be_of_any_length(plant, entrance):
    plant.configure(MANUAL)
    plant.take("a.csv", good())
    assert entrance(plant).release(plant.inspections()[0], f"{LONG_REASON}\n")
    assert ("gear released", LONG_REASON) in plant.rows(Event.action, Event.reason)


def test_a_reason_that_a_certificate_may_print_has_at_most_500_characters(plant, entrance):
    plant.take("a.csv", good())
    import_parts(plant.database, read_parts(b"Part number,Teeth,Module,Grade\nG-1,20,2,8\n"), actor="QE-1")
    office = entrance(plant)
    assert not office.regrade("x" * 501)
    assert office.regrade("x" * 500)
    assert len(plant.inspections(replaced_too=True)) == 2


def test_a_replaced_inspection_can_be_withdrawn_only_while_its_certificate_is_valid(plant, entrance):
    plant.configure(MANUAL)
    plant.take("a.csv", good())
    office = entrance(plant)
    assert office.release(plant.inspections()[0], "")
    plant.take("b.csv", good(measured_at=LATER))
    certified, retest = plant.inspections(replaced_too=True)
    assert (certified["certificate_status"], retest["released"]) == ("valid", None)

    assert office.withdraw(certified)
    assert office.release(retest, "")
    assert not office.withdraw(certified)
    assert [each["certificate_status"] for each in plant.inspections(replaced_too=True)] == ["withdrawn", "valid"]


def test_a_period_may_reach_the_ends_of_the_calendar_and_may_not_end_before_it_starts(plant, entrance):
    plant.configure(top='timezone = "Asia/Tokyo"')
    office = entrance(plant)
    assert office.search("0001-01-01", "9999-12-31")
    assert not office.search("2026-03-05", "2026-03-04")


def test_a_search_for_a_replaced_certificate_leads_to_its_inspection(plant):
    plant.take("a.csv", good(), pdfs=True)
    number = plant.inspections()[0]["certificate"]
    plant.take("b.csv", good(measured_at=LATER), pdfs=True)

    current_only = command("inspections", "--certificate", number, "--json")
    assert (json.loads(current_only.stdout), "--all" in current_only.stderr) == ([], True)
    with_replaced = command("inspections", "--certificate", number, "--json", "--all")
    assert ([each["id"] for each in json.loads(with_replaced.stdout)], with_replaced.stderr) == ([1], "")
    page = Web(plant).logged_in("viewer").get("/search", params={"certificate": number})
    assert (page.url.params["replaced"], 'href="/gears/1"' in page.text) == ("on", True)


def test_no_entrance_calls_a_method_of_a_database_session():
    """import-linter keeps SQLAlchemy out of them, and cannot see a look-up such as `session.get`."""
    package = Path(gearcert.__file__).parent
    files = [*package.glob("cli/**/*.py"), *package.glob("web/**/*.py")]
    uses = [
        f"{file.relative_to(package)}:{node.lineno}"
        for file in files
        for node in ast.walk(ast.parse(file.read_text("utf-8")))
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name) and node.value.id == "session"
    ]
    assert files
    assert uses == []
