"""The site in Chromium."""

import csv
import re
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@contextmanager
def browsing(url, width=1280, *, expected_trouble=None):
    """A page, with the addresses that it `asked` for. There must be no dialog, outside request or other error."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not chromium:
        pytest.skip("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=_QUIET)
        page, trouble = browser.new_page(viewport={"width": width, "height": 900}, has_touch=width < 700), []
        expect.set_options(timeout=20_000)
        page.asked = []
        page.on("console", lambda message: trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(str(error)))
        page.on("dialog", lambda dialog: trouble.append(dialog.message))
        page.on("request", lambda sent: page.asked.append(sent.url))
        page.goto(f"{url}/index.html")
        yield page
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        browser.close()
    trouble = [words for words in trouble if not (expected_trouble and re.search(expected_trouble, words))]
    assert trouble + [sent for sent in page.asked if not sent.startswith((url, "data:", "blob:"))] == []


def saved(page, card, button):
    with page.expect_download() as download:
        page.click(f"#{card} .{button}")
    return download.value.path().read_bytes()


def downloaded(page, card):
    return list(csv.DictReader(saved(page, card, "download").decode().splitlines()))


def search(page, text, box="#search"):
    page.fill(box, text)
    page.press(box, "Enter")


def go(page, fragment):
    """Open another view of the page, and wait until it has loaded."""
    page.evaluate(
        "to => new Promise(done => { addEventListener('hashchange', () => setTimeout(done), {once: true});"
        "location.hash === '#' + to ? done() : (location.hash = to) })",
        fragment,
    )
    page.wait_for_function("document.querySelector('main').className !== 'loading'")


@contextmanager
def site_of(home, width=1280):
    """The front page of a home, opened from its folder."""
    with browsing((home / "releases").as_uri(), width) as page:
        page.wait_for_selector("#ranking tbody tr")
        yield page
