"""A lot's heat and documents are listed, delivered, packed and recalled with its certificates, and with no others."""

import hashlib
import json
import re
import zipfile

import pytest

from gearcert.common.errors import InputError, SiteError
from gearcert.proof.verifying import verify
from gearcert.quality.audit.pack import make_pack
from gearcert.quality.audit.pack_check import check_pack
from gearcert.quality.audit.selection import InspectionSelection
from gearcert.quality.audit.verify_history import verify_history
from gearcert.store.models import Certificate
from support import mail
from support.exports import good
from support.line import Line, command, decide
from support.mail import postbox
from support.outside import register
from support.plant import pdf_text
from support.web import Web

__all__ = ["postbox"]
RULE = """[testers.default]\nlot_documents = 'papers/(?P<lot>[^/]+)/(?:heat (?P<heat>[^.]+))?'"""


def paper(words="melt 4711"):
    return f"%PDF-1.4\n% {words}\n%%EOF\n".encode()


def attach(plant, content=None, *options, lot="L-1", name="mill.pdf"):
    path = plant.home / name
    path.write_bytes(paper() if content is None else content)
    command("lots", "attach", lot, path, *options)


def shown(lot="L-1", *options):
    return json.loads(command("lots", "show", lot, "--json", *options))


def names_of_documents(lot="L-1", *options):
    return [document["name"] for document in shown(lot, *options)["documents"]]


def certify_by_3_1(plant, serial="SN-1", **fields):
    fields = {"customer": "ACME", "order": "PO-1", "certificate_type": "EN 10204 3.1"} | fields
    plant.take(f"{serial}.csv", good(serial=serial, **fields), pdfs=True)
    if "QE-1" not in command("representatives"):
        command("representatives", "add", "QE-1", "Head of inspection")
    decide("release", serial)
    plant.work()
    return plant.certificates()[-1]


def delivered(plant, folder="out"):
    return [path.read_bytes() for path in (plant.home / folder).iterdir()]


def test_a_3_1_certificate_lists_the_heat_and_the_hash_and_is_delivered_with_the_document(any_plant):
    line = Line(any_plant)
    attach(any_plant)
    command("lots", "set", "L-1", "--heat", "H-4711")
    pdf = certify_by_3_1(any_plant)
    line.work()

    text = "".join(pdf_text(pdf).split())
    assert all(words in text for words in ("H-4711", "mill.pdf", hashlib.sha256(paper()).hexdigest()))
    assert verify(pdf.read_bytes()).ok
    assert paper() in delivered(any_plant)
    assert [each["serial"] for each in any_plant.inspections(heat="H-4711")] == ["SN-1"]
    assert any_plant.inspections(heat="H-4712") == []
    assert [each.kind for each in verify_history(any_plant.site).findings] in ([], ["checkpoints-missing"])


def test_a_lot_certificate_is_mailed_with_each_document_once(plant, postbox):
    mail.register(plant)
    for serial in ("SN-1", "SN-2"):
        plant.take(f"{serial}.csv", good(serial=serial, customer="ACME"), pdfs=True)
    mail.send(plant)
    attach(plant)
    attach(plant, name="the same again.pdf")
    attach(plant, paper("case depth"), name="Härterei.pdf")
    command("lots", "certify", "--lot", "L-1")
    plant.work()
    mail.send(plant)

    files = list(mail.files_in(postbox.mails[-1]).values())
    assert (files.count(paper()), files.count(paper("case depth")), len(files)) == (1, 1, 3)
    assert "Härterei.pdf" in mail.text_of(postbox.mails[-1])
    assert "Härterei.pdf" in pdf_text(files[0])


def test_the_folder_rule_attaches_a_pdf_and_leaves_an_export_to_be_graded(plant):
    plant.configure(RULE)
    plant.take("SN-1.csv", good())
    plant.take("papers/L-1/heat H-9.pdf", paper())
    plant.take("papers/L-1/SN-2.csv", good(serial="SN-2"))

    assert plant.held() == []
    assert (shown()["heat"], names_of_documents()) == ("H-9", ["heat H-9.pdf"])
    assert [(each["may_ship"], each["heat"]) for each in plant.inspections()] == [(True, "H-9")] * 2


@pytest.mark.parametrize("pattern", ["papers/(", "papers/", "(?P<lot>.+)/(?P<melt>.+)"])
def test_a_folder_rule_that_cannot_work_is_refused(plant, pattern):
    plant.configure(f"[testers.default]\nlot_documents = '{pattern}'")
    with pytest.raises(SiteError, match="lot_documents"):
        plant.site.tester("default")


def test_a_held_document_stops_its_gear_until_a_person_attaches_it(plant):
    plant.take("SN-1.csv", good())
    plant.take("SN-1 hardening.pdf", paper())
    assert not plant.inspections()[0]["may_ship"]

    command("held", "attach", plant.held()[0]["id"], "L-1")
    assert (plant.held(), names_of_documents()) == ([], ["SN-1 hardening.pdf"])
    assert plant.inspections()[0]["may_ship"]


@pytest.mark.parametrize(
    ("content", "cause"), [(b"", "empty"), (paper()[:-7], "cut off"), (b"x" * (20 * 2**20 + 1), "too large")], ids=len
)
def test_a_document_that_is_not_whole_or_too_large_is_refused(plant, content, cause):
    with pytest.raises(InputError, match=cause):
        attach(plant, content)


def test_a_document_that_was_replaced_or_detached_is_not_delivered(plant, postbox):
    mail.register(plant)
    attach(plant, paper("first version"))
    attach(plant, paper("second version"))
    attach(plant, paper("of another lot"), name="wrong.pdf")
    postbox.stop()
    pdf = certify_by_3_1(plant)
    wrong = shown()["documents"][-1]
    assert wrong["name"] == "wrong.pdf"
    command("lots", "detach", wrong["id"], "--reason", "it is of another lot")
    postbox.start()
    mail.send(plant)

    assert list(mail.files_in(postbox.mails[0]).values()) == [pdf.read_bytes(), paper("second version")]
    assert verify(pdf.read_bytes()).ok


def test_two_parts_with_one_lot_name_keep_their_papers_apart(plant):
    line = Line(plant)
    register(plant, "BETA", delivery="automatic", channels="folder", folder="beta")
    attach(plant)
    certify_by_3_1(plant)
    other = certify_by_3_1(plant, "SN-2", part="G-2", customer="BETA")
    line.work()

    assert "mill.pdf" not in pdf_text(other)
    assert paper() not in delivered(plant, "beta")
    assert (names_of_documents("L-1", "--part", "G-1"), names_of_documents("L-1", "--part", "G-2")) == (
        ["mill.pdf"],
        [],
    )
    with pytest.raises(InputError, match="Name the part"):
        attach(plant, paper("whose?"))


def test_the_portal_gives_a_document_to_its_customer_alone(plant):
    register(plant, "ACME")
    register(plant, "BETA")
    attach(plant)
    attach(plant, paper("of another lot"), lot="L-2")
    certify_by_3_1(plant)
    (number,) = plant.rows(Certificate.number)
    web = Web(plant)
    own, other = web.logged_in("customer", "ACME"), web.logged_in("customer", "BETA")

    (path,) = re.findall(r'href="([^"]+/documents/\d+)"', own.get("/portal").text)
    assert own.get(path).content == paper()
    assert other.get(path).status_code == own.get(f"/portal/{number}/documents/2").status_code == 404


def test_a_link_gives_the_documents_of_its_certificates(plant, postbox):
    plant.configure('[web]\nenabled = false\npublic_url = "https://gears.example"')
    mail.register(plant, channels="link")
    attach(plant)
    attach(plant, paper("of another lot"), lot="L-2")
    certify_by_3_1(plant)
    mail.send(plant)
    visitor = Web(plant).anonymous()

    page = re.search(r"/download/[\w-]+", mail.text_of(postbox.mails[0]))[0]
    (path,) = re.findall(r'href="([^"]+/documents/1)"', visitor.get(page).text)
    assert visitor.get(path).content == paper()
    assert visitor.get(f"{path[:-1]}2").status_code == 404


def test_the_audit_pack_and_a_recall_have_the_papers(plant):
    attach(plant, paper("of another customer"), name="wrong.pdf")
    command("lots", "detach", 1, "--reason", "it is of another lot")
    attach(plant)
    command("lots", "set", "L-1", "--heat", "H-4711")
    certify_by_3_1(plant, master_gear="MG-7")

    pack = make_pack(plant.site, plant.database, InspectionSelection(serial="SN-1"), plant.home / "p.zip", actor="QE-1")
    with zipfile.ZipFile(pack.path) as archive:
        assert [archive.read(name) for name in archive.namelist() if name.startswith("documents/")] == [paper()]
    assert check_pack(pack.path).problems == []
    command("recall", "MG-7", "--from", "2026-03-04", "--to", "2026-03-04", "--csv", plant.home / "recall.csv")
    assert (plant.home / "recall.csv").read_text("utf-8-sig").splitlines()[1].endswith("H-4711,mill.pdf")
    assert all(words in command("trace", "SN-1") for words in ("H-4711", "mill.pdf"))


def test_a_lots_page_takes_a_heat_and_a_document_and_shows_their_names_as_text(plant):
    plant.take("SN-1.csv", good())
    releaser = Web(plant).logged_in("releaser")
    releaser.submit("/lot/facts", lot="L-1", heat="<i>H-1", quantity="20,000")
    page = releaser.submit("/lot/documents", files={"file": ("<b>.pdf", paper())}, lot="L-1").text

    assert all(words in page for words in ("&lt;i&gt;H-1", "&lt;b&gt;.pdf", "20,000"))
    assert releaser.get("/lot/documents/1").content == paper()
    releaser.submit("/lot/documents/1/remove", reason="the wrong one")
    assert names_of_documents() == []
