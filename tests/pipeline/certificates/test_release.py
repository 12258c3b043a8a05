import pytest

from gearcert import InputError
from gearcert.pipeline.certificates import concessions, rechecking, releasing, representatives, withdrawing
from gearcert.pipeline.inspections.corrections import correct
from gearcert.pipeline.intake import uploads
from gearcert.pipeline.measurements import held_files
from gearcert.store import history
from gearcert.store.models import Certificate, Document, Event, Release, Withdrawal
from support.exports import bad, composite, good, header, runout
from support.people import LATER, QE, REPRESENTATIVE, act, add_customer, calibrate
from support.plant import gearcert, gearcert_json

MANUAL = "[release]\nmanual = true"


def state(plant):
    (current,) = plant.inspections()
    return current["verdict"], bool(current["released"]), current["certificate"] and int(current["certificate"][-6:])


def statuses(plant):
    return [each["certificate_status"] for each in plant.inspections(replaced_too=True)]


def test_release_is_automatic_by_default(any_plant):
    any_plant.take("a.csv", good(), pdfs=True)
    assert state(any_plant) == ("conforming", True, 1)
    assert any_plant.inspections()[0]["released"]["by"] is None


@pytest.mark.parametrize("asked_by", ["site", "part", "customer"])
def test_a_manual_release_waits_for_a_named_person(any_plant, asked_by):
    any_plant.configure(MANUAL if asked_by == "site" else "")
    add_customer(any_plant, manual_release=asked_by == "customer")
    any_plant.take("a.csv", good(customer="Acme", release="manual" if asked_by == "part" else "automatic"), pdfs=True)
    assert (state(any_plant), any_plant.certificates(), any_plant.reports()) == (("conforming", False, None), [], [])
    assert len(any_plant.inspections(waiting=True)) == 1
    act(any_plant, releasing.release, QE, "looked at it")
    assert (state(any_plant), any_plant.inspections(waiting=True)) == (("conforming", True, 1), [])
    assert (QE.actor, "gear released", "looked at it") in any_plant.rows(Event.actor, Event.action, Event.reason)
    with pytest.raises(InputError, match="released already"):
        act(any_plant, releasing.release, QE)


@pytest.mark.parametrize("text", [bad(), header() + runout(), good(grade=None)], ids=range(3))
def test_only_a_conforming_gear_can_be_released(plant, text):
    plant.take("a.csv", text)
    with pytest.raises(InputError, match="Only a conforming gear"):
        act(plant, releasing.release, QE)


def test_a_waiting_gear_that_fails_a_retest_leaves_the_queue(plant):
    plant.configure(MANUAL)
    plant.take("a.csv", good())
    (seen,) = plant.rows(history.Inspection.id)
    plant.take("b.csv", bad(measured_at=LATER))
    assert plant.inspections(waiting=True, replaced_too=True) == []
    with plant.database.writing() as session, pytest.raises(InputError, match="was replaced"):
        releasing.release(session, plant.site, session.get(history.Inspection, seen), QE)


def test_type_3_1_needs_an_order_and_an_authorised_representative(any_plant):
    any_plant.take("a.csv", good(certificate_type="EN 10204 3.1"), pdfs=True)
    with any_plant.database.writing() as session:
        representatives.authorise(session, "QR-1", "Head of inspection", actor="admin")
        representatives.authorise(session, "QE-1", "Engineer", actor="admin")
        representatives.revoke(session, "qe-1", actor="admin")
    with pytest.raises(InputError, match="order reference"):
        act(any_plant, releasing.release, REPRESENTATIVE)
    act(any_plant, correct, {"order": "PO-1"}, QE, "from the job card")
    with pytest.raises(InputError, match='"QE-1" is not one'):
        act(any_plant, releasing.release, QE)
    act(any_plant, releasing.release, REPRESENTATIVE)
    (current,) = any_plant.inspections()
    assert (current["order"], current["released"]["by"], current["released"]["position"]) == (
        "PO-1",
        "QR-1",
        "Head of inspection",
    )


@pytest.mark.parametrize(
    "retest", [bad(measured_at=LATER), good(measured_at=LATER, grade=None)], ids=["fails", "not assessed"]
)
def test_a_retest_that_does_not_conform_withdraws_the_certificate(any_plant, retest):
    any_plant.take("a.csv", good(), pdfs=True)
    issued = any_plant.certificates()[0].read_bytes()
    any_plant.take("b.csv", retest, pdfs=True)
    assert statuses(any_plant) == ["withdrawn", None]
    assert not any(each["released"] for each in any_plant.inspections(replaced_too=True))
    assert any_plant.certificates()[0].read_bytes() == issued == any_plant.rows(Document.id, Document.pdf)[0][1]
    assert "a later inspection of the gear is" in next(any_plant.site.certificates.glob("*_WITHDRAWN.txt")).read_text()


def test_a_pass_dated_in_the_future_does_not_outlive_a_failure(plant):
    plant.take("a.csv", good(measured_at="2099-01-01"), pdfs=True)
    plant.take("b.csv", bad(), pdfs=True)
    assert (statuses(plant)[0], len(plant.inspections(waiting=True))) == ("withdrawn", 1)
    assert "is not valid. It was withdrawn" in gearcert("pdf", plant.rows(Certificate.number)[0], cwd=plant.home).stderr


@pytest.mark.parametrize(("measured_at", "doubt"), [("2099-01-01", "in the future"), (None, "no measuring time")])
def test_a_waiting_pass_of_doubtful_date_is_not_released_by_itself_after_a_failure(any_plant, measured_at, doubt):
    plant = any_plant
    plant.configure(MANUAL)
    for serial in ("SN-1", "SN-2"):
        content = good(serial=serial, measured_at=measured_at).encode()
        uploads.submit(plant.site, plant.database, content, "a.csv", "default", actor="QM")
    plant.take("b.csv", bad())
    assert doubt in plant.inspections(serial="SN-1")[0]["waiting"]
    plant.configure()
    rechecking.recheck_release_queue_in_batches(plant.database, plant.site)
    act(plant, correct, {"order": "PO-2"}, QE, "typed wrongly")
    assert [each["serial"] for each in plant.inspections(waiting=True)] == ["SN-1"]
    act(plant, releasing.release, QE)
    act(plant, correct, {"order": "PO-3"}, QE, "the doubt is settled")
    assert plant.inspections(serial="SN-1")[0]["released"]["by"] is None


@pytest.mark.slow
def test_nobody_releases_a_gear_while_a_newer_file_of_it_is_held(any_plant):
    plant = any_plant
    plant.configure(MANUAL)
    plant.take("aborted.csv", bad()[:4000])
    plant.take("a.csv", good())
    plant.take("retest.csv", bad(measured_at=LATER)[:4000])
    with pytest.raises(InputError, match=r'SN-1.*"retest.csv" is held'):
        act(plant, releasing.release, QE)
    held_files.dismiss(plant.database, [plant.held()[1]["id"]], actor="QM", reason="the probe slipped")
    act(plant, releasing.release, QE)
    assert (state(plant), len(plant.held())) == (("conforming", True, 1), 1)


def test_after_rework_the_gear_is_certified_again(plant):
    for index, eccentricity in enumerate([10, 11, 25, 9], 1):
        plant.take(f"{index}.csv", header(measured_at=f"2026-04-0{index}") + composite(eccentricity), pdfs=True)
    assert statuses(plant) == ["replaced", "withdrawn", None, "valid"]
    assert plant.rows(Certificate.id, Certificate.replaces_id) == [(1, None), (2, 1), (3, 2)]


def test_a_failure_before_the_pdfs_turn_draws_no_number(plant):
    plant.take("a.csv", good())
    plant.take("b.csv", bad(measured_at=LATER), pdfs=True)
    assert (plant.count(Certificate), plant.rows(Withdrawal.release_id)) == (0, [1])


def test_what_a_person_withdrew_only_a_person_releases(any_plant):
    any_plant.take("a.csv", good(), pdfs=True)
    act(any_plant, withdrawing.withdraw_release, QE, "Wrong heat treatment.")
    assert (state(any_plant), statuses(any_plant)) == (("conforming", False, None), ["withdrawn"])
    with any_plant.database.writing() as session:
        assert rechecking.recheck_release_queue(session, any_plant.site) == 0
    any_plant.take("b.csv", header(measured_at=LATER) + composite(9), pdfs=True)
    assert state(any_plant) == ("conforming", False, None)
    act(any_plant, releasing.release, QE)
    assert state(any_plant) == ("conforming", True, 2)


def test_a_correction_is_a_new_certificate_that_cites_the_old_one_and_why(any_plant):
    any_plant.take("a.csv", header(order="PO-1") + composite(), pdfs=True)
    issued = any_plant.certificates()[0].read_bytes()
    act(any_plant, correct, {"Order": "PO-2"}, QE, "wrong order typed")
    assert (statuses(any_plant), any_plant.certificates()[0].read_bytes()) == (["replaced", "valid"], issued)
    assert any_plant.rows(Certificate.id, Certificate.replaces_id, Certificate.reason)[1] == (2, 1, "wrong order typed")
    assert [each["attempt"] for each in any_plant.inspections(order="PO-2")] == [1]
    any_plant.take("r.csv", header() + runout())
    assert any_plant.inspections()[0]["order"] == "PO-2"


@pytest.mark.parametrize("fields", [{"grade": "9"}, {"serial": "SN-2"}, {"measured_at": "2026-01-01"}, {"lot": ""}])
def test_nothing_that_the_verdict_rests_on_can_be_corrected(plant, fields):
    plant.take("a.csv", bad())
    with pytest.raises(InputError):
        act(plant, correct, fields, QE, "why not")
    assert len(plant.inspections(replaced_too=True)) == 1


def test_a_concession_changes_no_verdict_and_gives_no_certificate(any_plant):
    any_plant.take("a.csv", bad(), pdfs=True)
    act(any_plant, lambda session, _, *rest: concessions.concede(session, *rest), QE, "customer accepts", "C-17")
    assert (state(any_plant), any_plant.certificates(), len(any_plant.reports())) == (
        ("nonconforming", False, None),
        [],
        2,
    )
    assert any_plant.inspections()[0]["concession"] == {"by": "QE-1", "reason": "customer accepts", "reference": "C-17"}


def test_a_gauge_out_of_calibration_blocks_everyone_until_a_record_covers_the_day(any_plant):
    calibrate(any_plant, (1, 1), (3, 4))
    any_plant.take("a.csv", good(master_gear="mg 7"), pdfs=True)
    with pytest.raises(InputError, match='"MG-7" had no calibration in force'):
        act(any_plant, releasing.release, QE)
    calibrate(any_plant, (3, 5), (12, 1))
    assert any_plant.count(Release) == 0
    calibrate(any_plant, (3, 4), (3, 5))
    any_plant.work()
    assert state(any_plant) == ("conforming", True, 1)


def test_a_customers_decision_rule_overrules_the_files(plant):
    add_customer(plant, decision_rule="guarded")
    plant.take("a.csv", good(customer="ACME", decision_rule="simple"))
    assert plant.inspections()[0]["verdict"] == "undecided"


@pytest.mark.slow
def test_with_per_gear_pdfs_off_gears_are_released_and_a_pdf_is_made_on_request(plant, tmp_path):
    plant.configure("[release]\nper_gear_pdfs = false")
    plant.drop("b.csv", bad(serial="SN-2"))
    plant.take("a.csv", good(), pdfs=True)
    assert (plant.count(Release), plant.count(Certificate), plant.count(Document)) == (1, 0, 0)
    assert [gearcert("pdf", serial, cwd=tmp_path).returncode for serial in ("SN-1", "SN-2", "SN-1")] == [0, 0, 0]
    assert (len(plant.certificates()), len(plant.reports()), len(list(tmp_path.glob("*.pdf")))) == (1, 1, 2)


@pytest.mark.slow
def test_the_commands_release_correct_withdraw_and_concede(plant):
    plant.configure(MANUAL)
    plant.drop("b.csv", bad(serial="SN-2"))
    plant.take("a.csv", good())
    assert [each["serial"] for each in gearcert_json("release")] == ["SN-1"]
    assert gearcert("release", "SN-1", "SN-2", "--by", "QE-1").returncode == 2
    assert plant.count(Release) == 0
    assert "is ready" in gearcert("release", "--lot", "L-1", "--by", "QE-1").stdout
    first = plant.inspections(serial="SN-1")[0]["certificate"]
    assert (
        "is ready" in gearcert("correct", first, "order=PO-9", "--by", "QE-1", "--reason", "order was missing").stdout
    )
    assert "replaced already" in gearcert("withdraw", first, "--by", "QE-1", "--reason", "x").stderr
    assert "was withdrawn: rust" in gearcert("withdraw", "SN-1", "--by", "QE-1", "--reason", "rust").stdout
    assert "stays nonconforming" in gearcert("concede", "SN-2", "--by", "QE-1", "--reason", "agreed").stdout


def test_a_correction_never_makes_a_gear_conform(plant):
    add_customer(plant, decision_rule="guarded")
    plant.take("a.csv", good(customer="ACME"))
    with pytest.raises(InputError, match="never makes a gear conform"):
        act(plant, correct, {"customer": "ACME Ltd"}, QE, "full name")
    assert state(plant) == ("undecided", False, None)


def test_a_correction_while_a_retest_waits_withdraws_the_certificate_that_was_wrong(plant):
    plant.take("a.csv", good(order="PO-1"), pdfs=True)
    plant.configure(MANUAL)
    plant.take("b.csv", good(order="PO-1", measured_at=LATER))
    act(plant, correct, {"order": "PO-2"}, QE, "wrong order typed")
    assert statuses(plant) == ["withdrawn", None, None]
