"""The scripts of the board and of a gear's page, in a real browser against the real service."""

import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from gearcert.web.request_context import SESSION_COOKIE
from support.exports import good
from support.plant import eventually
from support.web import Web

THIN_A_MILLION = """async () => {
  const { thinned } = await import("/static/plot_views.js");
  const x = Float32Array.from({ length: 1e6 }, (_, index) => index), y = new Float32Array(1e6);
  [y[123457], y[123458]] = [9, -9];
  return thinned({ x, y }, 0, 1e6, 1000);
}"""


@pytest.fixture
def page(plant):
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if program is None:
        pytest.skip("Chromium is not installed")
    expect.set_options(timeout=60_000)
    plant.configure("[web]\nport = 0")
    secret = Web(plant).logged_in("viewer").cookies[SESSION_COOKIE]
    with plant.running(), sync_playwright() as playwright:
        url = eventually(lambda: re.search(r"web app is at (\S+)", plant.log.read_text()))[1]
        quiet = ["--disable-background-networking", "--disable-component-update"]
        page = playwright.chromium.launch(executable_path=program, args=quiet).new_page(base_url=url)
        page.set_default_timeout(60_000)
        page.context.add_cookies([{"name": SESSION_COOKIE, "value": secret, "url": url}])
        yield page


def test_a_new_gear_appears_its_trace_zooms_and_the_board_says_when_it_is_cut_off(plant, page):
    page.goto("/")
    plant.drop("a.csv", good())
    page.get_by_role("link", name="SN-1").click()

    trace = page.locator("figure").first

    def angle_near_the_left_edge():
        trace.locator("canvas").hover(position={"x": 50, "y": 100})
        return float(re.search(r"° ([\d.]+):", eventually(trace.locator("output").inner_text))[1])

    page.wait_for_load_state("networkidle")
    assert angle_near_the_left_edge() < 5
    trace.locator("canvas").press("+")
    assert angle_near_the_left_edge() == pytest.approx(180 - 180 / 1.6, abs=3)
    trace.get_by_role("button", name="Reset").click()
    assert angle_near_the_left_edge() < 5
    kept = page.evaluate(THIN_A_MILLION)
    assert {123457, 123458} <= set(kept)
    assert len(kept) <= 2002

    page.goto("/")
    page.context.set_offline(True)
    expect(page.get_by_text("No answer from the server")).to_be_visible()
    page.context.clear_cookies()
    page.context.set_offline(False)
    expect(page.get_by_text("The login has ended")).to_be_visible()
    expect(page.get_by_text("No answer from the server")).to_be_hidden()
