"""Headless Chromium for the report and the lab."""

import pytest

LAPTOP = (1366, 768)
PHONE = (390, 844)


@pytest.fixture(scope="package")
def browser(chromium):
    playwright = pytest.importorskip("playwright.sync_api", reason="needs Playwright: pip install playwright")
    with playwright.sync_playwright() as driver:
        launched = driver.chromium.launch(executable_path=chromium)
        yield launched
        launched.close()


@pytest.fixture
def open_page(browser):
    """`open_page(path, phone=False)` gives a Playwright page, with no network.

    The test fails if any page logged an error, opened a dialog, or asked for anything but its own file.
    """
    problems, contexts = [], []

    def open_(path, phone=False):
        width, height = PHONE if phone else LAPTOP
        contexts.append(browser.new_context(viewport={"width": width, "height": height}, offline=True))
        page, address = contexts[-1].new_page(), path.resolve().as_uri()

        def on_request(request):
            if request.url.split("#")[0] != address and not request.url.startswith(("data:", "blob:")):
                problems.append(f"request: {request.url}")

        def on_dialog(dialog):
            problems.append(f"dialog: {dialog.message}")
            dialog.dismiss()

        page.on("console", lambda line: line.type == "error" and problems.append(f"console: {line.text}"))
        page.on("pageerror", lambda error: problems.append(f"script: {error}"))
        page.on("request", on_request)
        page.on("dialog", on_dialog)
        page.goto(address)
        return page

    yield open_
    for context in contexts:
        context.close()
    assert not problems
