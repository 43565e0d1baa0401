import pytest

from tests.support.web import chromium


@pytest.fixture(scope="module")
def browser():
    # Not for the whole run: Playwright holds an event loop, beside which asyncio tests cannot start theirs.
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    """Fails the test if a script throws, opens a dialog, breaks the content policy or asks another host."""
    page, faults = browser.new_page(viewport={"width": 1400, "height": 800}), []
    page.context.set_default_timeout(60_000)  # also for its popups and requests
    page.on("pageerror", faults.append)
    page.on("dialog", lambda dialog: faults.append(dialog.message))
    page.on("console", lambda message: "Content Security" in message.text and faults.append(message.text))
    page.on("request", lambda sent: sent.url.startswith("http://127.0.0.1:") or faults.append(sent.url))
    yield page
    page.close()
    assert not faults
