"""Past a limit comes a refusal, below it an answer, and from damaged input only `InputError`."""

import copy
import json
import random
import re
import subprocess
import sys
from pathlib import Path

import pytest
from support.corpus import load

from hessian_cert import InputError, certify, check
from hessian_cert.errors import LimitError
from hessian_cert.expr.printing import show
from hessian_cert.read import limits
from hessian_cert.read.tables import read_table
from hessian_cert.read.text import read_expression, read_text

ROOT = Path(__file__).parents[1]
TEXTS = [
    case["text"] for name in ("euclidean", "geodesic", "typed") for case in load(f"{name}.jsonl")
] + [
    "def f(x, A): return cvar(x.^[2; 0.5], 0.5) + max(eig(kron(eye(2), A))), A is psd",
    "x(1 - x) + sum(abs(Y(:))) + geo_mean(z, [1, 2]) + dotsort(z, [1]) % a remark",
]
LATEX = [
    r"$f(x) = \frac12 x^T A x + \lambda \|x\|_1^2$, $A \succeq 0, \lambda \in [0, \infty)$",
    r"\frac{1}{m}\sum_{i=1}^m \log(1 + e^{-y_i \mathbf{w}^\top x_i}), y_i \in \{-1, 1\}",
    r"\min_{x \in \mathbb{R}^n_+} \max_j |a_j^T x| \text{ s.t. } x_i \le 1, i = 1, \dots, n",
    r"-\log\det\left(I + \sum_i x_i a_i a_i^T\right) + \operatorname{tr}(X^{-1}), X \in S^n_{++}",
    r"f(x_1, \dots, x_n) = \sqrt[3]{x_1 + \cdots + x_n} - \max\{x_1, \hat{y}^2\}, wrt x",
    r"\sum_{i,j} a_{ij} x_i x_{j+1} + \langle b, r \rangle \text{ where } r = (Ax)_+",
    r"\begin{aligned} \underset{x}{\max} & x^T \begin{bmatrix} 1 & 2 \\ 3 & 4 \end{bmatrix} x \\"
    r" & 0 \le x \end{aligned}",
    r"g: \mathbb{R}_+ \to \mathbb{R}, t \mapsto {\rm tr}\, A \cdot \log_2 t / {t \over 2}",
]


def definitions(formula, count=200):
    steps = [f"d{i + 1} = {formula.replace('D', f'd{i}')}" for i in range(count)]
    return "; ".join(["d0 = x", *steps, f"d{count}"])


REFUSED = {
    "brackets": lambda: "(" * 100_000 + "x" + ")" * 100_000,
    "calls": lambda: "exp(" * 3_000 + "x" + ")" * 3_000,
    "signs": lambda: "-" * 5_000 + "x",
    "tower": lambda: "9^9^9^9*x^2",
    "digits": lambda: "1e999999999*x^2",
    "exponents": lambda: "sum(x.^[2; 1e9])",
    "matrix power": lambda: "tr(X^100000)",
    "matrix squares": lambda: "d = A; " + "d = d*d; " * 60 + "tr(d)",
    "size": lambda: "sum(x), x: vector(10000000000000000)",
    "joined": lambda: f"norm([{'; '.join(f'x{i}' for i in range(300))}])",
    "kron": lambda: "tr(kron(eye(1000), X))",
    "length": lambda: "x^2 + " * 10_000_000 + "x",
    "latex length": lambda: r"\alpha + " * 100_000 + "x",
    "latex fractions": lambda: r"\frac{1}{" * 10_000 + "x" + "}" * 10_000,
    "latex functions": lambda: r"\log " * 10_000 + "x",
    "latex sums": lambda: r"\sum_i " * 10_000 + "x_i",
    "latex scripts": lambda: r"\|x" + "^T" * 10_000 + r"\|",
    "latex lists": lambda: r"\alpha, " + "a, " * 5_000 + "b > " + "1 + " * 5_000 + "1",
    "latex quotients": lambda: r"\alpha" + "/x" * 10_000,
}


@pytest.mark.parametrize("name", REFUSED)
def test_past_a_limit(name):
    with pytest.raises(LimitError) as caught:
        certify(REFUSED[name](), timeout=None)
    assert len(str(caught.value)) < 400


@pytest.mark.parametrize(
    "text",
    [
        "exp(" * limits.MAX_NESTING + "x" + ")" * limits.MAX_NESTING,
        definitions("exp(D) + D^2 + abs(D)"),
        "sum(exp(x)), x: vector(1000000000)",
        r"\exp " * (limits.MAX_LATEX_NESTING - 1) + "x",
    ],
    ids=range(4),
)
def test_below_the_limits_all_is_printed_and_replayed(text):
    result = certify(text, timeout=120)
    assert len(str(result)) < 1_000
    assert check(json.dumps(result.certificate), timeout=None)
    problem = read_text(text)
    node = problem.functions[0].node
    assert read_expression(show(node), problem.symbols) is node


@pytest.mark.skipif(sys.platform != "linux", reason="it limits the address space")
@pytest.mark.parametrize(
    "text",
    [
        "(x + y + z + 1)^100000 - x*y",
        definitions("D*D + D"),
        "sum(x.^3), x: vector(1000000000)",
        "log(sum(exp(x))) - norm(x), x: vector(1000000000)",
        "x[1000000000]^3 + sum(cumsum(x).^2)",
    ],
    ids=range(5),
)
def test_hard_questions_end_within_4_gb(text):
    script = (
        "import resource, sys; resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30));"
        "from hessian_cert.cli import main; sys.exit(main(sys.argv[1:]))"
    )
    command = [sys.executable, "-c", script, "--json", "--timeout", "1", text]
    answer = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert json.loads(answer.stdout)["verdict"] in ("not convex", "unknown")


def damaged(texts, extra, count):
    rng = random.Random(0)
    pieces = [re.findall(r"\\[a-zA-Z]+|\w+|.", text, re.DOTALL) for text in texts if text]
    for _ in range(count):
        tokens = list(rng.choice(pieces))
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(tokens) + 1)
            new = [rng.choice(rng.choice([extra, rng.choice(pieces)]))] * rng.randint(0, 1)
            tokens[at : at + rng.choice([0, 1, 1, 3, 99])] = new
        yield "".join(tokens)


def count_refusals(read, inputs):
    refused = []
    for each in inputs:
        try:
            read(each)
        except InputError as error:
            refused.append(str(error))
            assert error.text in (None, each) or not isinstance(each, str)
    return len(refused)


def test_damaged_texts():
    extra = [*"()[]|'²:;=@0\n", "end", "eye", "axis=1", "inf", "[]", ".T", "ones", "diff"]
    assert 0 < count_refusals(read_text, damaged(TEXTS, extra, 2_000)) < 2_000


def test_damaged_latex():
    extra = [*"{}()|_^'$&,:=i0 ", r"\\", r"\sum", r"\dots", r"\left", r"\in ", "_i", "_{ij}", "^T"]
    assert 0 < count_refusals(read_text, damaged(LATEX, extra, 2_000)) < 2_000


def test_damaged_tables():
    tables = ["a,b\n1.5,2\n3,4e2\n", ';a;b\nc;1,5;"2"\nd;3;1.000,5\n', "sep=|\n# c\n1|2\n3|4"]
    inputs = damaged(tables, [*',;\t"\n .-e', "nan", "٣"], 1_000)
    assert 0 < count_refusals(lambda text: read_table(text, "it"), inputs) < 1_000


def places(value):
    for key in range(len(value)) if isinstance(value, list) else value:
        yield value, key
        if isinstance(value[key], list | dict):
            yield from places(value[key])


def test_damaged_certificates():
    rng = random.Random(0)
    questions = [
        ("x*exp(x), x >= 0", None),
        (r"x^T S x + \log \sum_i e^{x_i}", {"S": [[2, 1], [1, 2]]}),
    ]
    sound = [certify(text, data=data, timeout=120).certificate for text, data in questions]
    junk = [None, True, -1, 10**30, 0.5, "", "x", [], {}, [[[]]], {"node": 0}, {"number": "1/0"}]

    def altered():
        certificate = copy.deepcopy(rng.choice(sound))
        spots = list(places(certificate))
        (holder, key), (other, its) = rng.sample(spots, 2)
        holder[key] = copy.deepcopy(rng.choice([rng.choice(junk), other[its]]))
        return certificate

    assert count_refusals(check, [altered() for _ in range(300)]) > 200
    texts = [*damaged([json.dumps(sound[0])], [*'{}[]",'], 200), '{"a":' * 100_000]
    assert count_refusals(lambda text: check(text.encode()), texts) > 150


def test_the_manual_states_each_limit():
    page = (ROOT / "docs/limits.md").read_text("utf-8")
    for name, value in vars(limits).items():
        if name.startswith("MAX_"):
            assert f"{value >> 20} MB" in page if name.endswith("BYTES") else f"{value:,}" in page
