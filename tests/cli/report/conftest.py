import shutil

import pytest

from emuplan_cli.report.page import write_report


@pytest.fixture(scope="module")
def browser():
    if (chromium := shutil.which("chromium")) is None:
        pytest.skip("needs Chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=chromium, args=["--disable-gpu", "--disable-quic"]
        )
        yield browser
        browser.close()


@pytest.fixture
def report(browser, tmp_path):
    """Opens a plan's page. The test fails if the page has an error, or asks for any other file."""
    context = browser.new_context(viewport={"width": 1440, "height": 900}, offline=True)
    context.set_default_timeout(120_000)  # a national plan on a busy machine
    path, faults = tmp_path / "report.html", []

    def show(problem, plan, **choices):
        write_report(problem, plan, path, **choices)
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("console", lambda message: faults.append(message.text) if message.type == "error" else None)
        page.on(
            "request", lambda request: faults.append(request.url) if request.url != path.as_uri() else None
        )
        page.goto(path.as_uri())
        return page

    yield show
    context.close()
    assert faults == []
