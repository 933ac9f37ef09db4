"""Each row, as read from Pyomo or from the files that it writes, has Pyomo's own value."""

import random
from fractions import Fraction

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from support.nl_files import in_binary, plant, written

from hessian_cert.expr.evaluate import evaluate
from hessian_cert.inputs import read
from hessian_cert.read.nl.doubles import meant_by

UNARY = "exp log log10 sqrt sin cos tan asin acos atan sinh cosh tanh asinh atanh"


def menagerie():
    m = pyo.ConcreteModel()
    m.x, m.y, m.z = (pyo.Var(bounds=(0.1, 0.9)) for _ in range(3))
    m.p = pyo.Param(initialize=0.3, mutable=True)
    m.inner = pyo.Expression(expr=m.x * m.y + 2 * m.z - 1)
    m.outer = pyo.Expression(expr=pyo.exp(m.inner) - m.inner / 3 + m.x)
    bodies = [getattr(pyo, name)(m.x * m.y) - 2 * m.z for name in UNARY.split()]
    bodies += [pyo.acosh(1 + m.x), abs(m.x - m.y), m.x**m.y, 2**m.x, m.x**-m.p, -(m.x**3) / m.y]
    bodies += [m.x / (m.y + m.z) - m.p**2 * m.z**2, (m.x - m.y) ** 2 * (m.z - 4) + 7, m.outer**2]
    bodies += [m.outer * m.inner, pyo.exp(m.p) * m.x**2 - (m.y - m.x * m.z)]
    m.rows = pyo.Constraint(range(len(bodies)), rule=lambda m, i: bodies[i] <= 0)
    m.goal = pyo.Objective(expr=m.outer + m.y**2, sense=pyo.maximize)
    return m


def binary(order):
    def rewrite(model, folder):
        path = written(model, folder)
        path.write_bytes(in_binary(path.read_text(), order))
        return path

    return rewrite


WAYS = {"pyomo": lambda m, _: m, "text": written, "little": binary("<"), "big": binary(">")}


def assert_same_values(model, problem):
    """Up to a constant, which either side may have moved into the row's bound."""
    rng, compared = random.Random(0), 0
    free = [v for v in model.component_data_objects(pyo.Var) if not v.fixed]
    for function, members in problem.model.members.items():
        for member in members:
            row, differences = model.find_component(member.label), []
            for _ in range(4):
                point = {v.name: rng.uniform(*v.bounds) for v in free}
                for variable in free:
                    variable.set_value(point[variable.name], skip_validation=True)
                names = zip(members[0].names, member.names, strict=True)
                ours = evaluate(function.node, {f: np.array([[point[n]]]) for f, n in names}, {})
                terms = member.remainder().coefficients.items()
                linear = sum(c * point[name] for name, c in terms if name in point)
                theirs = pyo.value(row.expr if row.ctype is pyo.Objective else row.body)
                differences.append(ours[0, 0] + linear - theirs)
            assert differences == pytest.approx([differences[0]] * 4, abs=1e-9), member.label
            compared += 1
    return compared


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("make, rows", [(plant, 6), (menagerie, 27)])
def test_rows_have_pyomos_values(make, rows, way, tmp_path):
    model = make()
    assert assert_same_values(model, read(WAYS[way](model, tmp_path))) == rows


def test_pyomo_writes_defined_variables_for_these_tests(tmp_path):
    assert "\nV" in written(menagerie(), tmp_path).read_text()


def test_an_expression_on_its_own_has_pyomos_value():
    m = menagerie()
    m.x.value, m.y.value, m.z.value = 0.2, 0.7, 0.4
    point = {v.name: np.array([[v.value]]) for v in (m.x, m.y, m.z)}
    extremes = MaxExpression((m.x, m.y, m.z)) - 2 * MinExpression((m.y, m.z))
    for expression in (m.outer, extremes, pyo.Expr_if(m.p >= 1, m.x, m.y**2) + 5):
        value = evaluate(read(expression).functions[0].node, point, {})
        assert value[0, 0] == pytest.approx(pyo.value(expression))


@pytest.mark.parametrize("number", [Fraction(1, 10), Fraction(5, 6), Fraction("0.333333333333333")])
def test_a_double_stands_for_the_simplest_number_that_rounds_to_it(number):
    assert meant_by(float(number)) == number
