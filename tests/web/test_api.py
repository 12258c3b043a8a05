import hashlib
import shutil

import pytest
from prometheus_client.parser import text_string_to_metric_families

from gearcert.pipeline.measurements import held_files
from gearcert.store.database import Database
from gearcert.store.models import Event, Inspection
from gearcert.store.service_lock import lock_site
from support import exports
from support.outside import numbers, withdraw

LATER = "2026-03-05T08:30:00+01:00"
LOOPBACK = {"client": ("127.0.0.1", 50000)}


def test_an_export_is_answered_with_the_inspection_that_the_command_line_prints(any_web):
    client, plant = any_web.with_token("inspector", "line-3"), any_web.plant
    first = client.post("/api/exports?name=a.csv", content=exports.good())
    assert (first.status_code, [first.json()["inspection"]]) == (201, plant.inspections())
    assert exports.values(first.json()["inspection"])["total_radial_composite"] == pytest.approx(20)
    again = client.post("/api/exports", files={"file": ("a.csv", exports.good())})
    assert (again.status_code, again.json()["known"], plant.count(Inspection)) == (200, True, 1)
    assert any("line-3" in actor for action, actor in plant.rows(Event.action, Event.actor) if action == "file arrived")

    held = client.post("/api/exports?name=b.csv", content=exports.good(serial=None))
    assert (held.status_code, held.json()["inspection"]) == (202, None)
    assert [held.json()["held"]] == client.get("/api/held").json() == plant.held()


def test_an_export_needs_an_inspector_a_file_and_a_known_tester(web):
    client, good = web.with_token("inspector"), exports.good()
    assert web.anonymous().post("/api/exports", content=good).status_code == 401
    assert web.with_token("viewer").post("/api/exports", content=good).status_code == 403
    for call in (
        {"content": b""},
        {"files": {"other": ("a.csv", good)}},
        {"files": {"file": ("a.csv", good)}, "data": {"tester": "DF-1"}},
        {"content": good, "params": {"tester": "unknown"}},
    ):
        assert client.post("/api/exports", **call).status_code == 400
    assert web.plant.count(Inspection) == 0


def test_only_a_conforming_released_gear_may_ship(any_web):
    plant, client = any_web.plant, any_web.with_token()
    plant.take("a.csv", exports.good(serial="L/7"), pdfs=True)
    plant.take("b.csv", exports.bad(serial="B"))
    assert [client.get(f"/api/verdicts/{serial}").json()["may_ship"] for serial in ("L/7", "L%2F7", "B")] == [
        True,
        True,
        False,
    ]
    withdraw(plant, numbers(plant)[0])
    assert client.get("/api/verdicts/L/7").json()["reason"] == "It is not released."
    assert client.get("/api/verdicts/unknown").status_code == 404

    plant.take("c.csv", exports.good(serial="B", part="G-2"))
    assert client.get("/api/verdicts/B").status_code == 409
    assert client.get("/api/verdicts/B?part=G-2").json()["may_ship"] is True


@pytest.mark.parametrize(
    "retest",
    [exports.bad(measured_at=LATER)[:4000], exports.bad(measured_at=LATER).replace("(µm)", "(furlong)")],
    ids=["cut off", "unreadable"],
)
def test_a_gear_may_not_ship_while_a_newer_file_of_it_is_held(web, retest):
    plant, client = web.plant, web.with_token()
    plant.take("a.csv", exports.good())
    plant.take("b.csv", exports.good(serial="SN-10"))
    plant.take("retest.csv", retest)
    answer = client.get("/api/verdicts/SN-1").json()
    assert (answer["may_ship"], answer["verdict"], answer["held"]) == (False, "conforming", plant.held())
    assert client.get("/api/verdicts/SN-10").json()["may_ship"] is True
    held_files.dismiss(plant.database, [plant.held()[0]["id"]], actor="test", reason="aborted")
    assert client.get("/api/verdicts/SN-1").json()["may_ship"] is True


def test_a_search_is_paged_from_the_newest(web):
    client = web.with_token()
    for n in range(4):
        web.plant.take(f"{n}.csv", (exports.bad if n == 1 else exports.good)(serial=f"S{n}"))
    query = {"verdict": "conforming", "size": 2, "since": "2026-03-04", "until": "2026-03-04"}
    first = client.get("/api/inspections", params=query).json()
    last = client.get("/api/inspections", params=query | {"before": first["next"]}).json()
    assert (first["items"] + last["items"], last["next"]) == (web.plant.inspections(verdict="conforming")[::-1], None)
    assert client.get("/api/inspections/2").json() == web.plant.inspections(serial="S1")[0]
    assert client.get("/api/inspections?since=2026-03-05").json()["items"] == []
    for wrong in ("size=0", "verdict=fine", "until=9999-12-31", f"before={2**63}"):
        assert client.get(f"/api/inspections?{wrong}").status_code == 422


def test_a_pdf_is_the_stored_one_and_a_withdrawn_one_is_given_only_on_request(web):
    plant, client = web.plant, web.with_token()
    plant.take("a.csv", exports.good(customer="ACME"))
    assert client.get("/api/inspections/1/pdf").status_code == 202
    plant.work()
    (number,), pdf = numbers(plant), plant.certificates()[0].read_bytes()
    assert client.get("/api/inspections/1/pdf").content == client.get(f"/api/certificates/{number}/pdf").content == pdf
    withdraw(plant, number)
    (stated,) = client.get("/api/certificates?customer=acme").json()["items"]
    assert stated == client.get(f"/api/certificates/{number}").json()
    assert (stated["status"], stated["sha256"]) == ("withdrawn", hashlib.sha256(pdf).hexdigest())
    paths = f"certificates/{number}/pdf", "inspections/1/pdf", "certificates/1/pdf", "inspections/9/pdf"
    assert [client.get(f"/api/{path}").status_code for path in paths] == [410, 409, 404, 404]
    assert client.get(f"/api/certificates/{number}/pdf?any_status=true").content == pdf


def test_openapi_gives_every_call_the_bearer_scheme_and_our_errors(web):
    document = web.anonymous().get("/openapi.json").json()
    assert document["components"]["securitySchemes"]["token"]["scheme"] == "bearer"
    calls = [call for path, item in document["paths"].items() if path.startswith("/api/") for call in item.values()]
    assert len(calls) == 9
    for call in calls:
        assert call["security"] == [{"token": []}]
        assert all("Problem" in str(call["responses"][status]) for status in ("401", "422"))


def test_health_fails_for_an_inbox_or_a_database_and_not_for_a_held_file(web, tmp_path):
    plant, client, share = web.plant, web.anonymous(), tmp_path / "share"
    share.mkdir()
    plant.configure(f'[testers.DF-1]\ninbox = "{share}"')
    plant.take("a.csv", "no export")
    with lock_site(plant.site, plant.database, ""):
        assert (len(plant.held()), client.get("/healthz").json()) == (1, {"ok": True, "failing": []})
        shutil.rmtree(share)
        plant.work()
        answer = client.get("/healthz")
    assert (answer.status_code, answer.json()["failing"]) == (503, ["watch DF-1"])
    web.app.state.database = Database(f"sqlite:///{tmp_path}/gone/gearcert.db")
    answer = client.get("/healthz")
    assert (answer.status_code, answer.json()["failing"]) == (503, ["database"])


def test_metrics_count_each_inspection_once(any_web):
    def scrape():
        families = text_string_to_metric_families(any_web.anonymous(**LOOPBACK).get("/metrics").text)
        return {(each.name, *each.labels.values()): each.value for family in families for each in family.samples}

    for count in (1, 2):
        any_web.plant.take(f"{count}.csv", exports.good(serial=f"S{count}"))
        any_web.plant.take(f"held{count}.csv", f"no export {count}")
        assert scrape()["gearcert_inspections_total", "conforming"] == scrape()["gearcert_held_files",] == count
    assert scrape()["gearcert_inspections_total", "nonconforming"] == 0


def test_metrics_need_a_token_from_afar_or_through_a_proxy(web):
    assert [client.get("/metrics").status_code for client in (web.anonymous(), web.with_token())] == [401, 200]
    for header in ("X-Forwarded-For", "Forwarded", "X-Real-IP"):
        assert web.anonymous(**LOOPBACK).get("/metrics", headers={header: "127.0.0.1"}).status_code == 401
