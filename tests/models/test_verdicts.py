"""Verdicts, answers and certificates for models."""

import io
import json
import random
import sys
import time

import pyomo.environ as pyo
import pytest
from pyomo import gdp, kernel, mpec
from support.nl_files import in_binary, judged, plant, written

from hessian_cert import CertificateError, InputError, certify, check
from hessian_cert.cli import main
from hessian_cert.report import progress


def model(bounds=(0, 4), **rows):
    m = pyo.ConcreteModel()
    m.x, m.y, m.z = (pyo.Var(bounds=bounds) for _ in range(3))
    for name, rule in rows.items():
        kind = pyo.Objective if name == "goal" else pyo.Constraint
        m.add_component(name, kind(expr=rule(m.x, m.y, m.z)))
    return m


@pytest.mark.parametrize(
    "rule, verdict",
    [
        (lambda x, y, z: x**3 <= z, True),
        (lambda x, y, z: x**3 >= z, False),
        (lambda x, y, z: x**2 == z, False),
        (lambda x, y, z: pyo.inequality(1, x**2, 2), False),
        (lambda x, y, z: (x + 1) ** 2 - x**2 == z, True),
        (lambda x, y, z: pyo.sqrt(x * y) >= z, True),
        (lambda x, y, z: x * y >= z, False),
        (lambda x, y, z: x / (1 + x) >= z, True),
        (lambda x, y, z: pyo.sqrt(x**2 + x * y + y**2 + 1e-4) <= z, True),
        (lambda x, y, z: pyo.sqrt(x**2 + 3 * x * y + y**2 + 1e-4) <= z, False),
        (lambda x, y, z: (y + 1e-3) * (pyo.exp(x / (y + 1e-3)) - z / (y + 1e-3)) <= 0, True),
        (lambda x, y, z: (y + 1e-3) * (pyo.exp(x / (y + 1e-2)) - z / (y + 1e-2)) <= 0, False),
        (lambda x, y, z: (x + 1) ** -0.3 * (y + 1) ** -1.2 <= z, True),
        (lambda x, y, z: x ** (1 / 6) * y ** (5 / 6) >= z, True),
        (lambda x, y, z: x**0.17 * y**0.84 >= z, False),
    ],
)
def test_a_row_needs_the_curvature_of_its_direction(rule, verdict, tmp_path):
    m = model(row=rule)
    assert judged(m).convex is judged(written(m, tmp_path)).convex is verdict


def test_only_bounds_and_affine_rows_on_its_own_variables_count():
    def cube(x, y, z):
        return (x - y) ** 3

    assert judged(model(goal=cube)).convex is False
    assert judged(model(goal=cube, order=lambda x, y, z: x >= y)).convex
    assert judged(model(goal=cube, order=lambda x, y, z: x >= y + z)).convex is False


def test_rows_of_one_form_are_kept_apart_by_their_bounds():
    m = model(first=lambda x, y, z: x**3 <= 1, second=lambda x, y, z: y**3 <= 1)
    assert "2 nonlinear in 1 form: 2 proved" in str(judged(m))
    m.y.setlb(-1)
    assert [row["holds"] for row in judged(m).to_dict()["functions"]] == [True, False]


def test_a_variable_that_an_equality_fixes_is_a_constant_and_the_answer_says_so():
    result = judged(model(goal=lambda x, y, z: x * y, pin=lambda x, y, z: 2 * x == 1))
    assert result.convex and "1 row is linear only because" in str(result)


def test_each_offending_row_gets_a_counterexample_in_its_own_variables():
    m = pyo.ConcreteModel()
    m.x, m.y, m.t = (pyo.Var(range(3), bounds=(1, 5)) for _ in range(3))
    m.mix = pyo.Constraint(range(3), rule=lambda m, i: m.x[i] * m.y[i] + (i + 1) * m.t[i] <= 9)
    rows = judged(m).to_dict()["functions"]
    assert [row["same_as"] for row in rows] == [None, "mix[0]", "mix[0]"]
    for row in rows:
        found, values = row["counterexample"], []
        for t in (0, 1, found["t"]):
            for name, start in found["a"].items():
                assert 1 <= (value := (1 - t) * start + t * found["b"][name]) <= 5
                m.find_component(name).value = value
            values.append(pyo.value(m.find_component(row["label"]).body))
        assert values[2] > (1 - found["t"]) * values[0] + found["t"] * values[1]


def test_an_assignment_problem_is_refuted_within_its_equalities():
    m, rng, places = pyo.ConcreteModel(), random.Random(0), range(7)
    m.x = pyo.Var(places, places, within=pyo.Binary)
    m.rows = pyo.Constraint(places, rule=lambda m, i: sum(m.x[i, :]) == 1)
    m.columns = pyo.Constraint(places, rule=lambda m, j: sum(m.x[:, j]) == 1)
    cells = list(m.x.values())
    m.cost = pyo.Objective(expr=sum(rng.randint(1, 9) * v * rng.choice(cells) for v in cells * 3))
    found = judged(m).counterexample
    for end in (found.a, found.b):
        assert min(end.values()) >= 0
        assert {sum(end[f"x[{i},{j}]"] for j in places) for i in places} == {1}


def test_inactive_parts_are_left_out_and_blocks_are_entered():
    m = plant()
    m.unit = pyo.Block()
    m.unit.mix = pyo.Constraint(expr=m.x[1] * m.x[2] <= 3)
    assert judged(m).convex is False and "unit.mix" in str(judged(m))
    m.unit.deactivate()
    assert judged(m).convex


def test_a_kernel_model_a_lone_row_and_a_lone_expression():
    block = kernel.block()
    block.x = kernel.variable(lb=0)
    block.cube = kernel.constraint(block.x**3 <= 1)
    m = plant()
    assert judged(block).convex and judged(m.wear).convex and judged(m.x[1] ** 3 <= 2).convex
    assert judged(pyo.log(m.x[1])).concave


def test_complementarity_is_never_taken_for_its_linear_part():
    m = model(goal=lambda x, y, z: x**2 + y)
    m.either = mpec.Complementarity(expr=mpec.complements(m.x >= 0, m.y >= 0))
    assert judged(m).convex is None
    pyo.TransformationFactory("mpec.nl").apply_to(m)
    assert judged(m).convex is None


def test_a_disjunction_is_unknown_and_its_hull_is_convex():
    m = model(goal=lambda x, y, z: z)
    m.choice = gdp.Disjunction(expr=[[m.x**2 + m.y**2 <= 1], [pyo.exp(m.y) <= m.x]])
    assert "a `Disjunction` is not supported" in str(judged(m))
    pyo.TransformationFactory("gdp.hull").apply_to(m)
    assert judged(m).convex


def test_bad_models_are_refused_by_name():
    with pytest.raises(InputError, match="in `row`: the domain is empty"):
        judged(model(bounds=(-2, -1), row=lambda x, y, z: pyo.log(x) >= 0))
    with pytest.raises(InputError, match="create_instance"):
        judged(pyo.AbstractModel())
    with pytest.raises(InputError, match="do not apply to a model"):
        judged(plant(), assume="x > 0")
    m = plant()
    m.demand.value = None
    with pytest.raises(InputError, match="`demand` has no value"):
        judged(m)


def test_certificates_replay_and_an_altered_model_is_rejected(tmp_path):
    path = written(plant(), tmp_path)
    certificate = judged(path).certificate
    path.write_bytes(in_binary(path.read_text()))
    for each in (certificate, judged(path).certificate, judged(plant()).certificate):
        assert check(json.dumps(each))
    source = certificate["source"]
    for old, new in (("\nO0 0", "\nO0 1"), ("\nn1.5", "\nn0.5")):
        assert old in source["text"]
        with pytest.raises(CertificateError):
            check({**certificate, "source": {**source, "text": source["text"].replace(old, new)}})


def test_the_command_prints_the_table(tmp_path, capsys):
    m = plant()
    assert main(["-f", str(written(m, tmp_path)), "--timeout", "120"]) == 0
    assert capsys.readouterr().out.splitlines()[:3] == [
        "convex    model.nl, its continuous relaxation",
        "  6 variables (3 discrete, taken as continuous), 6 constraints, 1 objective",
        "  1 linear; 6 nonlinear in 4 forms: 6 proved",
    ]
    m.mix = pyo.Constraint([1, 2], rule=lambda m, i: m.x[i] * m.on[i] <= 3)
    assert main(["-f", str(written(m, tmp_path)), "--timeout", "120"]) == 1
    out, err = capsys.readouterr()
    assert "  not convex   mix[1]    bounded above, so it must be convex\n" in out
    assert "lies above their mean" in out and "the same holds for mix[2]" in out
    assert "heat" not in out and not err


def test_no_time_gives_unknown():
    assert certify(plant(), timeout=0).convex is None


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_long_work_shows_a_bar_on_a_terminal(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    monkeypatch.setattr(progress, "DELAY_SECONDS", 0)
    with progress.progress_bar("checking") as show:
        for _ in range(3000):
            show(1, 4)
            if "25%" in screen.getvalue():
                break
            time.sleep(0.01)
    assert "checking" in screen.getvalue() and "25%" in screen.getvalue()
