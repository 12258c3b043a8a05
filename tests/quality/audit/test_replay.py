import pytest
from typer.testing import CliRunner

from gearcert import InputError
from gearcert.cli import app
from gearcert.domain import lengths
from gearcert.domain.quantities import Quantity
from gearcert.pipeline.measurements import held_files
from gearcert.quality.audit.replay import replay
from gearcert.quality.audit.selection import InspectionSelection
from gearcert.quality.registers.part_import import import_parts
from gearcert.quality.registers.part_list_rows import read_parts
from gearcert.standards import iso1328_2_1997
from gearcert.store.models import Event
from support.exports import TOTAL_LIMIT, bad, composite, good, header, runout
from support.people import LATER, add_customer


def replayed(plant, **selection):
    return list(replay(plant.site, plant.database, InspectionSelection(**selection)))


def register(plant, grade):
    import_parts(plant.database, read_parts(f"Part,Teeth,Module,Grade\nG-1,20,2,{grade}\n".encode()), actor="QE-1")


def differences(plant):
    (result,) = replayed(plant)
    return {each.what: (each.stored, each.today) for each in result.differences}


def test_a_result_is_replayed_with_the_profile_fields_part_and_terms_of_its_time(any_plant, monkeypatch):
    monkeypatch.setattr("gearcert.quality.audit.replay._PAGE", 2)
    any_plant.configure("[testers.default]\nscale = 0.5\nuncertainty = { total_radial_composite = 2 }")
    register(any_plant, 7)
    any_plant.take("a.csv", bad(serial=None, customer="Acme"))
    fields = {"serial": "SN-1"}
    held_files.retry(any_plant.site, any_plant.database, 1, actor="QE-1", reason="on its label", supplied=fields)
    any_plant.take("b.csv", header(measured_at=LATER) + runout())
    any_plant.take("c.csv", header(serial="SN-2", measured_at=None) + composite())
    any_plant.configure()
    register(any_plant, 4)
    add_customer(any_plant, decision_rule="guarded")
    events = any_plant.count(Event)
    assert [(each.agrees, each.replaced) for each in replayed(any_plant)] == [
        (True, True),
        (True, False),
        (True, False),
    ]
    assert any_plant.count(Event) == events


def test_a_fault_in_a_reader_shows_as_other_values(any_plant, monkeypatch):
    any_plant.take("a.csv", good())
    monkeypatch.setitem(lengths.MICROMETRES, "μm", 2.0)
    found = differences(any_plant)
    assert found["total_radial_composite: value_um"] == pytest.approx((20, 40))
    assert found["verdict"] == ("conforming", "nonconforming")


def test_a_fault_in_a_standard_shows_even_where_the_verdict_stays(any_plant, monkeypatch):
    any_plant.take("a.csv", good())
    assert CliRunner().invoke(app, ["audit", "replay"]).exit_code == 0
    monkeypatch.setitem(iso1328_2_1997.FORMULAS, Quantity.TOTAL_RADIAL_COMPOSITE, lambda module, diameter: 11.0)
    found = differences(any_plant)
    assert found["total_radial_composite: limit_um"] == pytest.approx((TOTAL_LIMIT, 22))
    assert (found["total_radial_composite: achieved_grade"], "verdict" in found) == ((6, 7), False)
    result = CliRunner().invoke(app, ["audit", "replay"])
    assert (result.exit_code, "achieved_grade: 6 -> 7" in result.stdout) == (1, True)


def test_a_file_that_is_no_longer_readable_is_listed(plant, monkeypatch):
    plant.take("a.csv", good())
    monkeypatch.delitem(lengths.MICROMETRES, "μm")
    (result,) = replayed(plant)
    assert (result.agrees, result.problem[:5]) == (False, "a.csv")


def test_a_filter_that_matches_nothing_is_no_all_clear(plant):
    plant.take("a.csv", good())
    with pytest.raises(InputError, match="lot L-9"):
        replayed(plant, lot="L-9")
