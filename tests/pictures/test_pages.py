"""What a page says and draws."""

import math
from fractions import Fraction

import numpy as np
import pytest
from support.corpus import load
from support.pages import HOSTILE, having, parsed, words

from hessian_cert import certify
from hessian_cert.cli import main
from hessian_cert.expr.interval import interval
from hessian_cert.pictures.graph import MAX_VERTICES
from hessian_cert.pictures.marks import interval_text


def page(text, **keywords):
    return parsed(certify(text, **{"timeout": 120} | keywords).to_html())


def marks(tree, name="hc-node"):
    """By the expression in each node's tooltip."""
    nodes = having(tree, name)
    return {node[0].text.partition("\n")[0]: having(node, "hc-mark")[0].text for node in nodes}


def points(element):
    return np.array([pair.split(",") for pair in element.get("points").split()], dtype=float)


def plots(tree):
    return [plot for box in having(tree, "hc-plots") for plot in box]


def height_above_chord(plot):
    """Of the marked point, in pixels."""
    (dot,), (chord,) = having(plot, "hc-marked"), having(plot, "hc-chord")
    xs, ys = np.array(sorted(points(chord).tolist())).T
    return np.interp(float(dot.get("cx")), xs, ys) - float(dot.get("cy"))


def test_least_squares_as_in_the_paper():
    tree = page("(X*w - y)'*(X*w - y), wrt w")
    free = "(-∞, ∞)"
    assert marks(tree) == {"2*X'*X": "PSD", "X'*X": "PSD", "2": "[2, 2]", "X'": free, "X": free}
    assert words(having(tree, "hc-formula")[0]) == "(X*w - y)'*(X*w - y)"
    assert words(having(tree, "hc-badge")[0]) == "convex"
    assert not having(tree, "hc-template")


def test_the_domain_gives_the_intervals():
    assert marks(page("x*log(x)")) == {"1/x": "(0, ∞)", "x": "(0, ∞)"}


def test_the_template_is_outlined_down_to_its_vector():
    tree = page("log(sum(exp(x)))")
    outlined = marks(tree, "hc-template")
    assert {"diag(exp(x))": "PSD", "exp(x)*exp(x)'": "PSD", "exp(x)": "(0, ∞)"}.items() < (
        outlined.items()
    )
    assert set(marks(tree)) - set(outlined) == {"x", "sum(exp(x))", "sum(exp(x))^2"}
    assert "c = -1/sum(exp(x))^2 and u = exp(x)" in words(having(tree, "hc-key")[0])


def test_a_template_behind_an_outer_factor_gets_its_own_graph():
    whole, inner = page("log(sum(exp(A*x)))").iter("svg")
    assert not having(whole, "hc-template")
    assert "diag(exp(A*x))" in marks(inner, "hc-template")


def test_a_concave_function_has_its_counterexample_its_hessian_and_its_proof():
    tree = page("1/sum(1./x), x > 0")
    assert [words(badge) for badge in having(tree, "hc-badge")[:2]] == ["not convex", "concave"]
    assert next(iter(marks(tree).values())) == "NSD"
    assert "The negative of the outlined part" in words(tree)
    assert "Proof that it is concave" in words(tree)


@pytest.mark.parametrize("text", ["x*y", "x'*A*x", "sum(exp(x))^2 - 3*sum(exp(2*x))", "x^3"])
def test_a_root_that_is_not_semidefinite_gets_no_such_mark(text):
    root = having(page(text), "hc-node")[0]
    assert "hc-grey" in root.get("class")
    assert having(root, "hc-mark")[0].text != "PSD"


@pytest.mark.parametrize("text", ["1/x^2", "x^2 - abs(x)"])
def test_a_psd_hessian_is_not_passed_off_as_a_proof(text):
    assert "enough only on a convex domain and with no kink" in words(page(text))


def test_with_a_kink_the_parts_show_their_curvature():
    found = marks(page("abs(x) - log(y)"))
    assert (found["abs(x)"], found["log(y)"], found["x"]) == ("convex", "concave", "affine")


def test_every_step_of_the_proof_is_there():
    result = certify("x*log(x/y), x > 0, y > 0", timeout=120)
    rows = having(parsed(result.to_html()), "hc-steps")[0].iter("tr")
    steps = [f"{words(r[0])} {words(r[1])}: {words(r[2])}" for r in rows if len(r) == 3]
    lines = [line.strip().replace("`", "") for line in result.proof.splitlines()]
    assert steps == [line for line in lines if line[0].isdigit()] != []


def test_the_curve_is_the_function_between_the_two_points():
    result = certify("x*exp(x)", timeout=120)
    found, plot = result.counterexample.to_dict(), plots(parsed(result.to_html()))[0]
    pixels = points(having(plot, "hc-curve")[0])
    x = np.interp(pixels[:, 0], *np.sort([pixels[[0, -1], 0], [found[k]["x"] for k in "ab"]]))
    assert np.corrcoef(x * np.exp(x), pixels[:, 1])[0, 1] < -0.9999
    assert points(having(plot, "hc-chord")[0]).tolist() == pixels[[0, -1]].tolist()


@pytest.mark.parametrize(
    ("text", "side"),
    [
        ("x*exp(x)", 1),
        ("x^4 - 1e-30*x^2 + 1e6*x", 1),
        ("1e20 + sin(x)", 1),
        ("c*norm(x), x: vector(3)", 1),
        ("maximize x^2", -1),
        ("sin(X) <= 1, X: matrix(2, 3)", 1),
        ("sum(abs(X)), X: spd", 1),
    ],
)
def test_the_gap_can_be_seen_however_small_it_is(text, side):
    assert side * height_above_chord(plots(page(text))[-1]) > 2


def test_a_plot_with_data():
    matrix = np.random.default_rng(0).normal(size=(3000, 4))
    assert height_above_chord(plots(page("sum(tanh(A*x).^2)", data={"A": matrix}))[-1]) > 2


@pytest.mark.parametrize("text", ["x^2, abs(x) >= 1", "x, x != 0"])
def test_a_hole_in_the_domain_breaks_the_curve(text):
    (plot,) = plots(page(text))
    hole = points(having(plot, "hc-hole")[0])[0, 0]
    sides = [set(np.sign(points(curve)[:, 0] - hole)) for curve in having(plot, "hc-curve")]
    assert sorted(map(list, sides)) == [[-1], [1]]


def test_the_geodesic_verdict_has_its_proof():
    tree = page("logdet(X), X: spd")
    assert "geodesically convex" in map(words, having(tree, "hc-badge"))
    assert "Proof that it is geodesically convex" in words(tree)


def test_unknown():
    tree = page("x*log(x)", timeout=0)
    assert words(having(tree, "hc-badge")[0]) == "unknown"
    assert "Proof" not in words(tree.find("body"))


def test_a_problem_pictures_a_few_functions_with_the_offenders_first():
    fine = ", ".join(f"x^2 + y^2 <= {k}" for k in range(1, 7))
    tree = page(f"minimize exp(x) subject to {fine}, sqrt(y) <= 2")
    titles = [words(figure[0]) for figure in tree.iter("figure")]
    assert titles[:2] == ["Counterexample for sqrt(y) <= 2", "Hessian of exp(x)"]
    assert f"{8 - len(titles)} more nonlinear functions are not pictured" in words(tree)


def test_a_large_input_makes_a_small_page():
    html = certify(" + ".join(f"exp(x{i})" for i in range(3200)), timeout=120).to_html()
    tree = parsed(html)
    assert len(html) < 40_000
    assert len(having(tree, "hc-node")) <= MAX_VERTICES
    assert "+ of 3,200" in words(having(tree, "hc-cut")[0])
    assert "too long for this page" in words(tree)


def test_the_names_in_a_model_stay_text():
    import pyomo.environ as pyomo

    model = pyomo.ConcreteModel(name=HOSTILE)
    model.x = pyomo.Var(["<b>"], bounds=(0, 3))
    model.rule = pyomo.Constraint(["<i>"], rule=lambda m, _: m.x["<b>"] ** 2 >= 1)
    tree = page(model)
    assert HOSTILE[:60] in words(having(tree, "hc-formula")[0])
    assert "<i>" in words(next(tree.iter("figure"))[0])
    assert height_above_chord(plots(tree)[-1]) < -2


def test_a_fragment_is_the_content_of_the_page_with_scoped_styles():
    fragment = parsed(certify("log(sum(exp(x)))", timeout=120)._repr_html_())
    rules = [line for line in fragment.find("style").text.splitlines() if "{" in line]
    assert all(rule.startswith(".hessian-cert") for rule in rules)
    assert "open" not in fragment.find("details").attrib
    assert having(fragment, "hc-template")


def test_the_command_writes_the_page(tmp_path, capsys):
    assert main(["--html", str(tmp_path / "a.html"), "--timeout", "120", "x^3"]) == 1
    assert plots(parsed((tmp_path / "a.html").read_text("utf-8")))


@pytest.mark.parametrize(
    ("values", "text"),
    [
        (interval(Fraction(1, 3), math.inf), "[1/3, ∞)"),
        (interval(Fraction(-10001, 10000), Fraction(10001, 10000), True), "(-1.01, 1.01]"),
        (interval(Fraction(1, 10**400), 1000), "[1e-400, 1000]"),
        (interval(-math.inf, 0), "(-∞, 0]"),
    ],
)
def test_intervals_are_rounded_outward(values, text):
    assert interval_text(values) == text


def test_a_sample_of_the_corpus_is_drawn():
    spread = ["sum(x.^2)/sum(x), x > 0", "x'*x - sum(x)^2/length(x)"]
    for text in [*spread, *[case["text"] for case in load("euclidean.jsonl")[::29]]]:
        tree = page(text, timeout=5)
        assert list(tree.iter("svg")), text
        assert not any("nan" in value for each in tree.iter() for value in each.attrib.values())
