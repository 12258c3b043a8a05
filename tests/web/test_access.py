"""Every route against every role. A new route fails here until the table below says who may use it."""

import importlib
import pkgutil
import re

import pytest

from gearcert.pipeline.certificates import lot_issuing
from gearcert.pipeline.certificates.lot_selection import LotSelection
from gearcert.pipeline.delivery.links import make_link
from gearcert.quality.registers.customers import customer_with_fields, save_customers
from gearcert.store.models import Certificate, Delivery
from gearcert.web import pages
from support.exports import bad, good
from support.web import Web

STAFF = ["viewer", "inspector", "releaser", "admin"]
EVERYONE = ["anonymous", "customer", *STAFF]
RULES = [  # the first that matches
    (r"\w+ /(login|password/.*|download/.*|status/.*|healthz)", EVERYONE),
    (r"\w+ /(logout|account)", EVERYONE[1:]),
    (r"GET /portal.*", ["customer"]),
    (r"\w+ /(users|tokens).*|POST /(parts|gauges|customers).*|POST /audit/verify", STAFF[3:]),
    (r"POST /(release|lots|deliveries|audit/pack).*", STAFF[2:]),
    (r"POST /gears/.*/(release|answer|correct|amend|withdraw|concede|revoke)", STAFF[2:]),
    (r"POST /lot/(facts|decide|documents/.*/remove)|POST /held/.*/which-gear", STAFF[2:]),
    (r"\w+ /(upload.*|enter)|POST /(held.*|lot/documents)", STAFF[1:]),
    (
        r"GET /(|board.*|(search|gears|certificates|trends|held|questions|release|lot|deliveries).*)"
        r"|GET /(parts|gauges|customers|audit).*",
        STAFF,
    ),
    (r"POST /gears/.*/pdf", STAFF),
]
PAGES = [
    (method, route.path)
    for module in pkgutil.iter_modules(pages.__path__)
    for route in importlib.import_module(f"{pages.__name__}.{module.name}").router.routes
    for method in route.methods - {"HEAD"}
    if route.path != "/metrics"
]


@pytest.fixture
def two_customers(any_plant):
    """A has certificates 1 and 3 and a failed gear; B has 2 and 4. The last two are lot certificates."""
    plant = any_plant
    with plant.database.writing() as session:
        terms = {"email": "q@example.com", "delivery": "automatic", "channels": "link"}
        save_customers(
            session, plant.site, [customer_with_fields(session, terms | {"code": code}) for code in "AB"], actor="test"
        )
    for code in "AB":
        plant.take(f"{code}.csv", good(serial=f"SN-OF-{code}", lot=f"LOT-OF-{code}", customer=code), pdfs=True)
    plant.take("failed.csv", bad(serial="SN-FAILED", customer="A"), pdfs=True)
    plant.take("junk.csv", "junk")
    with plant.database.writing() as session:
        for code in "AB":
            lot_issuing.certify(session, plant.site, LotSelection(lot=f"LOT-OF-{code}"))
    plant.work()
    return Web(plant)


def filled(path, **values):
    return re.sub(r"{(\w+)(?::\w+)?}", lambda match: str(values.get(match[1], values["other"])), path)


def test_every_page_admits_its_roles_and_no_other(two_customers):
    web, wrong = two_customers, []
    number = web.plant.rows(Certificate.number)[0]
    for role in EVERYONE:
        for method, path in PAGES:
            (allowed,) = [roles for rule, roles in RULES if re.fullmatch(rule, f"{method} {path}")][:1]
            client = (
                web.anonymous() if role == "anonymous" else web.logged_in(role, "A" if role == "customer" else None)
            )
            if method == "GET":
                answer = client.get(filled(path, number=number, other=1), follow_redirects=False)
            else:
                assert client.post(filled(path, other=999), follow_redirects=False).status_code in (303, 403), path
                answer = client.submit(filled(path, other=999), follow_redirects=False)
            to_login = answer.headers.get("location", "").startswith("/login") and (path, role in allowed) != (
                "/logout",
                True,
            )
            if answer.status_code >= 500 or (answer.status_code == 403 or to_login) == (role in allowed):
                wrong.append((role, method, path, answer.status_code))
    assert len(PAGES) > 50
    assert wrong == []


def test_every_api_route_needs_a_token_and_only_an_inspectors_may_write(two_customers):
    web = two_customers
    routes = [
        (m.upper(), filled(path, other=1)) for path, methods in web.app.openapi()["paths"].items() for m in methods
    ]
    routes = [(method, path) for method, path in routes if path.startswith("/api/")]
    assert len(routes) > 4
    strangers = [web.anonymous(), web.logged_in("admin"), web.anonymous(headers={"Authorization": "Bearer guess"})]
    viewer, inspector = web.with_token("viewer"), web.with_token("inspector")
    for method, path in routes:
        assert [client.request(method, path).status_code for client in strangers] == [401] * 3, path
        assert (viewer.request(method, path).status_code == 403) is (method != "GET"), path
        assert inspector.request(method, path).status_code not in (401, 403, 500), path
    assert viewer.get("/search", follow_redirects=False).status_code == 303


def test_a_customer_reaches_nothing_of_another_by_any_id(two_customers):
    web = two_customers
    numbers = web.plant.rows(Certificate.number)
    theirs = [path.read_bytes() for path in (*web.plant.certificates()[1::2], *web.plant.reports())]
    with web.plant.database.writing() as session:
        secret = make_link(session, session.get(Delivery, 1), days=1)[0].rpartition("/")[2]
    client = web.logged_in("customer", "A")
    assert client.get(f"/portal/{numbers[0]}/pdf").content == web.plant.certificates()[0].read_bytes()

    for path in (path for method, path in PAGES if method == "GET"):
        for value in (*numbers, 1, 2, 3, 4, "SN-OF-B", "B") if "{" in path else [None]:
            answer = client.get(filled(path, secret=secret, other=value), params={"customer": "B", "q": "SN-"})
            assert answer.content not in theirs, path
            assert not re.search(rb"SN-OF-B|LOT-OF-B|SN-FAILED", answer.content), path
