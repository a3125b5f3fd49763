"""The command, and its page in a real browser."""

import shutil
import signal
import socket
import sys
import tomllib
from contextlib import contextmanager
from importlib.util import find_spec
from urllib.parse import urlsplit

import httpx
import pytest

import hedgerow
from hedgerow.page.server import has_display
from tests.pipelines.explore.support import RAIN, demo_with, example_in
from tests.support import command, start

pytestmark = pytest.mark.skipif(not find_spec("shiny"), reason="needs the explore extra")
MARKUP = '<img src=x onerror="document.title=1">&amp;'


@contextmanager
def exploring(path):
    # Tests that run in the background ignore Ctrl-C, and the server would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with start("explore", path, "--no-browser") as process:
        try:
            address = process.stdout.readline().strip()
            assert address.startswith("http://127.0.0.1:"), process.stderr.read()
            yield address
        finally:
            process.send_signal(signal.SIGINT)
            try:
                errors = process.communicate(timeout=30)[1]
            finally:
                process.kill()
    assert (process.returncode, "Traceback" in errors) == (0, False), errors


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    path = demo_with(folder, RAIN | {"name": MARKUP}, name=MARKUP)
    for file in ("yields.csv", "weather.csv", "zones.geojson"):
        (folder / file).write_text((folder / file).read_text().replace("SIM-12", "<b>'12</b>"))
    return path


@pytest.fixture(scope="module")
def address(study):
    with exploring(study) as address:
        yield address


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs chromium on PATH")
    driver = pytest.importorskip("playwright.sync_api", reason="needs playwright")
    driver.expect.set_options(timeout=30_000)
    with driver.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@contextmanager
def visiting(browser, address, width=1366):
    """The page, which must ask no other host for anything and log no error."""
    from playwright.sync_api import expect

    with browser.new_context(viewport={"width": width, "height": 800}) as context:
        page, asked, errors = context.new_page(), [], []
        page.on("request", lambda request: asked.append(request.url))
        page.on("websocket", lambda websocket: asked.append(websocket.url))
        page.on("console", lambda line: line.type == "error" and errors.append(line.text))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(address)
        expect(page.locator("#figures table").first).to_be_visible()
        yield page, expect
        assert not page.locator(".shiny-output-error").count()
    assert {urlsplit(url).netloc for url in asked} == {urlsplit(address).netloc}
    assert not errors


def field(page, term):
    return page.locator(f'[data-term="{term}"]')


def premium(page):
    return page.locator('#figures tr:has(th:text-is("Premium")) td').first


def test_terms_are_tried_saved_and_run(browser, address, study, home):
    with visiting(browser, address) as (page, expect):
        expect(page.locator("#caution")).to_contain_text("2000 to 2024, are left out")
        expect(page.locator("#figures")).to_contain_text("1975 to 1999")
        page.locator('.map use[href="#z4"]').click()
        expect(page.locator("#figures thead").first).to_contain_text("SIM-04")

        field(page, "phase-0-strike").fill("50")
        expect(page.locator("#fault-phase-0-strike")).to_contain_text("pays below its strike")
        page.click("#save")
        expect(page.locator("#saved")).to_contain_text("Nothing was saved")
        field(page, "phase-0-strike").fill("175")
        expect(page.locator("#figures")).to_contain_text("Before changes")
        expect(page.locator("#fault-phase-0-strike")).to_be_hidden()
        expect(field(page, "phase-0-strike")).to_be_focused()

        page.check("#shown")
        expect(page.locator("#shown")).to_be_disabled()
        expect(page.locator("#caution")).to_contain_text("marked saw_test_years")
        expect(page.locator("#figures")).to_contain_text("1975 to 2024")
        field(page, "phase-0-max_payout").fill("250")
        page.click("#save")
        expect(page.locator("#saved")).to_contain_text("study-tuned-1.toml")
        shown = float(premium(page).inner_text())
        page.click("#restart")
        expect(field(page, "phase-0-strike")).to_have_value("160")
        page.reload()
        expect(page.locator("#shown")).to_be_checked()
        expect(page.locator("#figures")).to_contain_text("1975 to 2024")

    saved = study.with_name("study-tuned-1.toml")
    (phase,) = tomllib.loads(saved.read_text())["design"][0]["phase"]
    assert phase == RAIN | {"name": MARKUP, "strike": 175, "max_payout": 250}
    contract = hedgerow.run(saved).contracts["cover-tuned-1"]
    assert contract.saw_test_years
    assert contract.zones["SIM-04"].price.premium == pytest.approx(shown, abs=0.05)


def test_a_sum_insured_and_a_rate_are_held(browser, address):
    with visiting(browser, address) as (page, expect):
        field(page, "sum_insured").fill("300")
        field(page, "premium_rate").fill("8%")
        expect(page.locator("#figures")).to_contain_text("written strikes and exits were moved")
        expect(field(page, "max_payout")).to_be_disabled()
        page.click("text=Zone by zone")
        expect(page.locator("#by_zone tbody tr")).to_have_count(12)
        field(page, "max_frequency").fill("1%")
        expect(page.locator("#figures")).to_contain_text("could be met")


def test_text_stays_text_and_fits_a_tablet(browser, address):
    with visiting(browser, address, width=768) as (page, expect):
        page.select_option("#zone", "SIM-03")
        page.locator('.map use[href="#z0"][fill]').click()
        page.click("text=Year by year")
        expect(page.locator("#seasons thead")).to_contain_text(MARKUP)
        expect(page.locator("#figures thead").first).to_contain_text("<b>'12</b>")
        field(page, "phase-0-exit").fill("500")
        expect(page.locator("#fault-phase-0-exit")).to_contain_text("<img src=x")
        assert page.inner_text("h1") == page.locator("legend").nth(1).inner_text() == MARKUP
        assert not page.locator("img, main b").count()
        assert page.locator("html").evaluate("root => root.scrollWidth") <= 768


def test_a_sheet_with_no_yields_or_shapes(browser, tmp_path):
    path = example_in(tmp_path, "wbcis-guava")
    with exploring(path) as address, visiting(browser, address) as (page, expect):
        before = premium(page).inner_text()
        field(page, "phase-0-periods-1-threshold").fill("30")
        expect(premium(page)).not_to_have_text(before)
        expect(page.locator("#shown")).to_be_hidden()
        assert not page.locator(".map").count()


def test_other_hosts_and_origins_are_refused(address):
    from websockets.exceptions import InvalidStatus
    from websockets.sync.client import connect

    port = urlsplit(address).port
    with httpx.Client(trust_env=False) as client:
        for headers, status in (
            ({}, 200),
            ({"host": f"localhost:{port}", "origin": f"http://localhost:{port}"}, 200),
            ({"host": f"other.example:{port}"}, 403),
            ({"origin": "http://other.example"}, 403),
            ({"origin": "http://127.0.0.1:1"}, 403),
            ({"origin": "null"}, 403),
        ):
            assert client.get(address, headers=headers).status_code == status, headers
    with socket.create_connection(("127.0.0.1", port)) as own, pytest.raises(InvalidStatus):
        connect(f"ws://127.0.0.1:{port}/websocket/", sock=own, origin="http://other.example")


def test_a_port_in_use_is_named(demo, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert command("explore", demo, "--port", taken.getsockname()[1]) == 2
    assert "Give another --port" in capsys.readouterr().err


def test_a_missing_extra_is_named(demo, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "shiny", None)
    assert command("explore", demo) == 2
    assert "`explore` extra" in capsys.readouterr().err


def test_a_browser_needs_a_display(monkeypatch):
    monkeypatch.setattr(sys, "platform", "linux")
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    monkeypatch.delenv("DISPLAY", raising=False)
    assert not has_display()
    monkeypatch.setenv("DISPLAY", ":0")
    assert has_display()
