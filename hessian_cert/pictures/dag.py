"""Draws an expression's DAG, with the root on top and a mark under each label."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from unicodedata import east_asian_width
from xml.etree.ElementTree import Element

from hessian_cert.expr.node import Node
from hessian_cert.expr.printing import show
from hessian_cert.expr.shapes import describe
from hessian_cert.pictures.graph import SYMBOLS, Vertex
from hessian_cert.pictures.layout import Place, lay_out
from hessian_cert.pictures.marks import Mark
from hessian_cert.pictures.markup import drawing, outline, tag

_HEIGHT, _PITCH, _MARGIN = 38, 68, 4
# Of one character of a label and of a mark, in the style sheet's monospace font.
_LABEL_EM, _MARK_EM = 7.9, 7.0
_TIP_WIDTH = 300
_SMALLEST_SCALE = 0.75


def draw_dag(
    vertices: Sequence[Vertex],
    mark_of: Callable[[Node], Mark],
    highlighted: Collection[Vertex] = (),
    roles: Mapping[Node, str] | None = None,
) -> Element:
    """`roles` are letters that go before the labels of some nodes."""
    marks = {vertex: mark_of(vertex.node) for vertex in vertices}
    leads = {v: f"{roles[v.node]}: " if roles and v.node in roles else "" for v in vertices}
    widths = {
        v: 18 + max(_LABEL_EM * _cells(leads[v] + v.label), _MARK_EM * len(marks[v].text))
        for v in vertices
    }
    places, routes = lay_out(widths)
    shapes = []
    for (vertex, position), route in routes.items():
        port = (position + 1) / (len(vertex.operands) + 1) - 0.5
        lit = vertex in highlighted and vertex.operands[position] in highlighted
        shapes.append(outline(f"path.hc-edge{'.hc-open' * lit}", d=_edge(route, port)))
    for vertex, place in places.items():
        shapes.append(_box(vertex, place, marks[vertex], leads[vertex], vertex in highlighted))
    reached = [*places.values(), *[place for route in routes.values() for place in route]]
    width = max(place.x + place.width / 2 for place in reached) + 2 * _MARGIN
    height = max(map(_top, reached)) + _HEIGHT + _MARGIN
    picture = drawing(width, height, f"The graph of {show(vertices[0].node, _TIP_WIDTH)}", shapes)
    # It shrinks to fit while it stays legible, and scrolls from there on.
    picture.set("style", f"min-width: {_SMALLEST_SCALE * width:.0f}px")
    return tag("div.hc-scroll", picture)


def _cells(text: str) -> int:
    return sum(2 if east_asian_width(character) in "WF" else 1 for character in text)


def _top(place: Place) -> float:
    return _MARGIN + place.layer * _PITCH


def _edge(route: Sequence[Place], port: float) -> str:
    """Straight through each layer and curved between two, so it passes behind no box."""
    start, *rest = route
    x, y = _MARGIN + start.x + port * start.width, _top(start) + _HEIGHT
    path = f"M{x:.1f} {y:g}"
    for place in rest:
        # It arrives on the side from which it comes.
        reach = place.width / 4
        to = _MARGIN + place.x + max(-reach, min(reach, x - _MARGIN - place.x))
        middle = (y + _top(place)) / 2
        path += f"C{x:.1f} {middle:g} {to:.1f} {middle:g} {to:.1f} {_top(place):g}"
        x, y = to, _top(place) + _HEIGHT
        path += "" if place.width else f"V{y:g}"
    return path


def _box(vertex: Vertex, place: Place, mark: Mark, lead: str, lit: bool) -> Element:
    x, y, node = _MARGIN + place.x, _top(place), vertex.node
    facts = ": ".join(filter(None, (mark.text, mark.reason)))
    role = tag("tspan.hc-role", lead) if lead else None
    return tag(
        f"g.hc-node.{mark.tone}{'.hc-template' * lit}{'.hc-cut' * vertex.is_cut}",
        tag("title", f"{show(node, _TIP_WIDTH)}\n{describe(node.shape)}\n{facts}"),
        outline("rect.hc-box", x=x - place.width / 2, y=y, width=place.width, height=_HEIGHT, rx=7),
        tag(
            "text.hc-sign" if vertex.label in SYMBOLS else "text", role, vertex.label, x=x, y=y + 16
        ),
        tag("text.hc-mark", mark.text, x=x, y=y + 31),
    )
