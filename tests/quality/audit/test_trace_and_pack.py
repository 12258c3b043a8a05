import hashlib
import json
import re
import subprocess
import zipfile
from datetime import date

import pytest

from gearcert import InputError
from gearcert.pipeline.certificates import concessions, lot_issuing
from gearcert.pipeline.certificates.lot_selection import LotSelection
from gearcert.pipeline.inspections.corrections import correct
from gearcert.pipeline.measurements import held_files
from gearcert.proof.keys import signing_key
from gearcert.quality.audit import gear_records
from gearcert.quality.audit.pack import make_pack
from gearcert.quality.audit.pack_check import check_pack
from gearcert.quality.audit.selection import InspectionSelection
from gearcert.quality.audit.timeline import trace
from gearcert.site import Site
from gearcert.store.models import Event, Split
from quality.registers.test_gauges import calibrate
from support.exports import TOTAL_LIMIT, bad, good
from support.people import LATER, QE, act
from support.plant import gearcert, gearcert_json
from support.tampering import record_models


def story(plant, name="SN-1", part=None):
    with plant.database.reading() as session:
        return trace(session, plant.site, name, part)


def packed(plant, **selection):
    return make_pack(
        plant.site, plant.database, InspectionSelection(**selection), plant.home / "pack.zip", actor="QE-1"
    )


def members(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def rewrite(path, content):
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in content.items():
            archive.writestr(name, data)


def signed_again(content, key):
    content = content | {"signer.pem": key.certificate_pem}
    listed = (f"{hashlib.sha256(data).hexdigest()}  {n}\n" for n, data in content.items() if "SHA256SUMS" not in n)
    manifest = "".join(listed).encode()
    return content | {"SHA256SUMS": manifest, "SHA256SUMS.sig": key.sign_bytes(manifest)}


def test_one_gears_story_has_every_event_of_a_site_that_has_no_other(any_plant):
    calibrate(any_plant)
    any_plant.take("a.csv", bad(serial=None, master_gear="MG-7"))
    fields = {"serial": "SN-1"}
    held_files.retry(any_plant.site, any_plant.database, 1, actor="QE-2", reason="on its label", supplied=fields)
    act(any_plant, lambda session, _, inspection: concessions.concede(session, inspection, QE, "for a trial", "C-9"))
    any_plant.take("b.csv", good(measured_at=LATER, master_gear="MG-7"), pdfs=True)
    with any_plant.database.writing() as session:
        lot_issuing.certify(session, any_plant.site, LotSelection(lot="L-1"))
    act(any_plant, correct, {"order": "PO-2"}, QE, "mistyped")
    any_plant.take("c.csv", bad(measured_at="2026-03-06T08:00:00Z"), pdfs=True)

    entries = story(any_plant).entries
    events = any_plant.rows(Event.id, Event.actor, Event.reason, Event.record_table)
    assert [(e.event, e.actor, e.reason, e.table) for e in entries] == [e for e in events if e[3] != "occurrences"]
    assert all(entry.intact for entry in entries)
    told = " ".join(value for entry in entries for value in entry.facts.values())
    for fact in ("serial = SN-1", "MG-7 under K-2026-01-01", "order = PO-2", "C-9", "replaced", "withdrawn", "flagged"):
        assert fact in told
    first = next(entry.characteristics[0] for entry in entries if entry.characteristics)
    assert (first["value_um"], first["limit_um"]) == pytest.approx((50, TOTAL_LIMIT), abs=0.001)
    assert check_pack(packed(any_plant, serial="SN-1").path).problems == []


def test_every_table_that_points_at_a_gears_records_has_a_rule():
    named = (*gear_records.TABLES_NAMING_A_GEAR, *gear_records.TABLES_NAMING_A_LOT)
    gathered = {*named, *(rule.column.class_ for rule in gear_records.RULES)}
    tables = {model.__table__ for model in gathered}
    pointing = {m for m in record_models() if any(k.column.table in tables for k in m.__table__.foreign_keys)}
    assert pointing - gathered == {Split}  # A whole file of many gears may hold other customers' gears.


def test_a_serial_of_two_parts_needs_its_part(plant):
    plant.take("a.csv", good())
    plant.take("b.csv", bad(part="G-2"))
    with pytest.raises(InputError, match="--part"):
        story(plant)
    assert story(plant, part="G-2").verdict == "nonconforming"
    assert "a.csv" not in str(story(plant, part="G-2"))


def test_trace_saves_the_very_bytes(plant, tmp_path):
    plant.take("a.csv", good(), pdfs=True)
    assert "certificate issued" in gearcert("trace", "SN-1", "--save", tmp_path / "out").stdout
    saved = [path.read_bytes() for path in sorted((tmp_path / "out").glob("*/*"))]
    assert saved == [plant.certificates()[0].read_bytes(), good().encode()]


def test_an_edited_record_is_marked_in_a_trace_and_in_a_pack(plant):
    plant.take("a.csv", bad())
    with plant.database.connection(writing=True) as connection:
        connection.exec_driver_sql("DROP TRIGGER inspections_no_update")
        connection.exec_driver_sql("UPDATE inspections SET verdict = 'conforming'")
    result = gearcert("trace", "SN-1")
    assert (result.returncode, result.stdout.count("ALTERED")) == (1, 1)
    pack = packed(plant, lot="L-1")
    assert pack.altered == ["inspections 1"]
    assert check_pack(pack.path).problems == ['Record 1 of "inspections" is not what event 4 put on record.']


@pytest.mark.parametrize(
    "selection",
    [{"serial": "SN-1"}, {"lot": "L-1"}, {"order": "PO-1"}, {"last_day": date(2026, 3, 4)}],
    ids=lambda selection: next(iter(selection)),
)
def test_a_pack_has_its_gears_and_nothing_of_others(any_plant, selection):
    any_plant.take("a.csv", good(order="PO-1"))
    any_plant.take("secret.csv", good(serial="SECRET", lot="L-2", customer="Secret Ltd", measured_at=LATER))
    content = members(packed(any_plant, **selection).path)
    assert content["raw/000001_a.csv"] == good(order="PO-1").encode()
    assert not any(b"secret" in data.lower() for data in content.values())
    assert any_plant.rows(Event.id, Event.actor, Event.action)[-1][1:] == ("QE-1", "audit pack made")


def test_a_pack_can_be_checked_with_common_tools_and_the_documented_digest(any_plant, tmp_path):
    calibrate(any_plant, uncertainty_um=1)
    any_plant.take("Zahnrad ä\\..\\x.csv", good(serial="../<script>x", master_gear="MG-7"), pdfs=True)
    with zipfile.ZipFile(packed(any_plant, lot="L-1").path) as archive:
        assert all(re.fullmatch(r"((raw|pdf)/)?[\w-]+(\.\w+)?", name) for name in archive.namelist())
        archive.extractall(folder := tmp_path / "unpacked")
    subprocess.run(["sha256sum", "--strict", "-c", "SHA256SUMS"], cwd=folder, check=True, capture_output=True)
    page = (folder / "index.html").read_text("utf-8")
    assert ("<script" in page, "../&lt;script&gt;x" in page) == (False, True)

    def digest(columns):
        filled = {name: value for name, value in columns.items() if value is not None}
        return hashlib.sha256(json.dumps(filled, sort_keys=True, separators=(",", ":")).encode()).hexdigest()

    lines = list(map(json.loads, (folder / "records.jsonl").read_text().splitlines()))
    assert {"calibrations", "source_files", "inspections", "documents"} <= {line["table"] for line in lines}
    for line in lines:
        assert digest(line["record"]) == line["event"]["record_digest"]
        assert digest(line["event"] | {"hash": None, "previous": line["previous"]}) == line["event"]["hash"]


def test_each_change_to_a_pack_is_named(plant, tmp_path):
    plant.take("a.csv", bad())
    path, raw, key = packed(plant, serial="SN-1").path, "raw/000001_a.csv", signing_key(plant.site)
    original, stranger = members(path), signing_key(Site.open(tmp_path / "stranger"))
    assert check_pack(path, [key.certificate]).trusted

    def records(old, new):
        return original | {"records.jsonl": original["records.jsonl"].replace(old, new)}

    for content, named in (
        (original | {raw: good().encode()}, f'"{raw}" was changed'),
        ({name: data for name, data in original.items() if name != raw}, f'"{raw}" is missing'),
        (original | {"extra.pdf": b""}, '"extra.pdf" was added'),
        (original | {"SHA256SUMS": original["SHA256SUMS"] + b"\n"}, "signature does not fit"),
        ({name: data for name, data in original.items() if name != "SHA256SUMS.sig"}, '"SHA256SUMS.sig" is missing'),
        (signed_again(original, stranger), "another certificate"),
        (signed_again(original | {raw: b"x"}, key), "does not match the file"),
        (signed_again(records(b'"nonconforming"', b'"conforming"'), key), 'Record 1 of "inspections" is not'),
        (signed_again(records(b"gear inspected", b"gear admired"), key), "Event 4 does not fit"),
        (signed_again(records(b'{"table"', b"["), key), "is not a valid record"),
    ):
        rewrite(path, content)
        assert named in " ".join(check_pack(path, [key.certificate]).problems)


def test_a_pack_is_checked_where_there_is_no_site(plant, tmp_path, monkeypatch):
    plant.take("a.csv", good())
    path = tmp_path / "p.zip"
    assert gearcert_json("audit", "pack", "--lot", "L-1", "--out", path)["gears"] == 1
    (trust := tmp_path / "issuer.pem").write_bytes(signing_key(plant.site).certificate_pem)
    monkeypatch.setenv("GEARCERT_HOME", str(tmp_path / "nowhere"))
    assert "NOT known to be trusted" in gearcert("audit", "pack", "--check", path).stdout
    assert gearcert_json("audit", "pack", "--check", path, "--trust", trust)["trusted"]
    rewrite(path, members(path) | {"index.html": b""})
    assert gearcert("audit", "pack", "--check", path).returncode == 1
    assert not (tmp_path / "nowhere").exists()


def test_a_pack_of_nothing_is_refused_and_leaves_nothing(plant):
    plant.take("a.csv", good())
    for selection, cause in (({}, "No gear is named"), ({"lot": "L-9"}, "No inspection matches lot L-9")):
        with pytest.raises(InputError, match=cause):
            packed(plant, **selection)
    assert [*plant.home.glob("*.zip"), *plant.home.glob(".*.tmp")] == []
