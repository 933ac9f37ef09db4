import json
import re
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
from support.corpus import load

from hessian_cert.errors import InputError
from hessian_cert.expr.printing import show, show_condition
from hessian_cert.read import reread
from hessian_cert.read.language import lalr
from hessian_cert.read.text import read_assumptions, read_expression, read_text

ROOT = Path(__file__).parents[2]
CASES = [case for name in ("euclidean", "geodesic", "typed") for case in load(f"{name}.jsonl")]


def domain(text, position=0, **keywords):
    return [show_condition(c) for c in read_text(text, **keywords).functions[position].conditions]


def test_the_corpus_reads_and_prints_back_to_the_same_nodes():
    for case in CASES:
        if case["convex"] != "error":
            problem = read_text(case["text"])
            for function in problem.functions:
                assert read_expression(show(function.node), problem.symbols) is function.node


def test_the_manual_s_examples_read():
    block = (ROOT / "docs/language.md").read_text("utf-8").split("```")[1]
    assert all(read_text(line).variables for line in block.splitlines()[1:])


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("-x^2 + y - 1", "y - 1 - (x^2)"),
        ("2^-x*3", "3*(2^(-x))"),
        ("x² − ln(x) + 2πx + eˣ", "x^2 - log(x) + 2*pi*x + exp(x)"),
        ("½‖A x − b‖₂²", "norm(A*x - b)^2/2"),
        ("||x| - 1| + ||y||_1", "abs(abs(x) - 1) + norm(y, 1)"),
        ("x @ A @ x", "x'*A*x"),
        ("x^T A x", "x'*A*x"),
        ("x.^2'*y", "(x.^2)'*y"),
        ("tr(X**2)", "tr(X.*X)"),
        ("tr(X^2)", "tr(X*X)"),
        ("((A@x - b)**2).mean()", "sum((A*x - b).^2)/length(b)"),
        ("x'*[1 -2; 3 4]*x", "x'*np.array([[1, -2], [3, 4]])*x"),
        ("norm(x - [1, 2])", "norm(x - [1; 2])"),
        ("sum(max(X, [], 2))", "np.sum(np.max(X, 1))"),
        ("cp.norm(X)", "norm(X, 2)"),
        ("x(1-x)^2 + a(x+1) % a remark", "x*(1-x)^2 + a*(x+1)"),
        ("x(n-1) + x(length(x)-2), x: vector(n)", "x[end-1] + x[end-2]"),
        ("sum(abs(X(:) - Y(:)))", "sum(abs(X - Y))"),
        ("max(eig(X)) + sum(svd(X))", "eigmax(X) + norm(X, 'nuc')"),
        ("sum(norms(X))", "sum(norm(X, axis=0))"),
        ("logdet(affine_map(X, B, Y) + conjugation(X, Y))", "logdet(B + 2*Y'*X*Y)"),
        ("c*mu.T @ w", "c*(mu'*w)"),
        ("x'*A*x, A is positive definite", "x'*A*x, A: spd"),
        ("logdet(X*Y), X: spd, Y: spd", "logdet(X) + logdet(Y), X, Y: spd(n)"),
    ],
)
def test_spellings_agree(typed, plain):
    assert read_text(typed).functions[0].node is read_text(plain).functions[0].node


@pytest.mark.parametrize(
    ("text", "shapes", "variables"),
    [
        ("norm(X*w - y), wrt w", "matrix(m, n); vector(n); vector(m)", "w"),
        ("sum(c*x)", "scalar; vector(n)", "x"),
        ("sum(c*x), wrt c", "vector(n); scalar", "c"),
        ("a'*x + b", "vector(n); vector(n); scalar", "x"),
        ("prod(x/N), x > 0, N > 0", "vector(n); scalar", "x"),
        ("log(sum(exp(x/T))), T > 0", "vector(n); scalar", "x"),
        ("T*log(sum(exp(x/T))), wrt x, T", "scalar; vector(n)", "Tx"),
        ("sum(log(1 + g.*p/N)), wrt p", "vector(n); vector(n); scalar", "p"),
        ("sum(x/(N + 1))", "vector(n); scalar", "x"),
        ("sum(x/(N*B))", "vector(n); scalar; scalar", "x"),
        ("sum(x/(N*b))", "vector(n); scalar; scalar", "x"),
        ("sum(1/sqrt(N)*x)", "scalar; vector(n)", "x"),
        ("sum(x^N)", "vector(n); scalar", "x"),
        ("sum(x/N), N: matrix", "scalar; matrix(n, m)", "x"),
        ("sum(X./N)", "matrix(n, m); matrix(n, m)", "X"),
        ("sum(1/(b - A*x))", "vector(m); matrix(m, n); vector(n)", "x"),
        ("sum(1/X) + tr(X)", "matrix(n, n)", "X"),
        ("sum(x/tr(A))", "vector(n); matrix(m, m)", "x"),
        ("eigmax(-2*X')", "symmetric(n)", "X"),
        ("eigmax(X'*X)", "matrix(n, m)", "X"),
        ("tr(inv(X))", "matrix(n, n)", "X"),
        ("B*log(P)", "scalar; scalar", "BP"),
        ("logdet(X) + t", "symmetric(n); scalar", "X"),
        ("x^2 + y^2 <= R", "scalar; scalar; scalar", "xy"),
        ("[x; y]'*[1, 2; 3, 4]*[x; y]", "scalar; scalar", "xy"),
    ],
)
def test_defaults(text, shapes, variables):
    problem = read_text(text)
    assert "; ".join(each.description for each in problem.symbols.values()) == shapes
    assert "".join(each.data.name for each in problem.variables) == variables


def test_the_domain_is_that_of_the_text_as_typed():
    assert domain("x/x + 0*log(y)") == ["x != 0", "y > 0"]
    assert domain("u = log(y); x[3], log(a) > 1") == ["n >= 3", "a > 0", "log(a) > 1"]
    assert domain("cp.power(x, 3)") == ["x >= 0"]
    assert domain("np.power(x, 3) + cp.power(x, 4)") == []


def test_a_function_gets_only_the_affine_constraints_on_its_own_variables():
    text = "minimize x^3 subject to x >= 0, x + y <= 1, x^2 <= 4, x*y <= 1, a > 0, x <= a"
    assert domain(text) == ["a > 0", "x >= 0", "x <= a"]
    assert domain(text, 4) == ["a > 0", "x >= 0", "x + y <= 1", "x <= a"]


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        ("θ² + lgo(θ)", "lgo", "did you mean `log`"),
        ("log(x", "(", "never closed"),
        ("x[0]", "0", "counted from 1"),
        ("x[4], x: vector(3)", "x[4]", "outside"),
        ("x*y + 1, x: vector, y: vector", "x*y", "x'*y"),
        ("sum(A*x), A: matrix(m, n), x: vector(m)", "A*x", "cannot multiply"),
        ("1/2x", "1/2x", "two readings"),
        ("norm(Ax - b) + norm(x)", "Ax", "A*x"),
        ("norm(Ax - b)", "Ax", "A*x"),
        ("x1x2 + x1", "x1x2", "x1*x2"),
        ("xlogx", "xlogx", "x*log(x)"),
        ("sin^2(x)", "sin^2", "`sin(x)^2`"),
        ("1/cos²(2*x)", "cos²", "`cos(2*x)^2`"),
        ("tan^-1(x)", "tan^-1", "`atan(x)`"),
        ("tr(e^X)", "e^X", "expm"),
        ("x'*A, A: matrix", "x'*A", "not a scalar"),
        ("Exp[x]", "Exp[x]", "round brackets"),
        ("f(x + 1)", "f", "unknown function"),
        ("np.where(x > 0, x, 0)", ">", "`max`"),
        ("cvar(x, 0.9)", "cvar(x, 0.9)", "known size"),
        ("sum(x[1:])", "1:", "two readings"),
        ("logistic(x)", "logistic(x)", "softplus"),
        ("x + 1/0", "1/0", "empty"),
        ("x, 1 > 2", "1 > 2", "empty"),
        ("x^2, wrt y", "y", "does not occur"),
        ("x^2 <= inf", "inf", "not a number"),
    ],
)
def test_errors_point_at_their_cause(text, place, words):
    with pytest.raises(InputError, match=re.escape(words)) as caught:
        read_text(text)
    assert text[slice(*caught.value.span)] == place


@pytest.mark.parametrize("text", ["logdet(inv(X))", "logdet(X^-1)", r"\log\det(X^{-1})"])
def test_the_inverse_under_logdet_is_of_a_definite_matrix(text):
    assert read_text(text).symbols["X"].description == "symmetric(n)"
    assert "X: spd" in domain(text)


@pytest.mark.parametrize("name", ["model.nl", "my-models/a.txt", r"C:\models\a.nl"])
def test_a_file_name_is_told_from_a_formula(name):
    with pytest.raises(InputError, match=r"pathlib\.Path"):
        read_text(name)
    assert read_text("x^2 # from model.nl").variables


@pytest.mark.parametrize(
    ("text", "shapes", "words"),
    [
        ("x'*S*x", {"S": (2, 3)}, "`S` is a matrix(2, 3); cannot multiply"),
        ("x @ S @ x", {"S": (2, 3)}, "`S` is a matrix(2, 3); cannot multiply"),
        ("x'*S*x, x: vector(3)", {"S": (2, 2)}, "`S` is a matrix(2, 2); cannot multiply"),
        ("x*S[3, 3]", {"S": (2, 3)}, "`S` is a matrix(2, 3); `S[3, 3]` is outside"),
        (
            "norm(A*x - b)",
            {"A": (2, 3), "b": 3},
            "`A` is a matrix(2, 3) and `b` is a vector(3); the shapes vector(2) and vector(3)",
        ),
        (
            "norm(A*x) + c'*x",
            {"A": (2, 3), "c": 2},
            "`c` is a vector(2) and `A` is a matrix(2, 3); cannot multiply",
        ),
    ],
)
def test_data_of_a_wrong_shape_is_named_with_its_shape(text, shapes, words):
    with pytest.raises(InputError, match=re.escape(words)):
        read_text(text, data={name: np.ones(shape) for name, shape in shapes.items()})


def test_each_exponent_asks_only_of_its_own_base():
    assert domain("sum(x.^[2; 3])") == []
    assert domain("sum(x.^[2; 0.5; -1])") == ["x[2] >= 0", "x[3] != 0"]
    assert domain("sum(x.^k)", data={"k": [2, 3]})[0] != "x >= 0"
    assert domain("sum(x.^k)", data={"k": [2, 3.5]})[0] == "x >= 0"
    assert domain("x^abs(k), k: integer")[1] != "x >= 0"


def test_a_header_names_the_variables():
    for text in ("lambda t: t*x", "f = @(t) t*x", "def f(t, A):\n  return t*x*tr(A)"):
        assert [each.data.name for each in read_text(text).variables] == ["t"]


@pytest.mark.parametrize(
    ("text", "words"),
    [("np.sum(y*(A@x))", "`y` was read as a scalar"), ("x'*A*x, A >= 0", "about each entry")],
)
def test_a_likely_slip_gets_a_note(text, words):
    (note,) = read_text(text).notes
    assert words in note


def test_the_stored_parse_table_is_the_one_that_lark_makes():
    assert lalr.stored_table() == lalr.made_table()


@pytest.mark.parametrize("kind", [np.array, scipy.sparse.csr_array])
def test_data_fixes_shapes_and_survives_json(kind):
    problem = read_text("c*x'*S*x, S: psd(n)", data={"S": kind(np.eye(2) / 3), "c": 0.1})
    assert problem.symbols["x"].description == "vector(2)"
    assert problem.functions[0].conditions == ()
    again = reread(json.loads(json.dumps(dict(problem.source))))
    assert again.functions[0].node is problem.functions[0].node
    assert not (again.data["S"] != problem.data["S"]).sum()


@pytest.mark.parametrize(
    ("clause", "data", "words"),
    [
        ("S: psd", {"S": [[1, 2], [2, 1]]}, "false of the data"),
        ("S > 0", {"S": np.eye(2)}, "false of the data"),
        ("tr(S) < 1", {"S": np.eye(2)}, "false of the data"),
        ("S: matrix(3, 3)", {"S": np.eye(2)}, "`S` is a matrix"),
        ("", {"S": [[1, np.nan], [0, 1]]}, "`S` holds NaN"),
        ("", {"Q": np.eye(2)}, "`Q` does not occur"),
    ],
)
def test_bad_data_is_named(clause, data, words):
    with pytest.raises(InputError, match=words):
        read_text("x'*S*x", assume=clause, data=data)


@pytest.mark.parametrize(
    "source",
    [None, {"kind": []}, {"kind": "text", "text": 3}, {"kind": "text", "data": {"a": 1}}],
)
def test_a_damaged_source_is_refused(source):
    with pytest.raises(InputError):
        reread(source)


def test_clauses_about_existing_symbols():
    symbols = read_text("sum(w)").symbols
    (condition,) = read_assumptions("w > 0", symbols).conditions
    assert condition.node is symbols["w"].node
    with pytest.raises(InputError, match="unknown name `v`"):
        read_assumptions("v > 0", symbols)
