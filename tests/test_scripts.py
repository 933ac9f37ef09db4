"""The paper's examples and the corpus benchmark run, and say what they should."""

import json
import runpy
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def run(script, arguments, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [script, *arguments])
    names = runpy.run_path(str(ROOT / script), run_name="__main__")
    return names, capsys.readouterr().out


def test_the_examples_of_the_hessian_paper(monkeypatch, capsys):
    names, output = run("paper_examples/hessian_certificates.py", ["--proof"], monkeypatch, capsys)
    *convex, traps = map(len, names["EXAMPLES"].values())
    assert output.count("\n    convex    ") == sum(convex)
    assert output.count("\n    not convex    ") == traps
    assert "Hessian: 2*X'*X\n" in output


def test_the_benchmark_counts_a_verdict_against_a_label(tmp_path, monkeypatch, capsys):
    cases = [
        {"group": "g", "text": "x^2", "convex": True, "concave": False},
        {"group": "g", "text": "x^3", "convex": False, "concave": False},
        {"group": "g", "text": "x^5", "convex": True, "concave": False},
    ]
    file = tmp_path / "cases.jsonl"
    file.write_text("\n".join(map(json.dumps, cases)))
    _, output = run("benchmarks/corpus.py", [str(file), "--list"], monkeypatch, capsys)
    assert output.splitlines()[2].split()[:-1] == ["all", "3", "1/2", "1/2", "1/1", "0", "1"]
    assert "WRONG: convex should be True: x^5" in output
