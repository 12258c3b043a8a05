"""Nothing is numbered, sent or fetched while a held file or a calibration puts its gear in doubt."""

import io
import json
from datetime import date

import pytest
from openpyxl import Workbook
from sqlalchemy import delete

from gearcert import InputError
from gearcert.pipeline.certificates.rechecking import recheck_release_queue_in_batches
from gearcert.pipeline.delivery import planning
from gearcert.pipeline.measurements import held_files
from gearcert.quality.registers import gauges
from gearcert.store.job_queue import Step
from gearcert.store.models import Certificate, DeliveryAttempt, HeldGear
from support.line import command, decide, export
from support.outside import register
from support.plant import pdf_text
from support.web import Web


def unreadable(minutes=10, **changes):
    """A failed retest whose readings have no unit."""
    return export(25, minutes, **changes).replace(" (µm)", "")


def as_workbook(text):
    workbook, file = Workbook(), io.BytesIO()
    for row in text.splitlines():
        workbook.active.append(row.split(","))
    workbook.save(file)
    return file.getvalue()


def calibrate(plant, certificate="K-1"):
    days = {"calibrated_on": date(2026, 1, 1), "valid_until": date(2026, 12, 1)}
    with plant.database.writing() as session:
        gauges.add_calibration(
            session, plant.site, gauge="MG-7", kind="master_gear", certificate=certificate, actor="QE-1", **days
        )


@pytest.mark.parametrize(
    "retest",
    [
        unreadable(),
        unreadable(serial="sn-01"),
        as_workbook(unreadable()),
        export(24, 5, serial="SN-0") + "\n" + unreadable(),
    ],
    ids=["text", "another spelling", "a workbook", "the second gear of a long file"],
)
@pytest.mark.parametrize("order", ["pass first", "retest first", "together"])
def test_a_held_retest_stops_the_gear_in_whichever_order_they_come(line, retest, order):
    files = [("a", export(10, 0), None), ("b", retest, None)]
    with line.nothing_leaves():
        if order == "together":
            line.put_together(files)
        else:
            for name, content, _ in files if order == "pass first" else files[::-1]:
                line.put(name, content)
                line.plant.work((Step.READ,))
    assert line.stops()[0] == "held-file"


@pytest.mark.parametrize("order", [1, -1])
def test_the_gear_goes_on_by_itself_when_the_held_file_is_dismissed(any_line, order):
    any_line.put_together([("a", export(10, 0), None), ("b", unreadable(), None)][::order])
    any_line.work()
    held_files.dismiss(any_line.plant.database, [1], actor="QE-1", reason="a set-up run")
    any_line.work()
    assert (any_line.stops(), any_line.numbered(), any_line.sent()) == ([], 1, 1)


def test_a_held_file_stops_no_other_gear_and_none_that_was_measured_again(line):
    line.take("a.csv", unreadable(), written=10)
    line.take("b.csv", export(9, 20), written=20)
    line.take("c.csv", export(8, 0, serial="SN-2"), written=0)
    line.take("d.csv", export(7, 0, serial="1"), written=0)
    assert [gear["may_ship"] for gear in line.plant.inspections()] == [True] * 3


def test_the_doubt_lasts_while_a_retried_file_waits_to_be_read(any_line):
    any_line.put_together([("a", export(10, 0), 0), ("b", unreadable(), 10)])
    any_line.plant.work((Step.READ,))
    held_files.queue_all_for_retry(any_line.plant.database, actor="QE-1")
    any_line.plant.work((Step.RECHECK, Step.CERTIFY))
    assert (any_line.plant.held(), any_line.stops(), any_line.numbered()) == ([], ["held-file"], 0)


def test_the_doubt_lasts_while_the_rest_of_a_cut_off_file_waits_to_be_read(line):
    line.put_together([("a", export(10, 0), 0), ("b", export(25, 10)[:4000], 10)])
    line.plant.work((Step.READ,))
    line.put("b", export(25, 10), 11)
    line.plant.work((Step.RECHECK, Step.CERTIFY))
    assert (line.plant.held(), line.stops(), line.numbered()) == ([], ["held-file"], 0)
    line.work()
    assert (line.stops(), line.numbered()) == (["not-conforming"], 0)


def test_a_hold_from_before_the_upgrade_stops_its_gear_before_and_after_it_is_linked(any_line):
    any_line.put_together([("a", export(10, 0), 0), ("b", as_workbook(unreadable()), 10)])
    any_line.plant.work((Step.READ,))
    with any_line.plant.database.writing() as session:
        session.execute(delete(HeldGear))
        session.add(HeldGear(serial_key="", part_key="", hold_id=1))  # as the migration leaves it
    assert any_line.stops() == ["held-file"]
    recheck_release_queue_in_batches(any_line.plant.database, any_line.plant.site)
    assert (any_line.stops(), "sn1." in any_line.plant.rows(HeldGear.serial_key)) == (["held-file"], True)


def test_a_calibration_releases_no_gear_whose_retest_is_held(line):
    calibrate(line.plant)
    decide("gauges", "void", 1)
    line.take("a.csv", export(10, 0, master_gear="MG-7"))
    with line.nothing_leaves():
        line.take("b.csv", unreadable())
        calibrate(line.plant, "K-2")
    assert line.stops() == ["held-file", "not-released"]


def test_a_correction_certifies_no_gear_whose_retest_is_held(line):
    line.take("a.csv", export(10, 0))
    with line.nothing_leaves():
        line.take("b.csv", unreadable())
        decide("correct", "SN-1", "order=PO-2")
    assert line.stops() == ["held-file", "not-released"]
    decide("held", "dismiss", 1)
    assert (line.stops(), line.gear()["order"], line.sent()) == ([], "PO-2", 2)


@pytest.mark.parametrize("per_lot", [False, True])
def test_a_delivery_asks_again_at_the_last_moment_and_goes_out_when_the_doubt_ends(any_line, per_lot):
    plant = any_line.plant
    plant.configure(f"[release]\nper_gear_pdfs = {str(not per_lot).lower()}")
    register(plant, "ACME", delivery="manual")
    any_line.take("a.csv", export(10, 0))
    if per_lot:
        command("lots", "certify", "--lot", "L-1")
    with plant.database.writing() as session:
        planning.deliver(session, [session.get_one(Certificate, 1)], actor="QE-1")
    with any_line.nothing_leaves():
        any_line.take("b.csv", unreadable())
        any_line.take("c.csv", export(9, 0, serial="SN-2", customer=None, lot="L-2", per_gear_pdfs="no"))
    (waiting,) = json.loads(command("deliveries", "--json"))["deliveries"]
    assert ('"b.csv" is held' in waiting["problem"], plant.count(DeliveryAttempt)) == (True, 1)
    held_files.dismiss(plant.database, [1], actor="QE-1", reason="a set-up run")
    any_line.work()
    assert any_line.sent() == 1


def test_nobody_outside_fetches_a_certificate_that_is_in_doubt(line):
    line.take("a.csv", export(10, 0))
    line.take("b.csv", unreadable())
    web = Web(line.plant)
    ((number, token),) = line.plant.rows(Certificate.number, Certificate.status_token)
    refusal = web.logged_in("customer", "ACME").get(f"/portal/{number}/pdf")
    assert (refusal.status_code, "reviewing" in refusal.text, "b.csv" in refusal.text) == (400, True, False)
    assert "is reviewing this certificate" in web.anonymous().get(f"/status/{token}").text
    assert web.with_token().get(f"/api/certificates/{number}/pdf").status_code == 409
    with pytest.raises(InputError, match="may be a retest"):
        command("deliver", number)


def test_voiding_a_calibration_stops_its_released_gears_until_another_covers_them(any_line):
    calibrate(any_line.plant)
    any_line.put("a.csv", export(10, 0, master_gear="MG-7"))
    any_line.plant.work((Step.READ,))
    with any_line.nothing_leaves():
        assert "Warning: released gears" in decide("gauges", "void", 1)
    viewer = Web(any_line.plant).logged_in("viewer")
    assert any_line.stops() == ["no-calibration"]
    assert "Released gears without a calibration" in viewer.get("/").text
    assert "May not ship" in viewer.get("/gears/1").text

    calibrate(any_line.plant, "K-2")
    any_line.work()
    text = pdf_text(any_line.plant.certificates()[0])
    assert (any_line.stops(), any_line.sent(), "K-2" in text, "K-1" in text) == ([], 1, True, False)
    assert "Released gears without a calibration" not in viewer.get("/").text


def test_registering_a_gauge_does_not_stop_the_gears_that_were_released_before(line):
    line.take("a.csv", export(10, measured_at="2025-06-01 08:00", master_gear="MG-7"))
    calibrate(line.plant)
    assert line.stops() == []
