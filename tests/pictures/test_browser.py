"""The pages as Chromium lays them out and paints them."""

import io

import numpy as np
import pytest
from PIL import Image
from support.pages import HOSTILE, chromium, opened

from hessian_cert import certify, compare

_FAULTS_OF_LAYOUT = """() => {
  const box = (element) => element.getBoundingClientRect();
  const inside = (a, b) => a.left >= b.left - 1 && a.right <= b.right + 1
    && a.top >= b.top - 1 && a.bottom <= b.bottom + 1;
  const meet = (a, b) => a.left < b.right && b.left < a.right
    && a.top < b.bottom && b.top < a.bottom;
  const faults = document.documentElement.scrollWidth > innerWidth ? ["the page is too wide"] : [];
  for (const svg of document.querySelectorAll("svg")) {
    const texts = [...svg.querySelectorAll("text")], boxes = [...svg.querySelectorAll(".hc-box")];
    for (const text of texts) {
      const frame = text.parentNode.querySelector(":scope > .hc-box") ?? svg;
      if (!inside(box(text), box(frame))) faults.push(`cut off: ${text.textContent}`);
    }
    boxes.forEach((one, i) => {
      const overlaps = boxes.slice(0, i).some((other) => meet(box(one), box(other)));
      if (overlaps || !inside(box(one), box(svg)))
        faults.push(`misplaced: ${one.parentNode.textContent}`);
    });
    for (const edge of svg.querySelectorAll(".hc-edge"))
      for (let along = edge.getTotalLength() - 4; along > 4; along -= 12) {
        const point = edge.getPointAtLength(along);
        if (boxes.some((one) => one.isPointInFill(point))) faults.push("an edge crosses a node");
      }
  }
  return faults;
}"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


def contrast(locator):
    """Between the darkest and the lightest pixel, as the WCAG define it."""
    pixels = np.asarray(Image.open(io.BytesIO(locator.screenshot())).convert("RGB")) / 255
    light = ((pixels + 0.055) / 1.055) ** 2.4 @ [0.2126, 0.7152, 0.0722]
    return (light.max() + 0.05) / (light.min() + 0.05)


@pytest.mark.parametrize(
    ("text", "width"),
    [
        ("sum(exp(x))*log(1 + sum(exp(x)))", 1200),
        ("log(sum(exp(A*x + b)))", 380),
        ("x^4 - 1e-30*x^2 + 1e6*x", 380),
        ("d = norm(x - y); c*d + b/d, x: vector(2), b > 0, c > 0, wrt x", 900),
    ],
)
def test_nothing_overlaps_or_is_cut_off(browser, tmp_path, text, width):
    html = certify(text, timeout=120).to_html()
    with opened(
        browser, tmp_path / "a.html", html, viewport={"width": width, "height": 800}
    ) as tab:
        assert tab.locator(".hc-node").count() > 4
        assert tab.evaluate(_FAULTS_OF_LAYOUT) == []


@pytest.mark.parametrize(("ink", "paper"), [("#111", "#fff"), ("#eee", "#111")])
def test_fragments_in_a_notebook_of_either_theme(browser, tmp_path, ink, paper):
    cells = [certify(text, timeout=120)._repr_html_() for text in ("log(sum(exp(x)))", "x^3")]
    own = "<table><tr><td><code>mine</code></table>"
    head = f'<meta charset="utf-8"><body style="color: {ink}; background: {paper}">{own}'
    styles = """() => [...document.querySelectorAll("body, body > table *")]
        .map((each) => getComputedStyle(each)).map((s) => [s.font, s.padding, s.color])"""
    with opened(browser, tmp_path / "bare.html", head) as tab:
        before = tab.evaluate(styles)
    with opened(browser, tmp_path / "a.html", head + "".join(cells), device_scale_factor=2) as tab:
        assert tab.evaluate(styles) == before
        for part in (
            ".hc-badge.hc-yes",
            ".hc-badge.hc-no",
            ".hc-mark",
            "text.hc-dim",
            "figcaption",
        ):
            assert contrast(tab.locator(part).first) > 4, part
        stroke = "(box) => parseFloat(getComputedStyle(box).strokeWidth)"
        plain, lit = (
            tab.locator(":not(.hc-template) > .hc-box"),
            tab.locator(".hc-template .hc-box"),
        )
        assert lit.first.evaluate(stroke) > 2 * plain.first.evaluate(stroke)
        assert not tab.locator(".hc-steps").first.is_visible()
        tab.locator("summary").first.click()
        assert tab.locator(".hc-steps").first.is_visible()


def test_a_comparison_with_hostile_texts(browser, tmp_path):
    texts = ["x^2", "exp(x)", "x*log(x)", {"name": HOSTILE, "text": "x^3"}, HOSTILE]
    html = compare(texts, timeout=120, jobs=1).to_html()
    with opened(browser, tmp_path / "a.html", html, color_scheme="dark") as tab:
        assert tab.evaluate(_FAULTS_OF_LAYOUT) == []
        assert tab.locator("script, img").count() == 0
        assert tab.locator("tbody tr").count() == len(texts)
        assert tab.get_by_text(HOSTILE, exact=True).count() == 2
        assert contrast(tab.locator("td.hc-wide code").first) > 7
        bars = tab.locator("g.hc-yes > .hc-bar")
        dcp, *_, final = (bar.bounding_box()["width"] for bar in bars.all())
        assert final / dcp == pytest.approx(3 / 2, rel=0.02)
