"""The entry form in a real browser, with the keyboard alone."""

import shutil
import threading

import pytest
import uvicorn
from playwright.sync_api import expect, sync_playwright

from gearcert.store.models import Measurement
from support.bench import characteristics, parts
from support.plant import eventually
from support.web import Web


@pytest.fixture
def page(plant):
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if program is None:
        pytest.skip("Chromium is not installed")
    web = Web(plant)
    server = uvicorn.Server(uvicorn.Config(web.app, port=0, log_level="error"))
    thread = threading.Thread(target=server.run, daemon=True)
    thread.start()
    eventually(lambda: server.started)
    url = f"http://127.0.0.1:{server.servers[0].sockets[0].getsockname()[1]}"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-background-networking"])
        context = browser.new_context(base_url=url, viewport={"width": 1200, "height": 640})
        cookies = web.logged_in("admin").cookies
        context.add_cookies([{"name": name, "value": value, "url": url} for name, value in cookies.items()])
        yield context.new_page()
    server.should_exit = True
    thread.join()


def fill(page, *steps):
    for label, text in steps:
        page.wait_for_load_state()
        expect(page.get_by_label(label).first).to_be_focused(timeout=20_000)
        page.wait_for_load_state()
        for index, piece in enumerate(text.split("\t")):
            if index:
                page.keyboard.press("Tab")
            page.keyboard.type(piece)
        page.keyboard.press("Enter")


def test_gear_after_gear_is_entered_without_a_mouse(plant, page):
    parts(plant)
    characteristics(plant)
    page.goto("/enter")
    fill(page, ("Part", "G-1"), ("Serial", "SN-1\tL-7"), ("Total radial", "30"), ("Tooth-to-tooth", "9,5"))
    fill(page, ("Bore", "20..0"), ("Hardness", ""), ("Visual check", "p"))
    expect(page.get_by_role("alert")).to_contain_text("is not one number", timeout=20_000)
    fill(page, ("Bore", "20,03"), ("Hardness", ""), ("Visual check", ""))
    expect(page.get_by_role("status")).to_contain_text("Nonconforming", timeout=20_000)
    fill(page, ("Serial", "SN-1"), ("Bore", "20,012"), ("Hardness", "60"))
    expect(page.get_by_role("status")).to_contain_text("It may ship", timeout=20_000)
    expect(page.get_by_label("Serial")).to_be_focused()
    expect(page.get_by_label("Lot")).to_have_value("L-7")
    assert plant.count(Measurement) == 2


def test_a_form_that_is_sent_again_is_no_retest(plant):
    parts(plant)
    inspector = Web(plant).logged_in("inspector")
    for token, value in (("a", "30"), ("b", "50"), ("a", "30")):
        answer = inspector.submit("/enter", part="G-1", serial="SN-1", token=token, **{"value:TCE (µm)": value})
    assert "on record already" in answer.text
    assert (plant.count(Measurement), plant.inspections()[0]["verdict"]) == (2, "nonconforming")
