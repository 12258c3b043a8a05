"""What goes to whom, and who is told afterwards."""

import hashlib
import re
import zipfile
from datetime import timedelta

import pytest

from gearcert import InputError
from gearcert.pipeline.certificates import lot_issuing, withdrawing
from gearcert.pipeline.certificates.lot_selection import LotSelection
from gearcert.pipeline.delivery import links, messages, planning
from gearcert.pipeline.inspections.corrections import correct
from gearcert.quality.audit.pack import make_pack
from gearcert.quality.audit.pack_check import check_pack
from gearcert.quality.audit.selection import InspectionSelection
from gearcert.quality.audit.timeline import trace
from gearcert.store import audit
from gearcert.store.models import Certificate, Delivery, Document, Outbox, now
from support.exports import bad, good
from support.mail import files_in, hang_up, listed, register, send, states, text_of, unsent
from support.people import QE, act

LINKS = '[web]\nenabled = false\npublic_url = "https://certificates.example"'


def gear(plant, serial="SN-1", customer="ACME", **fields):
    plant.take(f"{serial}.csv", good(serial=serial, customer=customer, **fields), pdfs=True)


def certify(plant):
    with plant.database.writing() as session:
        lot_issuing.certify(session, plant.site, LotSelection(lot="L-1"))
    plant.work()


def withdraw(plant, serial="SN-1"):
    act(plant, withdrawing.withdraw_release, QE, "rust", serial=serial)


def serials_in(mail):
    return sorted(re.findall(r"SN-\d", " ".join(files_in(mail))))


def test_only_a_valid_certificate_goes_out_and_only_to_its_customer(any_plant, postbox):
    register(any_plant)
    register(any_plant, "BETA")
    gear(any_plant, "SN-1", "acme")
    gear(any_plant, "SN-2", "BETA")
    gear(any_plant, "SN-3", release="manual")
    gear(any_plant, "SN-4")
    any_plant.take("5.csv", bad(serial="SN-5", customer="ACME"), pdfs=True)
    withdraw(any_plant, "SN-4")
    send(any_plant)
    got = [(*mail.recipients, *serials_in(mail)) for mail in postbox.mails]
    assert got == [("q@acme.example", "SN-1"), ("q@beta.example", "SN-2")]
    with any_plant.database.writing() as session, pytest.raises(InputError, match="withdrawn"):
        planning.deliver(session, [session.get(Certificate, 3)], actor="QE")


def test_an_unknown_customer_is_shown_and_served_once_registered(any_plant, postbox):
    register(any_plant, "ACME2")
    gear(any_plant, "Шестерня-Größe-齿轮-" + "ü" * 20)
    send(any_plant)
    assert (unsent(any_plant), postbox.mails) == (["unknown customer"], [])
    register(any_plant, language="de", attach="csv, dfq")
    send(any_plant)
    ((name, sha256),) = any_plant.rows(Document.file_name, Document.sha256)
    files = files_in(postbox.mails[0])
    assert ("Größe-齿轮" in name, hashlib.sha256(files.pop(name)).hexdigest()) == (True, sha256)
    results = {name[-3:]: content for name, content in files.items()}
    assert (b"G-1" in results["csv"], b"K1001" in results["dfq"]) == (True, True)
    assert (unsent(any_plant), "Prüfzeugnis" in postbox.mails[0]["Subject"]) == ([], True)


@pytest.mark.parametrize("name", ["A\r\nBcc: x@x.example", "Ä\u2028Bcc: x@x.example", "=?utf-8?q?A=0D=0ABcc:_x@x?="])
def test_a_line_break_in_a_name_injects_no_header(plant, postbox, monkeypatch, name):
    register(plant)
    gear(plant)
    facts_of = messages.template_values_of
    monkeypatch.setattr(messages, "template_values_of", lambda *given: facts_of(*given) | {"order": name})
    monkeypatch.setenv("GEARCERT_ISSUER__NAME", name)
    send(plant)
    (mail,) = postbox.mails
    assert (mail["Bcc"], mail.recipients, len(mail["From"].addresses)) == (None, ["q@acme.example"], 1)
    assert (mail["Subject"].isprintable(), len(files_in(mail))) == (True, 1)


def test_a_lot_is_one_message_and_a_flag_on_it_is_told(any_plant, postbox):
    register(any_plant, messages="per lot")
    gear(any_plant, "SN-1")
    gear(any_plant, "SN-2")
    act(any_plant, correct, {"order": "PO-2"}, QE, "typing error")
    send(any_plant)
    assert (postbox.mails, unsent(any_plant)) == ([], ["waits for its lot"] * 2)
    certify(any_plant)
    send(any_plant)
    (mail,) = postbox.mails
    assert (len(files_in(mail)), serials_in(mail), unsent(any_plant)) == (3, ["SN-1", "SN-2"], [])
    withdraw(any_plant, "SN-2")
    send(any_plant)
    told = " ".join(map(text_of, postbox.mails[1:]))
    assert (len(postbox.mails), "It is withdrawn" in told, "these gears: SN-2." in told) == (3, True, True)


def test_a_lot_too_large_for_one_mail_is_split_and_each_pdf_goes_once(plant, postbox, monkeypatch):
    register(plant, messages="per lot", delivery="manual")
    for serial in ("SN-1", "SN-2", "SN-3"):
        gear(plant, serial)
    monkeypatch.setattr(planning, "MAIL_BYTES", sum(map(len, plant.rows(Document.pdf))) - 1)
    with plant.database.writing() as session:
        planning.deliver(session, planning.find_unsent_certificates(session, lot="L-1"), actor="QE")
    send(plant)
    assert list(map(serials_in, postbox.mails)) == [["SN-1", "SN-2"], ["SN-3"]]


def test_a_persons_word_keeps_lots_apart(plant, postbox):
    register(plant, messages="per lot", delivery="manual")
    for serial, lot in (("SN-1", "L-1"), ("SN-2", "L-2"), ("SN-3", "L-1")):
        gear(plant, serial, lot=lot)
    with plant.database.writing() as session:
        planning.deliver(session, planning.find_unsent_certificates(session, customer="acme"), actor="QE")
    send(plant)
    assert list(map(serials_in, postbox.mails)) == [["SN-1", "SN-3"], ["SN-2"]]


def test_a_drop_folder_that_is_away_is_waited_for(any_plant, tmp_path):
    share = tmp_path / "share"
    register(any_plant, channels="folder", folder=str(share))
    gear(any_plant)
    send(any_plant)
    assert (share.exists(), "is not there" in listed(any_plant)[0].problem) == (False, True)
    share.mkdir()
    send(any_plant)
    assert [path.read_bytes() for path in share.iterdir()] == any_plant.rows(Document.pdf)
    withdraw(any_plant)
    send(any_plant)
    assert "rust" in next(share.glob("*_WITHDRAWN.txt")).read_text()


def test_a_link_opens_until_it_expires_or_is_revoked(any_plant, postbox, monkeypatch):
    register(any_plant, channels="link")
    gear(any_plant)
    send(any_plant)
    assert "web.public_url" in listed(any_plant)[0].problem
    any_plant.configure(LINKS)
    send(any_plant)
    (mail,) = postbox.mails
    secret = re.search(r"https://certificates.example/download/(\S+)", text_of(mail))[1]
    with any_plant.database.writing() as session:
        for days, opens in ((31, False), (29, True)):
            monkeypatch.setattr(links, "now", lambda days=days: now() + timedelta(days=days))
            assert bool(links.find_valid_link(session, secret)) is opens
        links.revoke_links(session, 1, actor="QE")
        assert links.find_valid_link(session, secret) is None
    assert (files_in(mail), listed(any_plant)[0].link) == ({}, "revoked")


def test_a_replacement_is_sent_and_told_once(any_plant, postbox):
    register(any_plant)
    gear(any_plant)
    send(any_plant)
    act(any_plant, correct, {"order": "PO-2"}, QE, "typing error")
    send(any_plant)
    send(any_plant)
    (notice,) = [mail for mail in postbox.mails if not files_in(mail)]
    assert len(postbox.mails) == 3
    assert f"replaced by certificate {any_plant.rows(Certificate.number)[1]}" in text_of(notice)


@pytest.mark.parametrize("answered", [True, False])
def test_a_withdrawal_while_the_mail_is_under_way_is_told(any_plant, postbox, answered):
    register(any_plant)
    gear(any_plant)
    postbox.meanwhile = lambda server: withdraw(any_plant) or (None if answered else hang_up(server))
    send(any_plant)
    send(any_plant)
    assert ["is withdrawn" in mail["Subject"] for mail in postbox.mails] == [False, True]


@pytest.mark.parametrize("withdrawn", [False, True])
def test_an_interrupted_send_may_have_arrived_even_if_an_outage_follows(any_plant, postbox, withdrawn):
    register(any_plant)
    gear(any_plant)
    with any_plant.database.writing() as session:
        session.get(Outbox, 1).under_way = True
    postbox.stop()
    send(any_plant)
    if withdrawn:
        withdraw(any_plant)
    postbox.start()
    send(any_plant)
    assert states(any_plant) == (["cancelled", "sent"] if withdrawn else ["sent"])
    assert postbox.mails[0]["Message-ID"] == f"<{any_plant.rows(Delivery.id, Delivery.token)[-1][1]}@gearcert>"


def test_a_recipient_who_was_removed_gets_nothing(plant, postbox):
    register(plant)
    gear(plant)
    register(plant, email="new@acme.example")
    send(plant)
    assert (postbox.mails, unsent(plant)) == ([], ["waits for a person"])


def test_staff_are_told_once_of_failed_gears_and_held_files(any_plant, postbox):
    any_plant.configure('[mail]\nstaff = ["qe@plant.example"]')
    any_plant.take("1.csv", bad())
    any_plant.take("junk.csv", "junk")
    send(any_plant)
    any_plant.take("2.csv", good(serial="SN-2"))
    send(any_plant)
    (mail,) = postbox.mails
    assert mail["Subject"] == "gearcert: failed gears, held files"
    assert ("G-1 SN-1: nonconforming" in text_of(mail), "junk.csv" in text_of(mail)) == (True, True)


def test_staff_are_told_once_of_an_unreachable_inbox_and_once_of_its_return(plant, postbox, tmp_path):
    share = tmp_path / "share"
    plant.configure(f'[mail]\nstaff = ["qe@plant.example"]\n[testers.DF-1]\ninbox = "{share}"')
    for reachable in (False, False, True, True):
        if reachable:
            share.mkdir(exist_ok=True)
        plant.work()
        send(plant)
    away, back = postbox.mails
    assert (away["Subject"], back["Subject"]) == (
        "gearcert: an inbox has a problem",
        "gearcert: an inbox is well again",
    )
    assert re.search("DF-1: .*cannot be reached", text_of(away))


def test_a_trace_tells_who_received_it_and_a_pack_only_of_the_present_customer(any_plant, postbox, tmp_path):
    any_plant.configure(LINKS)
    register(any_plant)
    register(any_plant, "BETA", channels="link")
    gear(any_plant)
    send(any_plant)
    act(any_plant, correct, {"customer": "BETA"}, QE, "it is for BETA")
    send(any_plant)
    first, second = any_plant.rows(Certificate.number)
    for mail in (mail for mail in postbox.mails if mail.recipients == ["q@acme.example"]):
        assert not re.search(f"BETA|{second}", text_of(mail))
    link = next(each.id for each in listed(any_plant) if each.link)
    with any_plant.database.writing() as session:
        audit.record_occurrence(session, "certificate downloaded", {"certificate": second, "delivery": link})
        story = trace(session, any_plant.site, "SN-1")
    assert f"{first} went to q@acme.example; {second} went to q@beta.example" in story.state
    assert (story.entries[-1].action, story.entries[-1].facts["to"]) == ("certificate downloaded", "q@beta.example")
    make_pack(any_plant.site, any_plant.database, InspectionSelection("SN-1"), tmp_path / "pack.zip", actor="QE")
    with zipfile.ZipFile(tmp_path / "pack.zip") as pack:
        text = pack.read("records.jsonl") + pack.read("index.html")
    assert (b"q@beta.example" in text, b"q@acme.example" in text) == (True, False)
    assert check_pack(tmp_path / "pack.zip").problems == []
