"""The soak's checks pass on a sound site, and each kind of damage fails its check."""

import hashlib
import shutil
from copy import deepcopy

import pytest

from soak import checks
from soak.tester import ADDRESS, BY_FOLDER, BY_MAIL, Gear
from support.mail import Postbox, register, send
from support.plant import Plant
from support.tampering import drop_guards, sql

GEARS = [
    Gear("SN-1", "conforming", BY_MAIL),
    Gear("SN-2", "conforming", BY_FOLDER),
    Gear("SN-3", "nonconforming", BY_MAIL),
]


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    postbox = Postbox()
    postbox.start()
    with Plant(tmp_path_factory.mktemp("sound") / "site") as plant:
        plant.configure(top=f'smtp_url = "smtp://127.0.0.1:{postbox.port}"')
        register(plant, BY_MAIL, email=ADDRESS)
        register(plant, BY_FOLDER, channels="folder", folder="drop")
        for gear in GEARS:
            plant.take(gear.file_name, gear.content, pdfs=True)
        send(plant)
    postbox.stop()
    return plant.home, postbox.mails


@pytest.fixture
def remains(sound, plant):
    home, mails = sound
    shutil.copytree(home, plant.home, dirs_exist_ok=True)
    drop_guards(plant)
    return checks.Remains(plant.home, None, plant.home / "drop", deepcopy(mails))


def found(check, remains, gears=GEARS):
    return "\n".join(check(remains, gears))


def test_a_sound_site_passes_every_check(sound):
    home, mails = sound
    remains = checks.Remains(home, None, home / "drop", mails)
    assert [problem for check in checks.CHECKS for problem in check(remains, GEARS)] == []


@pytest.mark.parametrize(
    ("check", "statement", "words"),
    [
        (checks.recorded_once, "DELETE FROM arrivals WHERE id = 2", "SN-2.csv: found 0"),
        (checks.recorded_once, "UPDATE arrivals SET path = 'SN-1.csv'", "SN-1.csv: found 3"),
        (checks.recorded_once, "UPDATE arrivals SET source_id = 1", "SN-2.csv is stored with other bytes"),
        (checks.recorded_once, "UPDATE inspections SET verdict = 'conforming'", "('SN-3', 'conforming'): found 1"),
        (checks.numbers_without_gap, "UPDATE certificates SET number = number || 0 WHERE id = 2", "-000002: found 0"),
        (checks.numbers_without_gap, "UPDATE certificates SET inspection_id = 1", "('SN-1', 'DROPPED'): found 1"),
        (checks.pdfs_whole, "DELETE FROM documents WHERE id = 3", "('SN-3', 'report'): found 0"),
        (checks.pdfs_whole, "UPDATE documents SET sha256 = '0'", "another digest"),
        (checks.pdfs_whole, "UPDATE certificates SET number = number || 0", "does not show its serial and number"),
        (checks.deliveries_made, "DELETE FROM deliveries WHERE id = 2", "('SN-2', 'DROPPED'): found 0"),
        (checks.deliveries_made, "DELETE FROM delivery_attempts", "as sent 0 times"),
        (checks.deliveries_made, "UPDATE deliveries SET token = id", "belongs to no delivery"),
        (checks.nothing_left, "INSERT INTO unsent (certificate_id, why) VALUES (1, 'x')", "unsent still holds"),
    ],
)
def test_a_damaged_record_fails_its_check(remains, plant, check, statement, words):
    assert found(check, remains) == ""
    sql(plant, statement)
    assert words in found(check, remains)


def test_a_changed_history_fails(remains, plant):
    sql(plant, "UPDATE inspections SET verdict = 'conforming'")
    assert "exits with 1" in found(checks.history_verifies, remains)


def test_an_innocent_file_that_is_held_and_a_deadly_one_that_is_not_fail(remains, plant):
    plant.take("innocent.csv", "junk")
    problems = found(checks.only_deadly_files_held, remains, [*GEARS, Gear("deadly-4", None)])
    assert "innocent.csv: found 1" in problems
    assert "deadly-4.csv: found 0" in problems


def test_a_step_that_is_still_due_fails(remains, plant):
    plant.take("SN-4.csv", Gear("SN-4", "conforming").content)
    assert "jobs still holds" in found(checks.nothing_left, remains)


@pytest.mark.parametrize(("check", "name"), [(checks.pdfs_whole, "certificates"), (checks.deliveries_made, "drop")])
def test_a_stray_a_cut_off_and_a_missing_file_fail(remains, check, name):
    (copy,) = (remains.home / name).glob("*SN-2.pdf")
    copy.with_name(".left.tmp").touch()
    copy.write_bytes(copy.read_bytes()[:-100])
    assert ".left.tmp: found 1" in found(check, remains)
    assert f"{copy.name} is not the stored PDF" in found(check, remains)
    copy.unlink()
    assert f"{copy.name}: found 0" in found(check, remains)


def test_a_pdf_that_is_damaged_alike_in_store_and_copy_fails_by_its_signature(remains, plant):
    copy = plant.certificates()[0]
    pdf = bytearray(copy.read_bytes())
    pdf[len(pdf) // 3] ^= 1
    copy.write_bytes(pdf)
    sql(plant, f"UPDATE documents SET pdf = x'{pdf.hex()}', sha256 = '{hashlib.sha256(pdf).hexdigest()}' WHERE id = 1")
    assert found(checks.pdfs_whole, remains) == f"{copy.name} has no valid signature over the whole file"


def test_a_mail_may_come_twice_only_after_an_interruption_on_record(remains, plant):
    remains.mails *= 2
    assert "came 2 times, with 0 interruptions" in found(checks.deliveries_made, remains)
    sql(plant, "UPDATE delivery_attempts SET delivery_id = 1, outcome = 'interrupted' WHERE delivery_id = 2")
    assert "mail" not in found(checks.deliveries_made, remains)


def test_a_mail_that_went_to_another_address_or_never_came_fails(remains):
    remains.mails[0].recipients = ["quality@other.example"]
    assert "another recipient" in found(checks.deliveries_made, remains)
    remains.mails.clear()
    assert "came 0 times" in found(checks.deliveries_made, remains)
