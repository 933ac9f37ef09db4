"""LaTeX has the value that NumPy code written from the same formula gives."""

import random
import re

import numpy as np
import pytest
import scipy.linalg
from numpy.linalg import det, inv, norm

from hessian_cert import InputError, certify, check
from hessian_cert.arrays import bind
from hessian_cert.expr.evaluate import evaluate
from hessian_cert.expr.printing import show_condition
from hessian_cert.read.text import read_text

N, M = 3, 4
RNG = np.random.default_rng(0)
x, y, w, c = RNG.uniform(0.5, 2, (4, N))
b, z = RNG.uniform(0.5, 2, (2, M))
A, P = RNG.uniform(0.2, 1, (2, M, N))
X, S = (root @ root.T + np.eye(N) for root in RNG.normal(size=(2, N, N)))
s, t = 0.7, 1.9
VALUES = {"x": x, "y": y, "w": w, "c": c, "b": b, "z": z, "A": A, "P": P, "X": X, "S": S}
VALUES |= {"s": s, "t": t, "lambda": 0.3, "t_1": 0.4, "t_2": 1.3, "C": S, "U": P}
I, J = range(M), range(N)  # noqa: E741


def value(text):
    problem = read_text(text)
    node = problem.functions[0].node
    given = {name: VALUES[name] for name in problem.symbols}
    arrays, sizes = bind(problem, given, [], [node])
    return np.squeeze(evaluate(node, arrays, sizes))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"$s \log s + \frac{s^2}{t} + \frac12 \sqrt t$", s * np.log(s) + s**2 / t + t**0.5 / 2),
        (
            r"\[ e^{-s^2/2} + \sqrt[3]{t} + {s \over t}. \]",
            np.exp(-s * s / 2) + t ** (1 / 3) + s / t,
        ),
        (
            r"t \log_2\left(1 + \frac{s}{t}\right) - \log_t s",
            t * np.log2(1 + s / t) - np.emath.logn(t, s),
        ),
        (r"\sin^2 s + \cos 2t \cdot \ln t^2", np.sin(s) ** 2 + np.cos(2 * t) * np.log(t**2)),
        (r"s(1-s)^2 + \max\{t_1, t_2^2\} + (s - t)_+", s * (1 - s) ** 2 + 1.3**2),
        (r"\bigl| |s - t| - 2 \bigr| + \lvert s \rvert |t|", abs(abs(s - t) - 2) + s * t),
        (r"\frac{1}{2} x^T S x + c^\top x", x @ S @ x / 2 + c @ x),
        ("x^TSx", x @ S @ x),
        (
            r"\lVert A\mathbf{x}-{\bf b} \rVert_2^2 + \lambda \|x\|_1",
            norm(A @ x - b) ** 2 + 0.3 * x.sum(),
        ),
        (r"\|x\|_\infty + ||y||_{3} + \|x\|_S", max(x) + norm(y, 3) + (x @ S @ x) ** 0.5),
        (r"\langle c, x\rangle + \left< S, X \right>", c @ x + np.sum(S * X)),
        (r"\mathbf{1}^T (x \odot y) + \mathbf{c} \cdot \mathbf{x}", x @ y + c @ x),
        (r"c^T (x \odot y) \, x^T y", c @ (x * y) * (x @ y)),
        (r"-\log\det X + \operatorname{tr}(SX^{-1})", np.trace(S @ inv(X)) - np.log(det(X))),
        (r"\log|I + X| + {\rm Tr}\, SX", np.log(det(np.eye(N) + X)) + np.trace(S @ X)),
        (r"\mathrm{tr}(X \log X)", np.trace(X @ scipy.linalg.logm(X))),
        (r"\lambda_{\max}(X) + \|A\|_F + \|A\|_*", norm(X, 2) + norm(A) + norm(A, "nuc")),
        (r"f(x) = x_1 x_2 + x_3^2 + x^T x", x[0] * x[1] + x[2] ** 2 + x @ x),
        (r"\sum_i x_i \log x_i - x_i + s", sum(x * np.log(x) - x) + s),
        (
            r"\sum \frac{1}{x_i} + \left(\prod_{i=1}^n y_i\right)^{1/n}",
            sum(1 / x) + y.prod() ** (1 / N),
        ),
        (r"\log(e^{x_1} + e^{x_2} + \cdots + e^{x_n})", np.log(np.exp(x).sum())),
        (r"\max\{x_1, \dots, x_n\} - x_1 x_2 \cdots x_n + x_n", max(x) - x.prod() + x[-1]),
        (r"\max_i a_i^T x + b_i", max(A[i] @ x + b[i] for i in I)),
        (
            r"\frac{1}{m}\sum_{i=1}^m \log(1 + e^{-b_i w^\top a_i})",
            np.mean([np.log(1 + np.exp(-b[i] * w @ A[i])) for i in I]),
        ),
        (r"\sum_{i=1}^{n-1} |x_{i+1} - x_i|", sum(abs(np.diff(x)))),
        (r"\sum_i (z_{i+1} - 2z_i + z_{i-1})^2", sum(np.diff(z, 2) ** 2)),
        (r"\sum_{i=0}^{n-1} (i + 1) x_i + x_0", x @ [1, 2, 3] + x[0]),
        (r"\sum_i b_i \|x - a_i\|_1", sum(b[i] * norm(x - A[i], 1) for i in I)),
        (r"\left\| \sum_i z_i a_i - y \right\|", norm(z @ A - y)),
        (
            r"\log\det \sum_i z_i a_i a_i^T",
            np.log(det(sum(z[i] * np.outer(A[i], A[i]) for i in I))),
        ),
        (r"\sum_i (a_i - x)^T S (p_i - y)", sum((A[i] - x) @ S @ (P[i] - y) for i in I)),
        (r"\sum_i (Ax - b)_i^2 + \sum_j S_{jj}", norm(A @ x - b) ** 2 + np.trace(S)),
        (
            r"\sum_{i=1}^m \sum_{j=1}^m z_i z_j b_i b_j a_i^T p_j",
            sum(z[i] * z[j] * b[i] * b[j] * A[i] @ P[j] for i in I for j in I),
        ),
        (r"\sum_i b_i \prod_j x_j^{a_{ij}}", sum(b[i] * np.prod(x ** A[i]) for i in I)),
        (r"r^T r \text{ where } r = Ax - b", norm(A @ x - b) ** 2),
    ],
)
def test_value(text, expected):
    assert value(text) == pytest.approx(expected)


def random_formula(rng, letters, depth):
    """LaTeX, and Python that loops over the indices. `i` runs to M, `j` and `k` to N."""
    if not depth:
        leaves = [("s", "s"), ("2", "2"), ("c^T x", "(c @ x)")]
        for each in letters:
            names = "bz" if each == "i" else "xy"
            leaves += [(f"{name}_{each}", f"{name}[{each}]") for name in names] * 2
        if "i" in letters:
            leaves += [("a_i^T w", "(A[i] @ w)"), ("w^T S a_i", "(w @ S @ A[i])")]
            leaves += [(r"\|2 a_i + b_i w\|", "norm(2 * A[i] + b[i] * w)")]
            leaves += [(f"p_{{i{each}}}", f"P[i, {each}]") for each in letters if each != "i"] * 3
        return rng.choice(leaves)
    free = [each for each in "ijk" if each not in letters]
    if len(letters) < 2 and rng.random() < 0.5:
        letter, (operation, code) = rng.choice(free), rng.choice(BIG)
        body, python = random_formula(rng, letters + letter, depth - 1)
        entry, size, loop = "zmI" if letter == "i" else "ynJ"
        limit = rng.choice(["", f"^{size}"])
        return (
            rf"\left(\{operation}_{{{letter}=1}}{limit} {entry}_{letter} \cdot ({body})\right)",
            f"{code}([{entry}[{letter}] * ({python}) for {letter} in {loop}])",
        )
    (left, first), (right, second) = (random_formula(rng, letters, depth - 1) for _ in "12")
    latex, python = rng.choice(BINARY)
    return latex % (left, right), python % (first, second)


BIG = [("sum", "np.sum")] * 3 + [("prod", "np.prod"), ("max", "np.max")]
BINARY = [
    (r"\left(%s + %s\right)", "(%s + %s)"),
    (r"%s \cdot %s", "%s * %s"),
    (r"\frac{%s}{%s}", "(%s) / (%s)"),
    (r"(%s)^{\tanh(%s)}", "(%s) ** np.tanh(%s)"),
    (r"\max\{%s, %s\}", "max(%s, %s)"),
    (r"\log(1 + %s) \sqrt{%s}", "np.log(1 + %s) * np.sqrt(%s)"),
]


def test_random_sums_agree_with_loops():
    rng = random.Random(0)
    for _ in range(150):
        latex, python = random_formula(rng, "", rng.randint(2, 4))
        assert value(rf"{latex}, s \in \mathbb{{R}}") == pytest.approx(eval(python)), latex


@pytest.mark.parametrize(
    ("text", "variables", "conditions"),
    [
        (r"Is $f(t) = t e^{a t}$ convex for $t \geq -2$?", "t", ["t >= -2"]),
        (r"f: \mathbb{R}_{++} \to \mathbb{R}, \quad f(p) = p^3", "p", ["p > 0"]),
        (
            r"x^3 \lambda, x \in (0, 1], \text{ wrt } x, \lambda \ge 0",
            "x",
            ["x > 0", "x <= 1", "lambda >= 0"],
        ),
        (r"x^T A x, \text{where } A \text{ is positive semidefinite}", "x", ["A: psd"]),
        (r"\operatorname{tr} X^2, X \succ 0", "X", ["X: spd"]),
        (r"\sum_i x_i^3, x \succeq 0", "x", ["x >= 0"]),
        (
            r"\sum_i θ_i^3, θ_i ≥ 0 \; \forall i, sum(\theta) == 1",
            "theta",
            ["theta >= 0", "sum(theta) == 1"],
        ),
        (r"\sum_i (y_i - \beta^T x_i)^2", "beta", []),
        (r"\|x - x_0\|^2", "x", []),
        (r"\hat\beta = \arg\min_{\beta \ge 0} \|y - X\beta\|", "beta", ["beta >= 0"]),
        (r"f(x) = x^3, \operatorname{dom} f = \{x \mid x > 1\}", "x", ["x > 1"]),
        (
            r"""\begin{aligned} \underset{x \in \mathbb{R}^n}{\text{minimize}} \quad & \|x\| \\
            \text{subject to} \quad & a_i^T x \le b_i, \quad i = 1, \dots, m \\ & -x \le 0
            \end{aligned}""",
            "x",
            ["A*x <= b", "x >= 0"],
        ),
    ],
)
def test_variables_and_clauses(text, variables, conditions):
    problem = read_text(text)
    assert " ".join(each.data.name for each in problem.variables) == variables
    assert [show_condition(each) for each in problem.functions[0].conditions] == conditions


def test_a_name_among_entries_is_a_scalar():
    symbols = read_text(r"\sum_i (x_i - \mu)^2").symbols
    assert [each.description for each in symbols.values()] == ["vector(n)", "scalar"]


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        (r"\log x y", r"\log x y", "two readings"),
        (r"\log x/y", r"\log x/y", "two readings"),
        (r"1/2\alpha", r"1/2\alpha", "two readings"),
        (r"\operatorname{tr}(A + X)^{-1}", r"\operatorname{tr}(A + X)", "two readings"),
        (r"\|X\|_1", r"\|X\|_1", "two readings"),
        (r"-\log|X|", r"\log|X|", "two readings"),
        (r"\alpha (x - x')^2", "x'", "two readings"),
        (r"\alpha + cost", "cost", "two readings"),
        (r"\sigma(w^T x)", r"\sigma(w^T x)", "sigmoid"),
        (r"\sum_i x^T A_i x", "A_i", "family of matrices"),
        (r"\lambda_{\max}(\sum_i x_i A_i)", "A_i", "family of matrices"),
        (r"\log(\sum_j e^{x_j}) - x_k", "k", "no sum runs over"),
        (r"g(x) = \inf_y (x - y)^2", r"\inf_y (x - y)^2", "optimum over a variable"),
        (r"\int_0^x t", r"\int", "not supported"),
        (r"\frac{1}{x", "{", "never closed"),
        (
            r"\|c\| + \|Ax\|, A \in \mathbb{R}^{3 \times 2}, x \in \mathbb{R}^4",
            "Ax",
            "cannot multiply",
        ),
        ("\frac{1}{x}", "\fr", "raw string"),
    ],
)
def test_errors_point_into_the_latex(text, place, words):
    with pytest.raises(InputError, match=re.escape(words)) as caught:
        read_text(text)
    assert caught.value.text == text
    assert text[slice(*caught.value.span)] == place


def test_the_answer_shows_the_reading_and_its_certificate_replays():
    text = r"\sum_i \log(1 + e^{a_i^T \theta}) + \lambda \|\theta\|_1"
    result = certify(text, wrt=r"\theta", assume="λ ≥ 0", data={"A": A}, timeout=60)
    assert "sum(log(1 + exp(A*theta))) + lambda*norm(theta, 1)" in str(result)
    assert result.certificate["source"]["text"] == text
    assert check(result.certificate)


def test_a_latex_clause_about_a_plain_text():
    assert certify("x'*A*x", assume=r"A \succeq 0", timeout=60).convex
