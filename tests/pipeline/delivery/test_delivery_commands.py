import pytest

from gearcert.store.models import Document
from support.exports import good
from support.mail import files_in, register, states
from support.plant import gearcert, gearcert_json

pytestmark = pytest.mark.slow


def test_one_mail_has_the_stored_pdf_and_a_second_run_sends_none(any_plant, postbox, tmp_path):
    (tmp_path / "list.csv").write_text("code,name,email,delivery\nACME,Acme,q@acme.example,automatic\n")
    assert gearcert("customers", "import", tmp_path / "list.csv").returncode == 0
    any_plant.drop("1.csv", good(customer="ACME"))
    for _ in range(2):
        assert gearcert("run", "--once").returncode == 0
        assert [files_in(mail) for mail in postbox.mails] == [dict(any_plant.rows(Document.file_name, Document.pdf))]


def test_with_no_service_a_command_sends_what_it_plans(plant, postbox):
    register(plant, delivery="manual")
    plant.take("1.csv", good(customer="ACME"), pdfs=True)
    assert "(waits for a person): 1" in gearcert("run", "--once").stdout
    assert "sent: 1" in gearcert("deliver", "--lot", "L-1").stdout
    gearcert("withdraw", "SN-1", "--by", "QE", "--reason", "rust")
    assert [bool(files_in(mail)) for mail in postbox.mails] == [True, False]
    found = gearcert_json("deliveries", "--all")["deliveries"]
    assert [(each["kind"], each["state"]) for each in found] == [("notice", "sent"), ("certificates", "sent")]


def test_a_trial_mail_tells_the_servers_answer(plant, postbox):
    postbox.answers = {"b@example.com": "550 unknown"}
    taken, refused = (gearcert("deliveries", "test", f"{name}@example.com") for name in "ab")
    assert (taken.returncode, postbox.recipients) == (0, ["a@example.com"])
    assert (refused.returncode, "550 unknown" in refused.stderr) == (3, True)


def test_a_restored_site_sends_nothing_until_a_person_resumes(plant, postbox, tmp_path, monkeypatch):
    register(plant, email="a@acme.example; b@acme.example")
    plant.take("1.csv", good(customer="ACME"), pdfs=True)
    gearcert("backup", tmp_path / "backup.zip")
    monkeypatch.setenv("GEARCERT_HOME", str(tmp_path / "restored"))
    gearcert("restore", tmp_path / "backup.zip")
    assert ("was restored" in gearcert("run", "--once").stdout, postbox.mails) == (True, [])
    gearcert("deliveries", "cancel", 1)
    gearcert("deliveries", "resume")
    assert (postbox.recipients, states(plant)) == (["b@acme.example"], ["waiting", "waiting"])
