"""What a person does to a gear has the effect that it says, and no other."""

import json

import pytest

from gearcert import InputError
from gearcert.proof.verifying import verify
from gearcert.quality.audit.verify_history import verify_history
from gearcert.store.models import Certificate, Concession, Document, Withdrawal
from support.line import Line, command, decide, export
from support.outside import register
from support.plant import pdf_text
from support.web import Web

MANUAL = "[release]\nmanual = true"


@pytest.fixture
def line(plant):
    return Line(plant)


def register_part(plant, grade, name="Pinion"):
    path = plant.home / "parts.csv"
    path.write_text(f"Part number,Part name,Teeth,Module,Grade\nG-1,{name},20,2,{grade}\n")
    command("parts", "import", path)


def newest_pdf(plant):
    return plant.rows(Document.id, Document.pdf)[-1][1]


@pytest.mark.parametrize(("stated", "customer"), [("ACME", "BETA"), ("acme", "BETA"), (None, "BETA"), ("NEW", "NEW")])
def test_a_correction_holds_for_a_retest_unless_that_states_something_new(line, stated, customer):
    register(line.plant, "BETA", delivery="automatic", channels="folder", folder="beta")
    line.take("a.csv", export(10, 0))
    decide("correct", "SN-1", "customer=BETA")
    line.take("b.csv", export(9, 10, customer=stated))
    if stated == "NEW":
        decide("held", "same-gear", line.plant.held()[0]["id"])
        line.work()
    assert (line.gear()["customer"], line.sent(), line.sent("beta")) == (customer, 1, 1 + (customer == "BETA"))
    assert verify(newest_pdf(line.plant)).ok


@pytest.mark.parametrize(
    ("terms", "lost"),
    [({"certificate_type": "3.1"}, "3.1 certificate"), ({"release": "manual"}, "release by a person")],
)
def test_a_correction_weakens_the_terms_only_when_that_is_confirmed(line, terms, lost):
    register(line.plant, "ACME", **terms)
    command("representatives", "add", "QE-1", "Head of inspection")
    line.take("a.csv", export(10, 0, order="PO-1"))
    decide("release", "SN-1")
    with line.nothing_leaves(), pytest.raises(InputError, match=f'would drop .*{lost}.*"ACNE" is not a registered'):
        decide("correct", "SN-1", "customer=ACNE")
    assert line.gear()["customer"] == "ACME"
    decide("correct", "SN-1", "customer=ACNE", "--weaker-terms")
    assert (line.gear()["customer"], line.stops()) == ("ACNE", [])


def test_a_retest_with_a_mistyped_customer_does_not_replace_a_3_1_certificate_by_itself(line):
    register(line.plant, "ACME", certificate_type="3.1")
    command("representatives", "add", "QE-1", "Head of inspection")
    line.take("a.csv", export(10, 0, order="PO-1"))
    decide("release", "SN-1")
    with line.nothing_leaves():
        line.put("b.csv", export(9, 10, order="PO-1", customer="ACNE"))
        line.work()
        decide("held", "same-gear", line.plant.held()[0]["id"])
    assert "no longer ask for one" in line.gear()["waiting"]


def test_an_emptied_field_is_refused_on_the_web_too(line):
    line.take("a.csv", export(10, 0))
    response = Web(line.plant).logged_in("releaser").submit("/gears/1/correct", lot="", order="PO-2", reason="typo")
    assert (response.status_code, "cannot be emptied" in response.text, line.gear()["order"]) == (400, True, None)


def test_a_concession_survives_a_correction_of_the_order_and_can_be_revoked(any_plant):
    line = Line(any_plant)
    line.take("a.csv", export(25, 0))
    decide("concede", "SN-1", "--reference", "C-4")
    assert "Its concession still applies." in decide("correct", "SN-1", "order=PO-2")
    assert (line.gear()["concession"]["reference"], "C-4" in pdf_text(newest_pdf(any_plant))) == ("C-4", True)
    (granted, _), (_, first_granted) = any_plant.rows(Concession.recorded_at, Concession.first_granted_at)
    assert first_granted == granted

    decide("concede", "SN-1", "--revoke")
    assert (line.gear()["concession"], "C-4" in pdf_text(newest_pdf(any_plant))) == (None, False)
    decide("correct", "SN-1", "order=PO-3")
    assert line.gear()["concession"] is None
    decide("concede", "SN-1", "--reference", "C-5")
    assert verify_history(any_plant.site).ok


@pytest.mark.parametrize(("grade", "sentence"), [(7, "still applies"), (6, "has ended")])
def test_reassessing_keeps_a_concession_only_for_the_same_faults_and_says_so(line, grade, sentence):
    line.take("a.csv", export(25, 0))
    decide("concede", "SN-1")
    register_part(line.plant, grade)
    assert f"Its concession {sentence}" in decide("parts", "reassess", "G-1")
    assert bool(line.gear()["concession"]) is (grade == 7)


def test_a_concession_does_not_pass_to_another_customer(line):
    line.take("a.csv", export(25, 0))
    decide("concede", "SN-1")
    assert "Its concession has ended" in decide("correct", "SN-1", "customer=BETA")


def test_a_wrongly_supplied_field_can_be_put_right(any_plant):
    """F_i″ is 42 µm. Grade 7 allows 43.6 µm with 40 teeth, and 38.4 µm with 20."""
    line = Line(any_plant)
    line.take("a.csv", export(21, 0, teeth=None))
    command("held", "supply", 1, "teeth=40")
    line.work()
    assert line.stops() == []
    wrong = newest_pdf(any_plant)
    with pytest.raises(InputError):
        decide("amend", "SN-1", "teeth=")
    assert line.stops() == []

    assert "is withdrawn" in decide("amend", "SN-1", "teeth=20")
    assert (line.gear()["verdict"], line.gear()["attempt"], any_plant.held()) == ("nonconforming", 1, [])
    assert "teeth = 20" in pdf_text(newest_pdf(any_plant))
    assert (verify(wrong).ok, verify(newest_pdf(any_plant)).ok, verify_history(any_plant.site).ok) == (True,) * 3
    command("audit", "replay")
    assert json.loads(command("trends", "G-1", "--json"))["gears"] == 1


def test_an_amendment_releases_no_gear_by_itself(line):
    line.take("a.csv", export(21, 0, teeth=None))
    command("held", "supply", 1, "teeth=20")
    releaser = Web(line.plant).logged_in("releaser")
    with line.nothing_leaves():
        form = {"file": "a.csv", "supplied:teeth": "40", "reason": "counted them"}
        assert "so a person must release it" in releaser.submit("/gears/1/amend", **form).text
    assert line.stops() == ["not-released"]


def test_supplying_another_gears_serial_warns_first_and_can_be_undone(line):
    line.take("a.csv", export(25, 0))
    line.take("b.csv", export(10, 10, serial=None))
    with pytest.raises(InputError, match="G-1 SN-1 has been measured already, and is nonconforming"):
        command("held", "supply", 1, "serial=sn-01")
    command("held", "supply", 1, "serial=SN-1", "--same-gear")
    line.work()
    decide("amend", "SN-1", "serial=SN-2")
    assert (line.stops(), line.stops("SN-2"), line.plant.count(Withdrawal)) == (["not-conforming"], ["not-released"], 1)


def test_a_withdrawn_gear_needs_its_own_decision_with_the_reason_in_view(line):
    line.take("a.csv", export(10, 0))
    command("withdraw", "SN-1", "--by", "QE-1", "--reason", "wrong heat treatment")
    line.plant.configure(MANUAL)
    line.take("b.csv", export(9, 0, serial="SN-2"))
    releaser = Web(line.plant).logged_in("releaser")
    queue = releaser.get("/release").text
    assert ("wrong heat treatment" in queue, 'name="inspection" value="1"' in queue) == (True, False)
    assert releaser.submit("/release", inspection=[1, 2]).status_code == 400
    with pytest.raises(InputError, match="a decision of its own"):
        decide("release", "SN-1", "SN-2")
    assert "SN-1 is left out. Its release was withdrawn: wrong heat treatment" in decide("release", "--lot", "L-1")
    assert (line.stops(), line.stops("SN-2")) == (["not-released"], [])
    assert "wrong heat treatment" in decide("release", "SN-1")
    assert line.stops() == []


def test_a_retest_under_another_spelling_does_not_undo_a_withdrawal(line):
    line.take("a.csv", export(10, 0))
    decide("withdraw", "SN-1")
    with line.nothing_leaves():
        line.put("b.csv", export(9, 10, serial="sn-1"))


@pytest.mark.parametrize(("grade", "warns"), [(6, True), (7, False), (8, False)])
def test_releasing_against_a_part_that_has_been_tightened_warns(line, grade, warns):
    line.plant.configure(MANUAL)
    register_part(line.plant, 7)
    line.take("a.csv", export(18, 0))
    register_part(line.plant, grade, "Renamed")
    assert ("has been tightened" in Web(line.plant).logged_in("viewer").get("/release").text) is warns
    assert ("has been tightened" in decide("release", "SN-1")) is warns


def test_reassessing_says_what_becomes_of_each_paper_and_leaves_none_valid_for_an_unreleased_gear(any_plant):
    line = Line(any_plant)
    register(any_plant, "ACME", certificate_type="3.1")
    command("representatives", "add", "QE-1", "Head of inspection")
    line.take("a.csv", export(10, 0, order="PO-1"))
    decide("release", "SN-1")
    command("lots", "certify", "--lot", "L-1", "--by", "QE-1")
    own, lot = any_plant.rows(Certificate.number)
    register_part(any_plant, 6)
    for options, withdrawals in ((["--dry-run"], 0), ([], 1)):
        said = decide("parts", "reassess", "G-1", *options)
        assert f"Certificate {own} is withdrawn." in said
        assert f"Lot certificate {lot} is flagged for this gear." in said
        assert "Its EN 10204 3.1 release has ended." in said
        assert any_plant.count(Withdrawal) == withdrawals
    assert verify_history(any_plant.site).ok


def test_an_old_number_never_stands_for_the_gears_newer_certificate(line, tmp_path):
    line.take("a.csv", export(10, 0))
    line.take("b.csv", export(9, 10))
    old, new = line.plant.rows(Certificate.number)
    with pytest.raises(InputError, match="replaced already"):
        decide("withdraw", old, "--part", "G-1")
    with pytest.raises(InputError, match='not of "G-2"'):
        decide("withdraw", new, "--part", "G-2")
    command("pdf", old, "--part", "G-1", "--out", tmp_path / "old.pdf")
    assert (line.stops(), verify((tmp_path / "old.pdf").read_bytes()).record.number) == ([], old)


@pytest.mark.parametrize("option", ["--lot", "--order"])
def test_a_named_gear_is_released_only_if_it_matches_the_filter(line, option):
    line.plant.configure(MANUAL)
    line.take("a.csv", export(10, 0))
    with pytest.raises(InputError, match=r'not of the \w+ "NO-SUCH"'):
        decide("release", "SN-1", option, "NO-SUCH")
    assert line.stops() == ["not-released"]


@pytest.mark.parametrize(("folder", "named"), [("", "df 1"), ("DF-1/", "Roll tester 3"), ("DF-1/", None)])
def test_a_testers_pdf_setting_holds_however_its_files_spell_it(plant, folder, named):
    plant.configure("[testers.DF-1]\nper_gear_pdfs = false")
    plant.take(f"{folder}a.csv", export(10, 0, tester=named), pdfs=True)
    assert (plant.inspections()[0]["may_ship"], plant.count(Certificate)) == (True, 0)
