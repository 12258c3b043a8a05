import csv
import io
from datetime import date, timedelta
from pathlib import Path

import pytest
from openpyxl import Workbook

from gearcert import InputError
from gearcert.pipeline.certificates import lot_issuing
from gearcert.pipeline.certificates.lot_selection import LotSelection
from gearcert.quality.registers import gauges
from gearcert.quality.registers.calibration_gaps import CalibrationGap
from gearcert.quality.registers.gauge_lists import import_calibrations
from gearcert.quality.registers.recall import measurements_query, recall
from gearcert.readers.lists.listing import ListError
from gearcert.store.days import period, today
from gearcert.store.models import Calibration, Event
from support.exports import bad, composite, good, header, runout
from support.plant import gearcert, gearcert_json

HEADING = "Gauge,Kind,Certificate,Calibrated on,Valid until,Uncertainty\n"
DAY = date(2026, 3, 4)
MARCH = date(2026, 3, 1), date(2026, 3, 31)


def calibrate(plant, first=date(2026, 1, 1), last=date(2026, 6, 30), **changes):
    stated = {"gauge": "MG-7", "kind": "master_gear", "certificate": f"K-{first}", "actor": "QE-1"} | changes
    with plant.database.writing() as session:
        return gauges.add_calibration(session, plant.site, calibrated_on=first, valid_until=last, **stated)


def imported(plant, data, **options):
    data = data.encode() if isinstance(data, str) else data
    return import_calibrations(plant.database, plant.site, data, actor="QE-1", **options)


def recalled(plant, name="MG-7", days=MARCH):
    with plant.database.reading() as session:
        return recall(session, plant.site, name, *days)


def test_a_calibration_holds_to_the_end_of_its_last_day_in_the_sites_zone(any_plant):
    any_plant.configure(top='timezone = "Asia/Tokyo"')
    calibrate(any_plant, last=DAY)
    any_plant.take("a.csv", good(master_gear="mg 7", measured_at="2026-03-04T14:59:59Z"))
    any_plant.take("b.csv", good(master_gear="mg 7", measured_at="2026-03-04T15:00:00Z", serial="SN-2"))
    assert [each["serial"] for each in any_plant.inspections(waiting=True)] == ["SN-2"]
    assert [each.serial for each in recalled(any_plant, days=(DAY, DAY)).inspections] == ["SN-1"]
    assert calibrate(any_plant, date(2026, 3, 5)).consequences == gauges.Consequences(1, [])
    assert any_plant.inspections(waiting=True) == []


def test_released_gears_that_lose_their_calibration_are_named(any_plant):
    any_plant.take("a.csv", good(master_gear="MG-7"))
    any_plant.take("b.csv", bad(master_gear="MG-7", serial="SN-2"))
    gap = [CalibrationGap("MG-7", 1, DAY, DAY)]
    assert calibrate(any_plant, date(2026, 4, 1)).consequences.uncovered == gap
    covering = calibrate(any_plant)
    assert covering.consequences.uncovered == []
    short = calibrate(any_plant, date(2026, 2, 1), date(2026, 2, 28))
    assert short.consequences.uncovered == gap
    with any_plant.database.writing() as session:
        for record, expected in ((short, []), (covering, gap)):
            changed = gauges.void_calibration(session, any_plant.site, record.id, actor="QE-1", reason="wrong")
            assert changed.consequences.uncovered == expected
        with pytest.raises(InputError, match="void already"):
            gauges.void_calibration(session, any_plant.site, short.id, actor="QE-1", reason="wrong")


def test_the_state_follows_from_the_last_day(plant):
    now = today(plant.site.zone)
    for name, left in (("A", 31), ("B", 30), ("C", 0), ("D", -1)):
        calibrate(plant, now - timedelta(days=99), now + timedelta(days=left), gauge=name)
    assert [each["state"] for each in gearcert_json("gauges")] == ["calibrated", "due soon", "due soon", "overdue"]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"last": date(2025, 1, 1)}, "cannot last"),
        ({"first": date(2199, 1, 1), "last": date(2200, 1, 1)}, "in the future"),
        ({"gauge": "--"}, "not a valid gauge name"),
        ({"kind": "tester"}, "registered as a master gear"),
        ({"uncertainty_um": float("nan")}, "uncertainty"),
        ({"last": date(2026, 7, 1)}, "other details"),
    ],
)
def test_a_calibration_that_cannot_be_right_is_refused(plant, changes, cause):
    calibrate(plant)
    with pytest.raises(InputError, match=cause):
        calibrate(plant, **changes)


def test_a_list_is_imported_once_and_a_dry_run_leaves_nothing(any_plant):
    example = (Path(__file__).parents[3] / "examples" / "gauges.csv").read_bytes()
    assert [line.is_new for line in imported(any_plant, example, dry_run=True).lines] == [True] * 3
    assert any_plant.count(Event) == any_plant.count(Calibration) == 0
    imported(any_plant, example)
    assert [line.is_new for line in imported(any_plant, example).lines] == [False] * 3
    assert any_plant.count(Calibration) == 3


def test_a_german_workbook_is_read_with_its_units(plant):
    book = Workbook()
    book.active.append(["Prüfmittel", "Art", "Kalibrierschein", "Kalibriert am", "Gültig bis", "U [mm]"])
    book.active.append(["MG-7", "Lehrzahnrad", "K-1", date(2026, 1, 2), "01.07.2026", 0.0012])
    book.save(file := io.BytesIO())
    (line,) = imported(plant, file.getvalue()).lines
    assert line.stated == gauges.CalibrationDetails(
        "MG-7", "master_gear", "K-1", date(2026, 1, 2), date(2026, 7, 1), 1.2
    )


def test_every_wrong_row_is_named_and_nothing_is_imported(any_plant):
    rows = ["A,tester,K,2026-01-01,2026-06-30,1", "B,probe,K,2026-01-01,2026-06-30,1"]
    rows += ["C,tester,K,03/04/2026,2026-06-30,0.001", "D,tester,K,2026-07-01,2026-06-30,"]
    with pytest.raises(ListError) as caught:
        imported(any_plant, HEADING + "\n".join(rows))
    assert [(p.row, p.column) for p in caught.value.problems] == [(3, "B"), (4, "D"), (4, "F"), (5, None)]
    assert any_plant.count(Calibration) == 0


def test_a_recall_has_replaced_inspections_and_lot_certificates(any_plant):
    mine = {"master_gear": "MG-7", "customer": "Acme"}
    any_plant.take("a.csv", good(**mine), pdfs=True)
    any_plant.take("b.csv", good(serial="SN-2", master_gear="MG-8", customer="Acme"), pdfs=True)
    any_plant.take("c.csv", good(serial="SN-3", lot="L-2", master_gear="MG-7", measured_at="2026-04-01T00:00:00Z"))
    with any_plant.database.writing() as session:
        lot_issuing.certify(session, any_plant.site, LotSelection(lot="L-1"))
    any_plant.take("d.csv", bad(master_gear="MG-8", customer="Acme", measured_at="2026-03-05T08:00:00Z"))
    found = recalled(any_plant, "mg7")
    assert [(each.serial, each.inspection, each.replaced_by) for each in found.inspections] == [("SN-1", 1, 4)]
    assert [(each.is_lot, each.status) for each in found.certificates] == [(False, "withdrawn"), (True, "flagged")]
    assert (found.gears, found.customers) == (1, ["Acme"])


def test_a_recall_finds_a_gear_that_another_tester_finished_later(any_plant):
    any_plant.take("a.csv", header(tester="DF-1") + composite())
    any_plant.take("b.csv", header(tester="RO-1", measured_at="2026-05-01T08:00:00Z") + runout())
    assert [(each.inspection, each.released) for each in recalled(any_plant, "DF-1").inspections][-1] == (2, True)


def test_a_gauge_that_nothing_named_is_no_all_clear(any_plant):
    any_plant.take("a.csv", good(master_gear="MG-7"))
    with pytest.raises(InputError, match='Did you mean "MG7"'):
        recalled(any_plant, "MG-77")
    with pytest.raises(InputError, match="Swap"):
        recalled(any_plant, days=MARCH[::-1])
    assert recalled(any_plant, days=(date(2026, 5, 1), date(2026, 5, 2))).gears == 0


def test_a_recall_reads_one_range_of_each_gauge_index(plant):
    with plant.database.reading() as session:
        query = measurements_query("mg7", *period(*MARCH, plant.site.zone))
        sql = str(query.compile(session.connection(), compile_kwargs={"literal_binds": True}))
        plan = " ".join(row[-1] for row in session.connection().exec_driver_sql(f"EXPLAIN QUERY PLAN {sql}"))
    assert ("SCAN" in plan, plan.count("_key=? AND measured_at>? AND measured_at<?")) == (False, 3)


def test_the_commands_lead_from_a_void_record_to_its_recall(plant, tmp_path):
    days = "--calibrated-on", "2026-01-01", "--valid-until", "30.06.2026"
    assert gearcert("gauges", "add", "MG-7", "--kind", "master-gear", "--certificate", "K-1", *days).returncode == 0
    plant.take("a.csv", good(master_gear="MG-7", customer="=1+1"), pdfs=True)
    warning = gearcert("gauges", "void", 1, "--reason", "forged").stdout
    assert "gearcert recall MG-7 --from 2026-03-04 --to 2026-03-04" in warning
    assert "VOID: forged" in gearcert("gauges", "show", "mg7").stdout
    found = gearcert_json("recall", "MG-7", "--from", DAY, "--to", DAY, "--csv", tmp_path / "out.csv")
    (row,) = csv.DictReader(io.StringIO((tmp_path / "out.csv").read_text("utf-8-sig")))
    assert (found["customers"], row["Serial"], row["Customer"]) == (["=1+1"], "SN-1", "'=1+1")
