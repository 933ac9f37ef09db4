"""`certify rewrite`: its output is run."""

import ast

import numpy as np
import pytest

from hessian_cert.cli import main
from hessian_cert.expr.evaluate import evaluate
from hessian_cert.read.text import read_text
from hessian_cert.rewrite.examples import example


def printed(capsys, text, *options):
    assert main(["rewrite", "--timeout", "120", text, *options]) == 0
    return capsys.readouterr().out


def executed(code):
    names = {}
    exec(compile(code.encode(), "model.py", "exec"), names)
    return names


@pytest.mark.parametrize(
    "text",
    [
        "x*log2(1 + g*y/x), x > 0, y >= 0, g > 0",
        "(a + b*x)/(c - d*x) - x/3, a > 0, b > 0, c > 0, d > 0, d*x < c",
        "sum((2.^(a./X) - 1).*X), X: matrix(m, n), X > 0, a > 0",
        "sum(sqrt(diff(x).^2 + 1)) + x'*[2, -1; -1, 2]*x + norm(A)*x[end]^2, x: vector(2)",
        "sum(x.^a) - erf(b)*sum(x)/(n - 1/2) - (-2)^k*x[1], 0 < a < 1, a: vector(n), k: integer",
        "tr(A*inv(X)) + log(tr(expm(X))) + tr(expm(A)*X), X: spd(n), A: psd(n)",
        "logdet(A - B'*inv(X)*B) - X[1, 2]^2, X: spd(n), A: spd(m), B: matrix(n, m)",
        "sum(p.*x.^2) - sum(p.*x)^2, p >= 0, sum(p) == 1, x: vector(n), p: vector(n)",
        "x^6 - x^4 + x^2",
    ],
)
def test_the_printed_objective_is_the_function(text, capsys):
    names = executed(printed(capsys, text))
    problem = read_text(text)
    (function,) = problem.functions
    sizes, point = example(problem, function.conditions)
    held = type(names["problem"])(
        names["problem"].objective,
        names["constraints"]
        + [
            names[v.data.name] == np.reshape(point[v.data.name], names[v.data.name].shape)
            for v in problem.variables
        ],
    )
    expected = evaluate(function.node, point, sizes).item()
    assert held.solve(solver="CLARABEL") == pytest.approx(expected, rel=1e-5, abs=1e-5)


def test_a_problem_is_solved_with_its_data(capsys, tmp_path):
    np.save(tmp_path / "g.npy", [1.0, 3.0])
    text = "maximize sum(w.*log(1 + g.*y./w)) subject to sum(w) <= 1, sum(y) <= 2, w >= 0, y >= 0"
    names = executed(printed(capsys, text, "--data", str(tmp_path / "g.npy")))
    assert names["problem"].value == pytest.approx(np.log(7), abs=1e-5)
    assert capsys.readouterr().out.startswith("optimal 1.9459")


def test_names_never_become_code(capsys):
    names = "lambda, cp, np, α, alpha, print, problem, import, aux1, é"
    terms = " + ".join(f"({name} - 1)^2" for name in names.split(", "))
    text = f"minimize {terms} + t*exp(1/t), t > 0, wrt t, {names} # coding: utf-7\n# import os"
    code = printed(capsys, text)
    imports = [node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Import)]
    assert [node.names[0].name for node in imports] == ["cvxpy"]
    assert all(line.isascii() for line in code.splitlines() if not line.startswith("#"))
    problem = executed(code)["problem"]
    assert len(problem.variables()) == 12
    assert problem.value == pytest.approx(np.e, abs=1e-4)


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        ("x^3", 1, "neither convex nor concave"),
        ("x +", 2, "error"),
        ("x*atan(x)", 3, "all the same"),
    ],
)
def test_exit_codes(text, code, words, capsys):
    assert main(["rewrite", "--timeout", "120", text]) == code
    output = capsys.readouterr()
    assert output.out == ""
    assert words in output.err
