import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.installation import Installation

DESK, PHONE = {"width": 1360, "height": 900}, {"width": 390, "height": 844}


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not on PATH")
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
        launched = playwright.chromium.launch(executable_path=chromium, args=quiet)
        yield launched
        launched.close()


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """One running demo for the tests of a module."""
    with Installation(tmp_path_factory.mktemp("demo") / "home").with_demo() as installation:
        installation.serve("demo")
        yield installation


def is_script_error(message):
    return message.type in ("error", "warning") and not message.text.startswith("Failed to load resource")


@pytest.fixture
def visit(browser, demo):
    """Opens the demo as one of its logins, or as nobody. A script error or a server error fails the test."""
    contexts, faults = [], []

    def open_as(login=None, *, phone=False):
        contexts.append(browser.new_context(base_url=demo.url, viewport=PHONE if phone else DESK))
        page = contexts[-1].new_page()
        page.set_default_timeout(60_000)
        page.on("pageerror", lambda error: faults.append(f"{page.url}: {error}"))
        # Chromium also logs each refused request, which a test may well provoke.
        page.on("console", lambda said: is_script_error(said) and faults.append(f"{page.url}: {said.text}"))
        page.on(
            "response", lambda response: response.status >= 500 and faults.append(f"{response.url}: {response.status}")
        )
        if login:
            page.goto("/")
            page.fill("[name=login]", login)
            page.fill("[name=password]", demo.passwords[login])
            page.get_by_role("button", name="Sign In").click()
            page.wait_for_url(lambda url: "/accounts/" not in url)
        return page

    yield open_as
    for context in contexts:
        context.close()
    assert faults == []
