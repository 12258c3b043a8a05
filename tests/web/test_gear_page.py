"""A gear's page, its traces, its files and the decisions about it."""

from base64 import b64decode

import numpy as np
import pytest

from gearcert.quality.registers.customers import customer_with_fields, save_customers
from gearcert.store.models import Certificate, Event, Job
from support.exports import TOTAL_LIMIT, bad, good, header, wave
from support.flank_exports import flank_gear, tangential_table
from support.plant import pdf_text


def plots_of(web):
    return {plot["title"]: plot for plot in web.logged_in("viewer").get("/gears/1/traces").json()}


def values_of(series, axis="y"):
    return np.frombuffer(b64decode(series[axis]), "<f4")


def test_a_gear_shows_its_values_and_gives_its_files_byte_for_byte(any_web):
    plant, viewer = any_web.plant, any_web.logged_in("viewer")
    plant.take("a.csv", good(), pdfs=True)
    plant.take("b.csv", good(serial="SN-2"))
    number, page = plant.rows(Certificate.number)[0], viewer.get("/gears/1").text
    for shown in ("<b>20.0</b>", f"{TOTAL_LIMIT:.1f}", number, "Gear inspected"):
        assert shown in page
    assert "/gears/1/withdraw" not in page
    assert viewer.get("/gears/1/files/1").content == good().encode()
    for path in ("/gears/1/pdf", f"/certificates/{number}/pdf"):
        assert viewer.get(path).content == plant.certificates()[0].read_bytes()
    assert viewer.get(f"/certificates/{number}").url.path == "/gears/1"
    for path in ("/gears/1/files/2", "/gears/9", "/certificates/none", "/certificates/none/pdf"):
        assert viewer.get(path).status_code == 404


def test_the_plot_has_every_sample_and_marks_the_nick_and_its_window(web):
    values = wave(points=7200)
    values[2000] += 9  # at 100°, in the sixth pitch of 18°
    rows = "".join(f"{i / 20:.2f},{value:.3f}\n" for i, value in enumerate(values))
    web.plant.take("a.csv", f"{header()}\nAngle (deg),Centre distance deviation (µm)\n{rows}")
    plots = plots_of(web)
    trace = plots["Radial composite"]
    assert values_of(trace["series"][0]) == pytest.approx(values, abs=0.003)
    assert trace["marks"] == [{"at": pytest.approx(100), "text": "nick, tooth 6"}]
    (band,) = trace["bands"]
    assert band["from"] <= 100 <= band["to"] == pytest.approx(band["from"] + 18)
    assert values_of(plots["Radial composite: order spectrum"]["series"][0])[:2] == pytest.approx([10, 0], abs=0.01)


def test_pitch_profile_helix_and_tangential_traces_are_drawn_for_each_flank(web):
    web.plant.take("a.csv", flank_gear() + tangential_table())
    plots = plots_of(web)
    for flank, total in (("left", 12), ("right", 6)):
        for title in ("Cumulative pitch", "Tangential composite"):
            assert np.ptp(values_of(plots[f"{title}, {flank} flank"]["series"][0])) == pytest.approx(total, abs=0.01)
    for title, fall in (("Profile", 7.5 / 2), ("Helix", 20 / 5)):
        first = plots[f"{title}, left flank"]["series"][0]
        steepness = 1 + int(first["name"].split()[1]) / 20
        assert np.ptp(values_of(first)) == pytest.approx(fall * steepness, abs=0.01)
    assert "left flank's tangential" in web.logged_in("viewer").get("/gears/1").text.replace("&#39;", "'")


def test_a_replaced_inspection_says_so_first_and_takes_no_decision(web):
    web.plant.take("a.csv", bad())
    web.plant.take("b.csv", good(measured_at="2026-03-05T08:00:00Z"))
    releaser = web.logged_in("releaser")
    page = releaser.get("/gears/1").text
    assert page.index("This inspection was replaced") < page.index('href="/gears/2"') < page.index("<h1>")
    assert "This inspection was replaced" not in releaser.get("/gears/2").text
    for decision in ("withdraw", "concede", "correct"):
        assert releaser.submit(f"/gears/1/{decision}", reason="stale page", lot="L-9").status_code == 400
    assert web.plant.inspections()[0]["released"]


def test_a_pdf_is_made_on_request_by_the_service(web):
    web.plant.configure("[release]\nper_gear_pdfs = false")
    web.plant.take("a.csv", good(), pdfs=True)
    viewer = web.logged_in("viewer")
    assert (viewer.get("/gears/1/pdf").status_code, web.plant.count(Job)) == (404, 0)
    assert viewer.submit("/gears/1/pdf").status_code == 202
    web.plant.work()
    assert "SN-1" in pdf_text(viewer.get("/gears/1/pdf").content)


def test_correction_withdrawal_and_concession_name_the_user_and_need_a_reason(any_web):
    plant, releaser = any_web.plant, any_web.logged_in("releaser")
    plant.take("a.csv", good(), pdfs=True)
    plant.take("b.csv", bad(serial="SN-2"))
    assert releaser.submit("/gears/1/correct", lot="L-9").status_code == 400
    assert releaser.submit("/gears/1/correct", lot="L-9", order="", reason="mistyped").url.path == "/gears/3"
    assert "It was withdrawn: cracked" in releaser.submit("/gears/3/withdraw", reason="cracked").text
    assert "(C-4): agreed" in releaser.submit("/gears/2/concede", reason="agreed", reference="C-4").text
    assert [(each["lot"], each["verdict"]) for each in plant.inspections()] == [
        ("L-1", "nonconforming"),
        ("L-9", "conforming"),
    ]
    assert 'filename="REPLACED_' in releaser.get("/gears/1/pdf").headers["content-disposition"]
    done = {action for actor, action in plant.rows(Event.actor, Event.action) if "Test releaser" in actor}
    assert {"header corrected", "certificate withdrawn", "concession recorded"} <= done


def test_the_timeline_runs_from_the_file_to_the_delivery(web):
    with web.plant.database.writing() as session:
        terms = {"code": "A", "email": "q@example.com", "delivery": "automatic"}
        save_customers(session, web.plant.site, [customer_with_fields(session, terms)], actor="test")
    web.plant.take("a.csv", good(customer="A"), pdfs=True)
    timeline = web.logged_in("viewer").get("/gears/1").text.partition("Timeline")[2]
    places = [timeline.index(step) for step in ("File arrived", "Gear inspected", "Gear released", "q@example.com")]
    assert places == sorted(places)
