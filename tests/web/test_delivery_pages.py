import re

from support.exports import good
from support.mail import listed, register, states, unsent

HEADING = "code,name,email,delivery\n"


def test_a_releaser_delivers_once_retries_and_cancels(any_web):
    plant, client = any_web.plant, any_web.logged_in("releaser")
    register(plant, delivery="manual")
    for serial in "12":
        plant.take(f"{serial}.csv", good(serial=serial, customer="ACME"), pdfs=True)
    assert ">Deliver<" not in any_web.logged_in("viewer").get("/deliveries").text
    number = re.search(r'name="number" value="([^"]+)"', client.get("/deliveries").text)[1]
    assert "No mail server is set" in client.submit("/deliveries", number=number).text
    assert client.submit("/deliveries", number=number).is_client_error
    client.submit("/deliveries", lot="L-1")
    client.submit("/deliveries/1/cancel")
    client.submit("/deliveries/2/retry")
    assert (states(plant), unsent(plant)) == (["cancelled", "waiting"], [])
    assert ("Test releaser" in listed(plant)[0].problem, listed(plant)[1].attempts[0].outcome) == (True, "resumed")
    assert client.submit(f"/deliveries/{2**40}/revoke").is_client_error


def test_an_unknown_code_is_registered_from_the_list(any_web):
    plant, client = any_web.plant, any_web.logged_in("admin")
    plant.take("1.csv", good(customer="A&B <i>"), pdfs=True)
    form = client.get(re.search(r'href="([^"]+)">Register', client.get("/customers").text)[1]).text
    assert 'value="A&amp;B &lt;i&gt;"' in form
    fields = {"code": "A&B <i>", "new": "1", "delivery": "automatic", "channels": ["", "email", "link"]}
    refused = client.submit("/customers", email="nobody", **fields)
    assert (refused.status_code, 'value="nobody"' in refused.text) == (400, True)
    client.submit("/customers", email="q@ab.example", **fields)
    assert [each.channel for each in listed(plant)] == ["email", "link"]
    assert "registered already" in client.submit("/customers", email="x@ab.example", **fields).text


def test_an_import_tells_errors_by_row_and_a_dry_run_changes_nothing(web):
    client = web.logged_in("admin")
    wrong = client.submit("/customers/import", files={"file": ("a.csv", HEADING + "A,a,,manual\nB,b,nobody,manual\n")})
    assert re.search(r"<td> 3</td><td>C .*nobody", wrong.text)
    trial = client.submit("/customers/import", files={"file": ("a.csv", HEADING + "A,Alpha,,manual\n")}, dry_run="1")
    assert ("Alpha" in trial.text, "Alpha" in client.get("/customers").text) == (True, False)
    kept = re.search(r'name="kept" value="([^"]+)"', trial.text)[1]
    assert "Alpha" in client.submit("/customers/import", kept=kept).text
