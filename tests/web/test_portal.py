import hashlib
import html
import json
import re

import pytest

from gearcert.pipeline.delivery import links
from gearcert.pipeline.delivery.outbox import Channel, DeliveryKind, add_delivery
from gearcert.store.models import Certificate, Delivery, Occurrence
from gearcert.web.pages import portal
from support import exports
from support.outside import certify_lot, numbers, register, withdraw


def supply(plant, *gears):
    register(plant, "MÜLLER", name="Müller Antriebe", attach="csv")
    register(plant, "OTHER")
    for index, (serial, customer) in enumerate(gears):
        plant.take(f"{index}.csv", exports.good(serial=serial, customer=customer), pdfs=True)
    return numbers(plant)


def listed(response):
    return re.findall(r"<b>(\d{4}-\d{6})</b>", response.text)


def link_to(plant, *certificate_ids, days=1):
    with plant.database.writing() as session:
        delivery = add_delivery(
            session,
            DeliveryKind.CERTIFICATES,
            Channel.LINK,
            "q@example.com",
            customer="MÜLLER",
            certificate_ids=certificate_ids,
        )
        return links.make_link(session, delivery, days)[0], delivery.id


def test_a_customer_sees_and_fetches_only_its_own_certificates(any_web, monkeypatch):
    plant = any_web.plant
    first, foreign, second, nobodys = supply(plant, ("A-1", "MÜLLER"), ("B-1", "OTHER"), ("A-2", "müller"), ("C", None))
    plant.take("bad.csv", exports.bad(serial="A-3", customer="MÜLLER"), pdfs=True)
    client = any_web.logged_in("customer", "MÜLLER")

    assert listed(client.get("/portal")) == [second, first]
    assert [listed(client.get("/portal", params={"q": q})) for q in ("a-1", "B-1", "%", first)] == [
        [first],
        [],
        [],
        [first],
    ]
    assert client.get(f"/portal/{first}/pdf").content == plant.certificates()[0].read_bytes()
    assert "portal" in plant.rows(Delivery.channel)
    assert client.get("/portal", params={"before": foreign}).status_code == 404

    withdraw(plant, second)
    refusals = [client.get(f"/portal/{number}/pdf") for number in (foreign, nobodys, second, "1999-000001", "1")]
    assert {(each.status_code, each.text) for each in refusals} == {(404, refusals[0].text)}

    monkeypatch.setattr(portal, "PAGE", 1)
    newest = client.get("/portal")
    assert "Withdrawn" in newest.text
    assert ">PDF<" not in newest.text
    assert listed(client.get("/portal" + re.search(r'href="([^"]+)" rel="next"', newest.text)[1])) == [first]


def test_a_lot_certificate_is_found_by_its_gears_and_shows_when_it_is_flagged(web):
    first, second = supply(web.plant, ("A-1", "MÜLLER"), ("A-2", "MÜLLER"))
    lot, client = certify_lot(web.plant, lot="L-1"), web.logged_in("customer", "MÜLLER")
    assert listed(client.get("/portal?q=A-2")) == [lot, second]
    assert client.get(f"/portal/{lot}/pdf").content.startswith(b"%PDF")
    withdraw(web.plant, first)
    assert "No longer holds for A-1" in client.get("/portal").text
    assert client.get(f"/portal/{lot}/pdf").status_code == 404


@pytest.mark.parametrize("few", [1, 1000])
def test_an_old_certificate_is_found_by_a_whole_name_at_once_and_by_a_fragment_on_request(any_web, monkeypatch, few):
    monkeypatch.setattr("gearcert.pipeline.delivery.portal._FEW", few)
    gears = ("OLD-1", "müller"), ("B-1", "OTHER"), ("A-2", "MÜLLER"), ("A-3", "MÜLLER")
    old, foreign, second, third = supply(any_web.plant, *gears)
    monkeypatch.setattr("gearcert.pipeline.delivery.portal.RECENT", 1)
    client = any_web.logged_in("customer", "MÜLLER")
    for text, expected in [("old-1", [old]), (old, [old]), ("L-1", [third, second, old]), ("B-1", []), (foreign, [])]:
        assert listed(client.get("/portal", params={"q": text})) == expected, text
    assert listed(client.get("/portal", params={"q": "L-1", "before": third})) == [second, old]
    partial = client.get("/portal?q=a-")
    assert listed(partial) == [third]
    thorough = client.get("/portal" + html.unescape(re.search(r'href="([^"]+)">Search all', partial.text)[1]))
    assert listed(thorough) == [third, second]
    assert "Search all" not in thorough.text


def test_a_link_gives_what_is_valid_of_its_own_delivery_and_each_download_is_noted(web):
    plant, client = web.plant, web.anonymous()
    first, second, outside = supply(plant, ("A-1", "MÜLLER"), ("A-2", "MÜLLER"), ("A-3", "MÜLLER"))
    path, delivery = link_to(plant, 1, 2)
    withdraw(plant, second)

    assert listed(client.get(path)) == [first, second]
    assert [client.get(f"{path}/{number}/pdf").status_code for number in (first, second, outside)] == [200, 404, 404]
    assert re.findall(r"\bA-\d", client.get(f"{path}/results.csv").text)[-1:] == ["A-1"]
    assert "A-2" not in client.get(f"{path}/results.csv").text
    assert client.get(f"{path}/results.dfq").status_code == 404
    noted = [json.loads(text) for topic, text in plant.rows(Occurrence.topic, Occurrence.details) if "downl" in topic]
    assert noted == [{"certificate": first, "delivery": delivery}] * 3

    with plant.database.writing() as session:
        links.revoke_links(session, delivery, actor="test")
    for dead in (path, link_to(plant, 1, days=-1)[0], "/download/unknown"):
        assert {client.get(dead + tail).status_code for tail in ("", f"/{first}/pdf", "/results.csv")} == {404}


def test_the_status_page_shows_number_status_and_hash_and_nothing_else(web):
    plant, client = web.plant, web.anonymous()
    (number,) = supply(plant, ("A-1", "MÜLLER"))
    path = f"/status/{plant.rows(Certificate.status_token)[0]}"
    page = client.get(path).text
    assert all(
        fact in page for fact in (number, "Valid", hashlib.sha256(plant.certificates()[0].read_bytes()).hexdigest())
    )
    withdraw(plant, number)
    page = client.get(path).text
    assert "Withdrawn" in page
    assert not re.search("A-1|G-1|L-1|MÜLLER|Müller|dropped|QE-1", page)
    assert client.get(f"/status/{number}").status_code == 404
