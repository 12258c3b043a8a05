"""Held files, release, lots, the registers and the audit, through their pages."""

import csv
import io
import math
import re
import zipfile

import pytest

from gearcert.pipeline.certificates import lots
from gearcert.quality.audit import events
from gearcert.store.models import Calibration, Certificate, Event, PartVersion, Release
from support.exports import TOTAL_LIMIT, bad, good

PARTS = "Part number,Teeth,Normal module (mm),Required grade\nG-1,20,2,{grade}\n"
CALIBRATION = {"gauge": "T-1", "kind": "tester", "certificate": "K-1", "calibrated_on": "2026-01-01"}


def previewed(page):
    return re.search(r'name="previewed" value="(\w+)"', page.text)[1]


def ticks(page):
    return re.findall(r'name="inspection" value="(\d+)"', page.text)


def test_a_held_file_is_shown_as_text_and_measured_once_its_serial_is_supplied(any_web):
    plant, client, content = any_web.plant, any_web.logged_in("inspector"), good(serial=None, operator="<b>x")
    plant.take("a.csv", content.encode("utf-16"))
    page = client.get("/held").text
    assert "The serial number is not stated." in page
    assert "Operator,&lt;b&gt;x" in page
    assert "/supply" not in any_web.logged_in("viewer").get("/held").text
    assert client.get("/held/1/file").content == content.encode("utf-16")
    assert client.submit("/held/1/supply", field=["colour"], value=["red"]).status_code == 400
    client.submit("/held/1/supply", field=["", "Serial number", "Lot"], value=["", "SN-9", ""])
    assert ([each["serial"] for each in plant.inspections()], plant.held()) == (["SN-9"], [])


def test_a_retried_file_that_is_still_bad_stays_held_until_it_is_dismissed_with_a_reason(web):
    client = web.logged_in("inspector")
    web.plant.take("a.bin", b"\x00\x01\x02\x00\x00\x00\x07")
    assert "is held" in client.submit("/held/1/retry").text
    client.submit("/held/retry")
    web.plant.work()
    assert client.submit("/held/3/dismiss", reason=" ").status_code == 400
    assert "No file is held" in client.submit("/held/3/dismiss", reason="no export").text


def test_gears_are_released_all_or_none_and_a_blocked_one_cannot_be_ticked(any_web):
    plant, client = any_web.plant, any_web.logged_in("admin")
    client.submit("/gauges", **CALIBRATION, valid_until="2026-01-31")
    plant.take("1.csv", good(release="manual"))
    plant.take("2.csv", good(serial="SN-2", lot="L-2", tester="T-1"))
    page = client.get("/release")
    assert (ticks(page), ticks(client.get("/release?lot=L-2"))) == (["1"], [])
    assert "no calibration in force" in page.text
    assert f"{math.ceil(100 * 20 / TOTAL_LIMIT)} %" in page.text
    assert client.submit("/release", inspection=[1, 2]).status_code == 400
    assert plant.count(Release) == 0
    client.submit("/release", inspection=[1, 1], reason="looked at")
    assert [each["released"] and each["released"]["by"] for each in plant.inspections()] == ["Test admin", None]


def test_a_gear_with_a_newer_held_file_says_so_and_cannot_be_ticked(web):
    plant, client = web.plant, web.logged_in("releaser")
    for n in (1, 2):
        plant.take(f"{n}.csv", good(serial=f"SN-{n}", release="manual"))
    plant.take("SN-1 again.csv", "no export")
    page = client.get("/release")
    assert (ticks(page), "is held, and may be a retest that failed" in page.text) == (["2"], True)
    assert ["SN-1 again.csv" in client.get(f"/gears/{n}").text for n in (1, 2)] == [True, False]
    assert client.submit("/release", inspection=[1, 2]).status_code == 400


def test_a_lot_certificate_lists_what_its_preview_showed_and_is_replaced_and_withdrawn(any_web):
    plant, client = any_web.plant, any_web.logged_in("releaser")
    plant.take("1.csv", good())
    plant.take("2.csv", bad(serial="SN-2"))
    assert "L-1" in client.get("/lots").text
    stale = client.submit("/lots/preview", lot="L-1", customer="(none)")
    assert "1 of 2 gears" in stale.text
    plant.take("3.csv", good(serial="SN-3"))
    assert client.submit("/lots", lot="L-1", previewed=previewed(stale)).status_code == 400
    assert plant.count(Certificate) == 0

    page = client.submit("/lots", lot="L-1", previewed=previewed(client.submit("/lots/preview", lot="L-1")))
    assert "2 listed of 3 tested" in page.text
    (first,) = plant.rows(Certificate.number)
    plant.take("4.csv", bad(serial="SN-3", measured_at="2026-03-05T08:00:00Z"))
    assert "no longer holds for SN-3" in client.get(f"/lots/{first}").text
    again = {"serials": "SN-1\r\n", "replaces": first, "reason": "SN-3 failed"}
    page = client.submit("/lots", **again, previewed=previewed(client.submit("/lots/preview", **again)))
    assert ">SN-1</textarea>" in page.text
    client.submit(f"{page.url.path}/withdraw", reason="not shipped")
    assert re.findall(r'class="badge (\w+)"', client.get("/lots").text) == ["withdrawn", "replaced"]


@pytest.mark.parametrize(("window", "stride"), [(2, 1), (2, 2), (100, 4), (100, 100)])
def test_paging_shows_each_lot_once(plant, monkeypatch, window, stride):
    monkeypatch.setattr(lots, "_WINDOW", window)
    monkeypatch.setattr(lots, "_STRIDE", stride)
    for number, lot in enumerate(["A", "B", None, "C", "A", "D"]):
        plant.take(f"{number}.csv", good(serial=f"SN-{number}", lot=lot))
    with plant.database.reading() as session:
        names, before = lots.recent_lots(session, None, 1)
        while before:
            page, before = lots.recent_lots(session, before, 1)
            names += page
    assert names == ["D", "A", "C", "B"]


def test_parts_are_imported_and_gears_reassessed_only_after_a_dry_run(any_web):
    plant, client = any_web.plant, any_web.logged_in("admin")
    plant.take("1.csv", good())
    wrong = client.submit("/parts/preview", files={"file": ("p.csv", PARTS.format(grade="fine"))})
    assert (wrong.status_code, "row 2, column D" in wrong.text) == (400, True)
    files = {"file": ("p.csv", PARTS.format(grade=4))}
    token = previewed(client.submit("/parts/preview", files=files))
    assert client.submit("/parts", files=files).status_code == 400
    assert plant.count(PartVersion) == 0
    assert "1 new" in client.submit("/parts", files=files, previewed=token).text
    assert f"{TOTAL_LIMIT / 2**1.5:.3f}" in client.get("/parts/view?part=G-1").text
    assert "Would be judged again: 1" in client.submit("/parts/reassess", part="G-1", reason="new drawing").text
    assert plant.inspections()[0]["verdict"] == "conforming"
    client.submit("/parts/reassess", part="G-1", reason="new drawing", confirmed="yes")
    assert plant.inspections()[0]["verdict"] == "nonconforming"
    assert client.get("/parts/template").text.startswith("Part number,")


def test_voiding_a_calibration_leads_to_a_recall_whose_csv_holds_no_formula(any_web):
    plant, client = any_web.plant, any_web.logged_in("admin")
    files = {
        "file": ("g.csv", "Gauge,Kind,Certificate,Calibrated on,Valid until\nT-1,tester,K-1,2026-01-01,2026-06-30\n")
    }
    token = previewed(client.submit("/gauges/preview", files=files))
    assert plant.count(Calibration) == 0
    assert "1 of 1" in client.submit("/gauges/import", files=files, previewed=token).text
    plant.take("1.csv", good(serial="=1+1", tester="T-1"))
    page = client.submit(f"/gauges/{plant.rows(Calibration.id)[0]}/void", reason="another tester's")
    assert "no calibration in force: 1." in page.text
    days = {"gauge": "T-1", "first": "2026-03-04", "last": "2026-03-04"}
    assert 'href="/gears/1"' in client.get("/audit/recall", params=days).text
    (row,) = csv.DictReader(io.StringIO(client.get("/audit/recall.csv", params=days).content.decode("utf-8-sig")))
    assert (row["Serial"], row["State"]) == ("'=1+1", "released")
    assert client.get("/audit/recall", params=days | {"gauge": "T-9"}).status_code == 400


def test_a_pack_holds_the_gears_file_and_leaves_nothing_behind(web):
    client = web.logged_in("admin")
    web.plant.take("1.csv", good())
    with zipfile.ZipFile(io.BytesIO(client.submit("/audit/pack", lot="L-1").content)) as pack:
        assert good().encode() in map(pack.read, pack.namelist())
    assert client.submit("/audit/pack", lot="L-9").status_code == 400
    assert list(web.plant.home.glob(".pack-*")) == []
    assert "Test admin (user admin)" in client.get("/audit?action=pack").text
    assert "The history is intact." in client.submit("/audit/verify").text


def test_the_check_names_a_changed_record(web):
    web.plant.take("1.csv", bad())
    with web.plant.database.connection(writing=True) as connection:
        triggers = "SELECT name FROM sqlite_master WHERE type = 'trigger' AND tbl_name = 'inspections'"
        for (name,) in connection.exec_driver_sql(triggers).all():
            connection.exec_driver_sql(f"DROP TRIGGER {name}")
        connection.exec_driver_sql("UPDATE inspections SET verdict = 'conforming'")
    page = web.logged_in("admin").submit("/audit/verify").text
    assert ("The history was changed." in page, "SN-1" in page) == (True, True)


def test_paging_finds_every_matching_event_beyond_one_window(any_plant, monkeypatch):
    monkeypatch.setattr(events, "WINDOW", 7)
    for number in range(4):
        any_plant.take(f"{number}.csv", good(serial=f"SN-{number}"))
    found, before = [], 10**6
    with any_plant.database.reading() as session:
        while before:
            page, before = events.latest_events(session, action="FILE", before_id=before, size=2)
            found += [event.id for event in page]
        assert events.latest_events(session, action="%")[0] == []
    assert found[::-1] == [number for number, action in any_plant.rows(Event.id, Event.action) if "file" in action]
