"""The scripts that solve the papers' problems, at their small sizes."""

import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

FOLDER = Path(__file__).resolve().parents[2] / "paper_examples"


@pytest.fixture
def rows_of(monkeypatch, capsys):
    monkeypatch.syspath_prepend(FOLDER)

    def run(script, *arguments):
        monkeypatch.setattr(sys, "argv", [script, "--small", *arguments])
        runpy.run_path(str(FOLDER / script), run_name="__main__")
        lines = capsys.readouterr().out.splitlines()
        return [re.split(r"  +", line) for line in lines if "  " in line][1:]

    return run


def test_the_geodesically_convex_programs(rows_of, tmp_path):
    rows = rows_of("dgcp_applications.py", "--plots", str(tmp_path))
    assert [row[3:5] for row in rows] == [["True", "trust-regions"]] * 5
    assert max(float(row[6]) for row in rows) < 1e-8
    assert (tmp_path / "dgcp.png").stat().st_size > 0


def test_logdet(rows_of):
    ((_, _, dc_steps, dc_error, _, proximal_steps, proximal_error, _),) = rows_of(
        "dc_on_manifolds.py", "--only", "logdet"
    )
    assert 22 <= int(dc_steps) <= 26 < int(proximal_steps)
    assert max(float(dc_error), float(proximal_error)) < 1e-14


def test_rosenbrock(rows_of):
    rows = rows_of("dc_on_manifolds.py", "--only", "rosenbrock")
    assert [row[1] for row in rows] == ["iteration limit", "converged"] * 2
    assert max(float(row[-1]) for row in rows[1::2]) < 1e-9


def test_the_frechet_variance_never_falls_under_dc(rows_of):
    dc, frank_wolfe, *_ = rows_of("dc_on_manifolds.py", "--only", "frechet")
    assert dc[-1] == "0"
    assert float(dc[-2]) > float(frank_wolfe[-2])


def test_the_closed_form_on_a_loewner_box_is_beaten(monkeypatch):
    """A grid search gives -0.6223."""
    monkeypatch.syspath_prepend(FOLDER)
    subproblem = runpy.run_path(str(FOLDER / "loewner_box.py"))["Subproblem"]
    upper = np.array([[3.0, 2], [2, 4]])
    box = subproblem(np.eye(2), upper, np.eye(2), np.diag([-1.0, 1]))
    best = box.minimizer()
    assert box.expansion(best)[0] == approx(-0.6223, abs=1e-4)
    assert box.expansion(box.closed_form())[0] > -0.54
    assert np.linalg.eigvalsh([best - np.eye(2), upper - best]).min() > -1e-12


def test_acyclicity(rows_of):
    invex, gradient = rows_of("invex_programs.py", "--only", "acyclicity")
    assert all(float(row[-1]) < float(row[-2]) / 10 for row in (invex, gradient))


@pytest.mark.parametrize("part", ["fair", "mixed"])
def test_the_regressions_descend(part, rows_of):
    rows = rows_of("invex_programs.py", "--only", part)
    values = np.array([row[-4:] for row in rows], dtype=float)
    assert (np.diff(values) < 0).all()
    assert values[0] == approx(values[1], rel=0.05)
