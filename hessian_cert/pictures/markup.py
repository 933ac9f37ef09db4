"""HTML built as a tree, so that whatever is given as a string stays text."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from pathlib import Path
from xml.etree.ElementTree import Element, tostring

from hessian_cert.report.plain import plain

Child = Element | str | None

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_PAGE_STYLE = """\
html { color-scheme: light dark; color: #1d2127; background: #fff; }
@media (prefers-color-scheme: dark) { html { color: #dfe3e8; background: #15181c; } }
body { max-width: 76rem; margin: 2rem auto; padding: 0 1.25rem; }
"""


def tag(name: str, /, *children: Child, **attributes: str | float) -> Element:
    """`tag("td.wide.dim", ...)` has two classes. In an attribute's name, `_` stands for `-`."""
    name, *classes = name.split(".")
    element = Element(name, {"class": " ".join(classes).strip()} if any(classes) else {})
    for key, value in attributes.items():
        text = plain(value) if isinstance(value, str) else f"{round(value, 1):g}"
        element.set(key.replace("_", "-"), text)
    for child in children:
        if isinstance(child, Element):
            element.append(child)
        elif child and len(element):
            element[-1].tail = (element[-1].tail or "") + plain(child)
        elif child:
            element.text = (element.text or "") + plain(child)
    return element


def with_code(text: str) -> list[Child]:
    """The words of a message, with what it has in backticks as code."""
    pieces = text.split("`")
    if len(pieces) % 2 == 0:
        return [text]
    return [tag("code", piece) if i % 2 else piece for i, piece in enumerate(pieces)]


def badge(word: str, value: bool | None) -> Element:
    return tag(f"span.hc-badge.{tone(value)}", word)


def tone(value: bool | None) -> str:
    return {True: "hc-yes", False: "hc-no", None: "hc-open"}[value]


def drawing(width: float, height: float, description: str, shapes: Iterable[Child]) -> Element:
    box = f"0 0 {width:.0f} {height:.0f}"
    # The colours here serve a viewer that strips style sheets.
    group = tag("g", *shapes, fill="currentColor", text_anchor="middle", font_size=12)
    return tag(
        "svg", group, viewBox=box, width=width, height=height, role="img", aria_label=description
    )


def outline(name: str, *children: Child, **attributes: str | float) -> Element:
    """A shape that has a stroke, and a fill only if the style sheet gives it one."""
    return tag(name, *children, fill="none", stroke="currentColor", **attributes)


def as_fragment(parts: Iterable[Child]) -> str:
    """It has no ids, and its styles reach nothing outside it."""
    # The other classes keep a notebook's MathJax from reading users' text as TeX.
    box = tag("div.hessian-cert.tex2jax_ignore.mathjax_ignore", tag("style", _style()), *parts)
    return tostring(box, encoding="unicode", method="html")


def as_page(title: str, parts: Iterable[Child]) -> str:
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("link", rel="icon", href="data:,"),
        tag("title", title),
        tag("style", _PAGE_STYLE),
    )
    return (
        f'<!DOCTYPE html>\n<html lang="en">{tostring(head, encoding="unicode", method="html")}\n'
        f"<body><main>{as_fragment(parts)}</main></body></html>\n"
    )


@cache
def _style() -> str:
    return Path(__file__).with_name("style.css").read_text("utf-8")
