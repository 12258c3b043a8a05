import re
from datetime import timedelta

import pytest

from gearcert import InputError
from gearcert.domain.person import Person
from gearcert.pipeline.certificates import concessions, lot_issuing, lots, releasing, representatives, withdrawing
from gearcert.pipeline.certificates.lot_selection import LotSelection
from gearcert.pipeline.inspections.corrections import correct
from gearcert.runtime.documents import fetch_pdf
from gearcert.store import job_queue
from gearcert.store.audit import append
from gearcert.store.certificates import certificate_numbered
from gearcert.store.models import Calibration, CalibrationVoid, Certificate, LotEntry, now
from support.exports import bad, composite, good, header, runout
from support.people import LATER, QE, act, calibrate
from support.plant import gearcert, gearcert_json, pdf_text

NO_PDFS = "[release]\nper_gear_pdfs = false"
LOT = LotSelection(lot="L-1")


def fill(plant, *texts, settings=NO_PDFS):
    plant.configure(settings)
    for index, text in enumerate(texts):
        plant.drop(f"{index}.csv", text)
    plant.work((job_queue.Step.READ,))


def certify(plant, selection=LOT, *arguments):
    with plant.database.writing() as session:
        return lot_issuing.certify(session, plant.site, selection, *arguments)[0].number


def issued(plant, key):
    with plant.database.reading() as session:
        return [each[key] for each in lots.list_certificates(session)]


def printed(plant):
    plant.work()
    return " ".join(pdf_text(plant.certificates()[-1]).split())


def serials(text):
    return re.findall(r"SN-\d+", text)


def mixed_lot(plant):
    """F_i″ of the three that can be listed is 16, 20 and 30."""
    fill(
        plant,
        *(header(serial=f"SN-{n}") + composite(size) + runout() for n, size in ((10, 15), (1, 8), (2, 10))),
        bad(serial="SN-3"),
        bad(serial="SN-4"),
        good(serial="SN-5"),
        good(serial="SN-6", release="manual"),
        header(serial="SN-7") + runout(),
        good(serial="SN-8", lot="L-2"),
    )
    act(plant, lambda session, _, *rest: concessions.concede(session, *rest), QE, "agreed", serial="SN-4")
    act(plant, withdrawing.withdraw_release, QE, "rust", serial="SN-5")


def test_a_lot_lists_only_released_gears_and_counts_the_others(any_plant):
    mixed_lot(any_plant)
    certify(any_plant)
    text = printed(any_plant)
    assert serials(text) == ["SN-1", "SN-2", "SN-10"]
    for words in ("Tested 8", "Listed here 3", "Rejected 1", "Under concession 1", "Otherwise left out 3"):
        assert words in text
    assert "3 16.0 22.0 30.0 7.21 38.4 7 78 %" in text  # s = √52
    assert (len(any_plant.certificates()), any_plant.count(Certificate)) == (1, 1)
    with any_plant.database.reading() as session:
        (lot,) = (each for each in lots.list_lots(session) if each["lot"] == "L-1")
    assert [lot[key] for key in ("tested", "released", "waiting", "rejected", "conceded", "other")] == [
        8,
        3,
        2,
        1,
        1,
        1,
    ]


def test_a_named_serial_that_cannot_be_listed_is_an_error(any_plant):
    mixed_lot(any_plant)
    for number, why in (
        (3, "nonconforming"),
        (4, "concession"),
        (5, "not released"),
        (6, "not released"),
        (9, "known"),
    ):
        with pytest.raises(InputError, match=f'"SN-{number}" is .*{why}'):
            certify(any_plant, LotSelection(serials=("SN-1", f"SN-{number}")))
    with pytest.raises(InputError, match="not known for this part"):
        certify(any_plant, LotSelection(serials=("SN-1",), part="G-2"))
    assert (any_plant.count(Certificate), any_plant.count(LotEntry)) == (0, 0)


def test_a_gear_whose_retest_may_be_held_is_not_listed(any_plant):
    fill(any_plant, *(good(serial=f"SN-{n}") for n in (1, 2, 3, 10)))
    any_plant.take("cut.csv", bad(measured_at=LATER)[:4000])
    any_plant.take("SN-2_again.csv", "no export")
    any_plant.take("SN-3_again.csv", "no export either")
    any_plant.take(
        "later.csv",
        header(serial="SN-3", measured_at=(now() + timedelta(seconds=5)).isoformat()) + composite(9) + runout(7),
    )
    with pytest.raises(InputError, match=r'"SN-2" may not ship: the file "SN-2_again.csv" is held'):
        certify(any_plant, LotSelection(serials=("SN-2", "SN-3")))
    certify(any_plant)
    text = printed(any_plant)
    assert (serials(text), "Otherwise left out 2" in text) == (["SN-3", "SN-10"], True)


def test_a_failed_retest_flags_the_lot_and_a_replacement_mends_it(any_plant):
    fill(any_plant, good(), good(serial="SN-2"))
    first = certify(any_plant)
    any_plant.take("retest.csv", bad(serial="SN-2", measured_at=LATER))
    assert serials(printed(any_plant)) == ["SN-1", "SN-2"]  # as numbered
    assert issued(any_plant, "status") == ["flagged"]
    assert "SN-2" in (any_plant.site.certificates / f"{first}_FLAGGED.txt").read_text()
    with pytest.raises(InputError, match=f"{first} covers this already"):
        certify(any_plant)
    certify(any_plant, LOT, None, first, "one gear failed")
    text = printed(any_plant)
    assert (serials(text), issued(any_plant, "status")) == (["SN-1"], ["replaced", "valid"])
    assert f"{first}: one gear failed" in text
    with pytest.raises(InputError, match="was replaced by"):
        certify(any_plant, LOT, None, first, "again")


def test_the_same_thing_is_not_issued_twice_but_a_shipment_out_of_a_lot_is(any_plant):
    fill(any_plant, good(order="PO-1"), good(serial="SN-2", order="PO-1"), good(serial="SN-3", lot="L-2"))
    first = certify(any_plant)
    for same in (LOT, LotSelection(order="PO-1"), LotSelection(serials=("SN-2", "SN-1"))):
        with pytest.raises(InputError, match=first):
            certify(any_plant, same)
    with pytest.raises(InputError, match="lists none of these gears"):
        certify(any_plant, LotSelection(lot="L-2"), None, first, "a slip")
    certify(any_plant, LotSelection(serials=("SN-2",)))
    with any_plant.database.writing() as session:
        withdrawing.withdraw_certificate(session, any_plant.site, certificate_numbered(session, first), QE, "too early")
    assert certify(any_plant).endswith("000003")


def test_customers_never_share_a_certificate(any_plant):
    fill(any_plant, good(customer="ACME"), good(serial="SN-2", customer="acme"), good(serial="SN-3"))
    for selection in (LOT, LotSelection(serials=("SN-1", "SN-3"))):
        with pytest.raises(InputError, match="different customers"):
            certify(any_plant, selection)
    certify(any_plant, LotSelection(lot="L-1", customer="Acme"))
    certify(any_plant, LotSelection(lot="L-1", customer=""))
    assert (issued(any_plant, "customer"), issued(any_plant, "listed")) == (["ACME", None], [2, 1])
    act(any_plant, correct, {"customer": "Other"}, QE, "wrong customer")
    assert issued(any_plant, "status") == ["flagged", "valid"]


def test_type_3_1_needs_one_order_and_a_representative(any_plant):
    fill(any_plant, good(order="PO-1"), good(serial="SN-2", order="PO-2"))
    any_plant.configure(f"{NO_PDFS}\ntype_3_1 = true")
    with any_plant.database.writing() as session:
        representatives.authorise(session, "QR-1", "Head of inspection", actor="admin")
    representative, order = Person("qr-1", "qr-1"), LotSelection(order="PO-1")
    for selection, who, why in ((LOT, representative, "one order"), (order, None, "--by"), (order, QE, "is not one")):
        with pytest.raises(InputError, match=why):
            certify(any_plant, selection, who)
    certify(any_plant, order, representative)
    text = printed(any_plant)
    for words in ("Inspection certificate 3.1", "requirements of order PO-1", "QR-1, Head of inspection"):
        assert words in text


def test_manual_terms_need_a_named_person(plant):
    fill(plant, good(release="manual"))
    act(plant, releasing.release, QE)
    with pytest.raises(InputError, match="a named person"):
        certify(plant)
    certify(plant, LOT, QE)
    assert "By QE-1" in printed(plant)


def test_a_gear_whose_calibration_was_voided_is_neither_listed_nor_given_a_certificate(plant):
    calibrate(plant, (1, 1), (12, 1))
    fill(plant, good(master_gear="MG-7"), good(serial="SN-2"))
    with plant.database.writing() as session:
        assert [gauge.certificate for gauge in lot_issuing.draft(session, plant.site, LOT).lot.released.gauges] == [
            "K-1"
        ]
        append(session, CalibrationVoid(calibration_id=session.get_one(Calibration, 1).id, reason="wrong"), "test")
        left_out = lot_issuing.draft(session, plant.site, LOT).choice.left_out
    assert [(each.serial, why) for each, why in left_out] == [
        ("SN-1", 'may not ship: "MG-7" had no calibration in force when it measured this gear')
    ]
    with pytest.raises(InputError, match="no calibration"):
        fetch_pdf(plant.site, plant.database, "SN-1")


@pytest.mark.slow
def test_the_commands_issue_a_certificate_that_verifies(plant, tmp_path):
    fill(plant, good(), good(serial="SN-2"), bad(serial="SN-3"))
    assert [(each["lot"], each["tested"]) for each in gearcert_json("lots")] == [("L-1", 3)]
    assert "would list 2 of 3" in gearcert("lots", "certify", "--lot", "L-1", "--dry-run").stdout
    assert plant.count(Certificate) == 0
    (tmp_path / "box.txt").write_text("SN-2\r\n\r\n SN-1\r\n", "utf-8-sig")
    assert "is ready" in gearcert("lots", "certify", "--serials-from", tmp_path / "box.txt").stdout
    assert [(each["listed"], each["status"]) for each in gearcert_json("lots", "certificates")] == [(2, "valid")]
    checked = gearcert("verify", plant.certificates()[0])
    assert (checked.returncode, bool(checked.stdout)) == (0, True), checked
