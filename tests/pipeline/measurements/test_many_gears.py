"""Each gear of a shared file is graded once, on its own, however the file grows."""

import json
import subprocess
import zipfile

import pytest

from gearcert.pipeline.intake.uploads import preview, submit
from gearcert.proof.verifying import verify
from gearcert.quality.audit.verify_history import verify_history
from gearcert.store.models import Measurement, SourceFile
from support import mail
from support.exports import values
from support.line import command
from support.mail import postbox  # noqa: F401
from support.many_gears import (
    DATED_TITLES,
    DFD,
    TITLES,
    dated_row,
    dfq_keys,
    dfq_line,
    row,
    trace_export,
    value_export,
)
from support.plant import pdf_text

UNDATED = "Part number;R-1\n" + TITLES


def prepare(plant):
    """F_i″ of R-1 may be 28 µm."""
    plant.configure("[testers.default]\nreported_values = true")
    parts = plant.home / "parts.csv"
    parts.write_text("Part number,Teeth,Normal module,Fi'' limit (µm),fi'' limit (µm)\nR-1,20,2,28,11\n", "utf-8")
    command("parts", "import", parts)


def totals(plant):
    return {gear["serial"]: values(gear)["total_radial_composite"] for gear in plant.inspections()}


def verdicts(plant):
    return {gear["serial"]: gear["verdict"] for gear in plant.inspections()}


def assert_history_is_sound(plant):
    command("audit", "replay")
    assert [each.kind for each in verify_history(plant.site).findings if each.kind != "checkpoints-missing"] == []


def test_a_growing_file_counts_each_test_once_and_a_bad_row_stops_no_other(any_plant):
    prepare(any_plant)
    rows = [dated_row("S1", 1), dated_row("S2", 2, "ERR"), dated_row("S3", 3, 48.0), dated_row("S1", 4, 40.0)]
    for count in range(1, 5):
        any_plant.take("shift.csv", DATED_TITLES + "".join(rows[:count]))
    assert totals(any_plant) == {"S1": 40, "S3": 48}
    assert any_plant.count(Measurement) == 3
    assert [held["place"] for held in any_plant.held()] == ["line 3"]
    assert_history_is_sound(any_plant)


@pytest.mark.parametrize(
    ("heading", "gear"),
    [
        (UNDATED, lambda serial, _, total: row(serial, total)),
        ("", lambda serial, _, total: value_export(serial, total)),
        ("", trace_export),
        (DFD, dfq_keys),
        (DFD, dfq_line),
    ],
    ids=["results", "values", "traces", "dfq keys", "dfq lines"],
)
def test_a_gear_that_is_cut_off_waits_for_its_rest(plant, heading, gear):
    prepare(plant)
    first, second = heading + gear("S1", 1, 18.0), gear("S2", 2, 48.0)
    plant.take("shift.txt", first)
    for length in (len(second) // 2, len(second) - 4):
        plant.take("shift.txt", first + second[:length])
        assert verdicts(plant).get("S2") != "conforming"
    plant.take("shift.txt", first + second + gear("S3", 3, 20.0))
    assert totals(plant) == {"S1": 18, "S2": 48, "S3": 20}
    assert (plant.count(Measurement), plant.held()) == (3, [])


def test_a_copy_of_a_table_without_times_does_not_undo_a_later_failure(plant):
    prepare(plant)
    plant.take("monday.csv", UNDATED + row("S1") + row("S2"))
    plant.take("tuesday.csv", UNDATED + row("S1", 48.0) + row("S3"))
    plant.take("monday - Copy.csv", UNDATED + row("S1") + row("S2"))
    assert (totals(plant)["S1"], plant.count(Measurement)) == (48, 4)


def test_a_dfx_waits_for_its_dfd(plant):
    prepare(plant)
    plant.take("a.dfx", dfq_line("S1", 1) + dfq_line("S2", 2, 48.0))
    assert len(plant.held()) == 1
    plant.take("a.dfd", DFD)
    assert (verdicts(plant), plant.held()) == ({"S1": "conforming", "S2": "nonconforming"}, [])


def test_stored_bytes_grow_with_what_was_added(plant):
    prepare(plant)
    content, stored = DATED_TITLES, []
    for version in range(6):
        content += "".join(dated_row(f"S{version}{number}", 5 * version + number) for number in range(5))
        plant.take("shift.csv", content)
        stored.append(sum(map(len, plant.rows(SourceFile.compressed))))
    assert stored[-1] - stored[-2] < 1.03 * (stored[1] - stored[0])
    assert plant.count(Measurement) == 30
    assert_history_is_sound(plant)


def test_an_upload_is_divided_and_known_the_second_time(plant):
    prepare(plant)
    arguments = (plant.site, plant.database, (UNDATED + row("S1") + row("S2", 48.0)).encode(), "a.csv", "default")
    assert preview(*arguments).gears == 2
    assert submit(*arguments, actor="QE-1").gears == 2
    plant.take("other.csv", trace_export("S3", 3))
    assert totals(plant) == {"S1": 18, "S2": 48, "S3": 20}
    assert submit(*arguments, actor="QE-1").known


def test_evaluate_grades_each_row_of_a_table_without_times(tmp_path):
    path = tmp_path / "shift.csv"
    path.write_text("Teeth;20\nNormal module;2\nRequired grade;7\n" + UNDATED + row("S1") + row("S2", 21.0), "utf-8")
    gears = json.loads(command("evaluate", path, "--json"))
    assert [(gear["serial"], values(gear)["total_radial_composite"]) for gear in gears] == [("S1", 18), ("S2", 21)]


@pytest.mark.slow
def test_no_pdf_mail_or_export_holds_a_byte_of_another_customers_gear(plant, postbox, tmp_path):  # noqa: F811
    prepare(plant)
    mail.register(plant, "ACME", attach="csv, dfq")
    rows = [dated_row("SECRET-1", 1, customer="SECRETCO"), dated_row("S2", 2), dated_row("SECRET-3", 3, customer="")]
    plant.take("shift.csv", DATED_TITLES + "".join(rows), pdfs=True)
    mail.send(plant)
    (sent,) = postbox.mails
    files = mail.files_in(sent)
    (pdf,) = (content for name, content in files.items() if name.endswith(".pdf"))
    assert len(files) == 3
    assert verify(pdf).ok

    (attached := tmp_path / "attached").mkdir()
    (tmp_path / "sent.pdf").write_bytes(pdf)
    subprocess.run(["pdfdetach", "-saveall", "-o", attached, tmp_path / "sent.pdf"], check=True)
    attachments = [path.read_bytes() for path in attached.iterdir()]
    assert any(b"S2" in content for content in attachments)
    command("audit", "pack", "--serial", "S2", "--out", tmp_path / "pack.zip", "--by", "QE-1")
    with zipfile.ZipFile(tmp_path / "pack.zip") as pack:
        packed = list(map(pack.read, pack.namelist()))
    for content in (*files.values(), *attachments, *packed, mail.text_of(sent).encode(), pdf_text(pdf).encode()):
        assert b"SECRET" not in content
    assert_history_is_sound(plant)
