"""Reads the HTML that the product writes, with a parser or in headless Chromium."""

import os
import shutil
from contextlib import contextmanager
from html.parser import HTMLParser
from xml.etree.ElementTree import TreeBuilder

import pytest

# Whatever a page is given, it holds no other elements than these.
ELEMENTS = {
    *("html", "head", "meta", "link", "title", "style", "body", "main", "div", "span", "code"),
    *("figure", "figcaption", "details", "summary", "table", "thead", "tbody", "tr", "th", "td"),
    *("svg", "g", "path", "rect", "text", "tspan", "line", "polyline", "polygon", "circle"),
}
HOSTILE = """</title></style><script>alert(1)</script><img src=x onerror="alert(1)">&amp;"""


class _Parser(HTMLParser):
    def __init__(self):
        super().__init__()
        self.tree = TreeBuilder()

    def handle_starttag(self, tag, attributes):
        assert tag in ELEMENTS
        assert not [
            name for name, _ in attributes if name.startswith("on") or name in ("id", "src")
        ]
        self.tree.start(tag, dict(attributes))
        if tag in ("meta", "link"):
            self.tree.end(tag)

    def handle_endtag(self, tag):
        self.tree.end(tag)

    def handle_data(self, data):
        self.tree.data(data)


def parsed(html):
    parser = _Parser()
    parser.feed(html.strip().removeprefix("<!DOCTYPE html>\n"))
    return parser.tree.close()


def having(tree, name):
    """The elements with this class."""
    return [each for each in tree.iter() if name in each.get("class", "").split()]


def words(element):
    return "".join(element.itertext())


@contextmanager
def chromium():
    found = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    program = next(filter(None, found), None)
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@contextmanager
def opened(browser, file, html, **settings):
    """The page, which must ask for no other file, raise no dialog and log no error."""
    file.write_text(html, encoding="utf-8")
    events = []
    page = browser.new_page(offline=True, **settings)
    page.on("request", lambda request: events.append(request.url))
    page.on("console", lambda message: events.append(message.text))
    page.on("dialog", lambda dialog: (events.append(dialog.message), dialog.dismiss()))
    page.goto(file.as_uri(), timeout=120_000)
    yield page
    page.close()
    assert events == [file.as_uri()]
