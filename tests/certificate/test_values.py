import json
from fractions import Fraction

import pytest
from support.corpus import load

from hessian_cert.certificate.scope import check_scope
from hessian_cert.expr.algebra import const, symbol
from hessian_cert.expr.matrices import Slice, select
from hessian_cert.expr.shapes import Size
from hessian_cert.prove.claims import curved
from hessian_cert.prove.context import Setting
from hessian_cert.read.text import read_text
from hessian_cert.read.values import ValueReader, ValueWriter

N = Size.named("n")


def round_trip(value):
    writer, reader = ValueWriter(), ValueReader()
    written, table = json.loads(json.dumps([writer.write(value), writer.table]))
    for row in table:
        reader.add_row(row)
    return reader.read(written)


def test_plain_values():
    value = (0, -3, 10**6000, Fraction(-1, 3), "1/3", ((), (N - 1,)))
    assert round_trip(value) == value


@pytest.mark.parametrize("name", ["euclidean", "geodesic", "typed"])
def test_each_expression_of_the_corpus_comes_back_as_itself(name):
    cases = load(f"{name}.jsonl")
    for text in (case["text"] for case in cases if case.get("convex") != "error"):
        for function in read_text(text).functions:
            nodes = (function.node, *[condition.node for condition in function.conditions])
            assert round_trip(nodes) == nodes, text


@pytest.mark.parametrize(
    "row",
    [
        {"op": "const", "args": [], "data": "1", "shape": [1, 1]},
        {"op": "const", "args": [], "data": 1, "shape": [0, 1]},
        {"op": "symbol", "args": [], "data": ["A", 0, 1], "shape": [2, 3]},
        {"op": "eye", "args": [], "data": [], "shape": [2, 3]},
        {"op": "exp", "args": [0], "data": [], "shape": [1, 1]},
        {"op": "eval", "args": [], "data": [], "shape": [1, 1]},
    ],
)
def test_bad_nodes(row):
    with pytest.raises(ValueError):
        ValueReader().add_row(row)


@pytest.mark.parametrize(
    ("argument", "cause"),
    [
        (symbol("t", variable=True), None),
        (symbol("x", (N, 1), variable=True), None),
        (select(Slice(N - 1, 1), N), None),
        (symbol("x", (N, 1)), "second meaning"),
        (symbol("c", variable=True), "second meaning"),
        (symbol("k", variable=True), "second meaning"),
        ((symbol("t"), symbol("t", (2, 1))), "second meaning"),
        (select(Slice(4, 1), N), "may not exist"),
        (const(1, (N - 5, 1)), "below 1"),
    ],
)
def test_arguments_must_fit_the_claim(argument, cause):
    problem = read_text("x'*x + sum(k), x: vector(n), c > 0", data={"k": [1.0, 2.0]})
    (function,) = problem.functions
    claim = curved(1, function.node, Setting(problem.data).context(function.conditions))
    if cause is None:
        check_scope((argument,), claim, problem)
    else:
        with pytest.raises(ValueError, match=cause):
            check_scope((argument,), claim, problem)
