"""The DGCP paper's examples and the Karcher benchmark run, and say what they should."""

import runpy
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]


def run(script, arguments, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [script, *arguments])
    names = runpy.run_path(str(ROOT / script), run_name="__main__")
    return names, capsys.readouterr().out


def test_the_examples_of_the_paper(monkeypatch, capsys):
    names, output = run("paper_examples/geodesic_convexity.py", ["--proof"], monkeypatch, capsys)
    applications, *false = map(len, names["EXAMPLES"].values())
    assert output.count("  geodesically convex, along") == applications == 4
    assert output.count("  not geodesically convex, along") == sum(false)
    assert output.count("\n    not convex    ") >= applications
    assert "unknown" not in output


def test_the_benchmark(monkeypatch, capsys):
    _, output = run("benchmarks/karcher.py", ["120"], monkeypatch, capsys)
    assert [line.split()[-5] for line in output.splitlines()[1:]] == ["120", "120"]
