"""The figures of Klaus et al. (2022): a Hessian's DAG with what is proved of each node."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple
from xml.etree.ElementTree import Element

from hessian_cert.calculus import NotDifferentiable, hessian_of, smoothness
from hessian_cert.deadline import OutOfTime, time_limit
from hessian_cert.errors import InputError
from hessian_cert.expr.algebra import neg, scale
from hessian_cert.expr.conditions import PSD
from hessian_cert.expr.expand import expand
from hessian_cert.expr.lowering import lower
from hessian_cert.expr.node import Node, variables_in
from hessian_cert.expr.printing import show, show_condition
from hessian_cert.pictures.dag import draw_dag
from hessian_cert.pictures.graph import Vertex, blocks_of, graph_of
from hessian_cert.pictures.marks import Marks
from hessian_cert.pictures.markup import Child, tag, with_code
from hessian_cert.pictures.template import Template, template_in
from hessian_cert.prove import claims
from hessian_cert.prove.catalog import TACTICS
from hessian_cert.prove.claims import Claim
from hessian_cert.prove.hessians.second_derivative import MAX_DENSE_VARIABLES
from hessian_cert.prove.kernel import Step, steps_in_order
from hessian_cert.prove.search import Search
from hessian_cert.report.plain import listed, shortened
from hessian_cert.report.reading import WIDTH
from hessian_cert.report.reasons import second_derivative_of
from hessian_cert.verdicts.analysis import Analysis
from hessian_cert.verdicts.schedule import TOO_LARGE, Question

_SEARCH_SECONDS, _DRAWING_SECONDS = 1.5, 3.0
_FUELS = (1, 3)
_MAX_PARTS, _MAX_BLOCKS = 2, 5
_FORMULA_WIDTH = 400
_FAILURES = (OutOfTime, NotDifferentiable, InputError, *TOO_LARGE)

_SIGN_LEGEND = (
    "Under each node is what is proved of it on the domain: PSD or NSD for a semidefinite matrix,"
    " else an interval that holds each entry. Edges leave a node in the order of its operands."
)


class _Second(NamedTuple):
    """The claim that `sign` times the second derivative of `function` is not negative."""

    function: Node
    sign: int
    claim: Claim
    proof: Step | None
    # What is drawn, in words.
    name: str


def graph_figures(analysis: Analysis, question: Question) -> Iterator[Element]:
    """The whole Hessian if it tells the story, else the graphs that the proof itself used."""
    assert question.goal
    subject = "" if analysis.is_expression else shortened(question.function.label, WIDTH // 2)
    try:
        with time_limit(_SEARCH_SECONDS + _DRAWING_SECONDS):
            used = _used(question.proof) if question.proof else []
            whole = _whole(question, used)
            if whole and (not question.proof or (whole.proof and not _kinks(whole))):
                yield _hessian_figure(whole, question, subject)
            elif question.proof:
                yield _function_figure(question.goal, question.proof, subject)
                for part in used[:_MAX_PARTS]:
                    yield _hessian_figure(part, question, show(part.function, WIDTH // 2))
    except _FAILURES:
        yield tag("div.hc-section.hc-dim", f"The graph of {subject or 'it'} is too large to draw.")


def _used(proof: Step) -> list[_Second]:
    found = []
    for step in steps_in_order(proof):
        premise, node = second_derivative_of(step), step.claim.node
        if premise and step.move.rule.name != "hessian-schur":
            variables = variables_in(node)
            is_matrix = premise.claim.kind == PSD or (
                len(variables) == 1 and variables[0].is_scalar
            )
            name = "Hessian" if is_matrix else "Second derivative along a line"
            found.append(_Second(node, claims.sign_of(step.claim), premise.claim, premise, name))
    return found[::-1]


def _whole(question: Question, used: list[_Second]) -> _Second | None:
    assert question.goal
    sign, context, second = question.sign, question.goal.context, None
    with suppress(*_FAILURES), time_limit(_SEARCH_SECONDS):
        node = lower(question.function.node)
        if same := [each for each in used if each.function is node]:
            return same[0]
        variables = variables_in(node)
        if not node.is_scalar or not 0 < len(variables) <= MAX_DENSE_VARIABLES:
            return None
        hessian = hessian_of(node, variables)
        if hessian.matrix and (len(variables) == 1 or all(v.is_scalar for v in variables)):
            claim, name = claims.semidefinite(sign, hessian.matrix, context), "Hessian"
        else:
            claim = claims.signed(sign, expand(hessian.form), context)
            directions = listed([show(each) for each in hessian.directions.values()], 4)
            name = f"Second derivative in the direction {directions}"
        second, search = _Second(node, sign, claim, None, name), Search(TACTICS)
        found = question.counterexample
        # A search that failed before, or that has to fail, is not worth the wait.
        for fuel in _FUELS if question.proof or (found and found.leaves_domain) else (0,):
            if proof := search.prove(claim, fuel):
                return second._replace(proof=proof)
    return second


def _kinks(second: _Second) -> list[str]:
    """The conditions for the derivative to exist that are not evident on the domain."""
    context, search = second.claim.context, Search(TACTICS)
    rough = [
        c for c in smoothness(second.function) if not search.prove(claims.holds(c, context), 1)
    ]
    return [f"`{show_condition(condition, WIDTH // 4)}`" for condition in rough]


def _hessian_figure(second: _Second, question: Question, subject: str) -> Element:
    assert question.goal
    root, context = scale(second.sign, second.claim.node), second.claim.context
    vertices = graph_of(root)
    proofs = [second.proof] if second.proof else []
    pictures = _sign_pictures(vertices, Marks(context, proofs), template_in(proofs))
    added = [c for c in context.conditions if not question.goal.context.states(c)]
    limits = [f"`{show_condition(condition, WIDTH // 4)}`" for condition in added] + _kinks(second)
    notes = [_outcome(second, question), _SIGN_LEGEND, *_cut_note(vertices)]
    notes += [f"It holds where {listed(limits, 4)}."] if limits else []
    return _figure(second.name, subject, notes, _formula(root), *pictures)


def _sign_pictures(vertices: list[Vertex], marks: Marks, match: Template | None) -> list[Element]:
    if match is None:
        return [draw_dag(vertices, marks.sign)]
    top = next((v for v in vertices if v.node in (match.matrix, neg(match.matrix))), None)
    if top is None:
        inner = graph_of(match.matrix)
        lead = tag("div.hc-line.hc-entry", "Regrouping its terms leaves this matrix to be judged:")
        again = _sign_pictures(inner, marks, match)
        return [draw_dag(vertices, marks.sign), lead, _formula(match.matrix), *again]
    key = tag("div.hc-key.hc-open", *with_code(match.words(top.node is not match.matrix)))
    return [key, draw_dag(vertices, marks.sign, match.skeleton(top), {match.u: "u"})]


def _outcome(second: _Second, question: Question) -> str:
    if second.claim.kind == PSD:
        needed = "positive semidefinite" if second.sign > 0 else "negative semidefinite"
    else:
        needed = "nonnegative" if second.sign > 0 else "nonpositive"
    if not second.proof:
        return f"The root would have to be {needed}, which is not shown."
    if question.proof:
        is_used = second.proof in steps_in_order(question.proof)
        return f"The root is {needed}{'' if is_used else ', which makes a second proof'}."
    return f"The root is {needed}, but that is enough only on a convex domain and with no kink."


def _function_figure(goal: Claim, proof: Step, subject: str) -> Element:
    vertices = graph_of(goal.node)
    marks = Marks(goal.context, [proof])
    picture = draw_dag(vertices, marks.curvature)
    notes = [
        "The proof does not rest on one Hessian. Under each part is its curvature where that is"
        " proved, else an interval that holds each entry.",
        *_cut_note(vertices),
    ]
    return _figure("Curvature of the parts", subject, notes, picture)


def _cut_note(vertices: list[Vertex]) -> list[str]:
    is_cut = any(vertex.is_cut for vertex in vertices)
    return ["Dashed nodes have more operands than there is room for."] if is_cut else []


def _formula(root: Node) -> Element:
    rows = blocks_of(root)
    if 1 < len(rows) <= _MAX_BLOCKS and {len(row) for row in rows} == {len(rows)}:
        width = _FORMULA_WIDTH // len(rows)
        cells = [[tag("td", tag("code", show(block, width))) for block in row] for row in rows]
        return tag("table.hc-matrix", tag("tbody", *[tag("tr", *row) for row in cells]))
    return tag("div", tag("code", show(root, _FORMULA_WIDTH)))


def _figure(title: str, subject: str, notes: list[str], *content: Child) -> Element:
    about = (" of ", tag("code", subject)) if subject else ()
    heading = tag("div.hc-title", title, *about, role="heading", aria_level=2)
    caption = tag("figcaption", *with_code(" ".join(notes)))
    return tag("figure.hc-section", heading, *content, caption)
