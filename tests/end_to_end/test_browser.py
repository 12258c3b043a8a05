"""A real browser against the real service."""

import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from gearcert.store.models import Event
from support.exports import good
from support.plant import eventually, gearcert

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if program is None:
        pytest.skip("Chromium is not installed")
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


def set_password(page, link, **fields):
    page.goto(link)
    for name, value in (fields | {"password": "correct horse", "again": "correct horse"}).items():
        page.fill(f"input[name={name}]", value)
    page.get_by_role("button", name="Save and log in").click()
    expect(page.get_by_text("Your password is set.")).to_be_visible()


def test_from_the_first_start_through_upload_and_release_to_a_customers_download(plant, browser, tmp_path):
    plant.configure("[web]\nport = 0")
    gearcert("customers", "set", "ACME", "release=manual")
    (tmp_path / "gear.csv").write_text(good(customer="ACME", serial="<b>SN-1"), "utf-8")
    complaints, hosts = [], set()
    staff, customer = (browser.new_context().new_page() for _ in range(2))
    for page in (staff, customer):
        page.set_default_timeout(60_000)
        page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("request", lambda request: hosts.add(request.url.split("/")[2]))
        page.on("dialog", lambda dialog: dialog.accept())

    with plant.running():
        link = eventually(lambda: re.search(r"http://\S+/password/\S+", plant.log.read_text()))[0]
        set_password(staff, link, name="QM-1", login="qm")
        menu = staff.get_by_role("navigation", name="Main")

        menu.get_by_role("link", name="Upload").click()
        staff.set_input_files("input[name=files]", tmp_path / "gear.csv")
        staff.get_by_role("button", name="Preview").click()
        expect(staff.get_by_text("Conforming").first).to_be_visible()
        assert plant.inspections() == []
        staff.get_by_role("button", name="Submit").click()
        eventually(plant.inspections)

        menu.get_by_role("link", name="Search").click()
        staff.get_by_role("link", name="<b>SN-1").click()
        expect(staff.get_by_role("heading", level=1)).to_contain_text("<b>SN-1")
        expect(staff.get_by_role("row", name="Total radial composite").first).to_contain_text("20.0")
        staff.wait_for_load_state("networkidle")

        menu.get_by_role("link", name="Release").click()
        staff.check("input[type=checkbox][name=inspection]")
        staff.get_by_role("button", name="Release").click()
        (certificate,) = eventually(plant.certificates)

        menu.get_by_role("link", name="Users").click()
        form = staff.locator("form[action='/users']")
        for name, value in {"name": "Goods in", "login": "acme", "customer": "ACME"}.items():
            form.locator(f"input[name={name}]").fill(value)
        form.locator("select").select_option("customer")
        form.get_by_role("button").click()
        set_password(customer, staff.inner_text("#secret"))
        address = customer.get_by_role("link", name="PDF").evaluate("link => link.href")
        assert customer.request.get(address).body() == certificate.read_bytes()

    assert (complaints, hosts) == ([], {link.split("/")[2]})
    assert ("QM-1 (user qm)", "gear released") in plant.rows(Event.actor, Event.action)
    assert gearcert("audit", "verify").returncode == 0
