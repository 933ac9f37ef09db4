"""The formats, the command, and the paper's comparison."""

import csv
import io
import json
import runpy
import sys
from pathlib import Path

import pytest
from markdown_it import MarkdownIt
from support.pages import HOSTILE, having, parsed, words

from hessian_cert import compare
from hessian_cert.cli import main
from hessian_cert.comparison.cases import cases_in

NASTY = [
    *["-log(x) + |y|", "+x^2", "=cmd|' /C calc'!A0", "@SUM(1)", "\t=1+1", "x;=1+1", HOSTILE],
    *["`<b>`", r"a\|<b>", "[bold red]x[/]", "![a](b) *c* _d_ &lt;", "\x1b[2Jx\u202e\x07"],
]


@pytest.fixture(scope="module")
def nasty():
    return compare([{"name": text, "text": text} for text in NASTY], timeout=120, jobs=1)


def spelled(text):
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text.strip())


def test_no_cell_of_the_csv_is_a_formula(nasty):
    cells = [cell for row in csv.reader(io.StringIO(nasty.to_csv())) for cell in row]
    assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@"))]
    rows = list(csv.DictReader(io.StringIO(nasty.to_csv())))
    assert (rows[0]["text"], rows[0]["dcp"], rows[0]["hessian"]) == (
        "'" + NASTY[0],
        "true",
        "false",
    )


def test_csv_and_json_read_back(nasty):
    assert json.loads(nasty.to_json()) == nasty
    assert [case.text for case in cases_in(nasty.to_json())] == NASTY
    assert [case.text for case in cases_in(nasty.to_csv())][:4] == NASTY[:4]


def test_markdown_renders_each_text_as_it_is(nasty):
    html = MarkdownIt("commonmark", {"html": True}).enable("table").render(nasty.to_markdown())
    body = parsed(html.partition("<p>")[0]).find("tbody")
    assert [words(row[1]) for row in body] == [f"{spelled(t)}: {spelled(t)}" for t in NASTY]


def test_html_and_the_terminal_table_show_each_text_as_it_is(nasty):
    cells = having(parsed(nasty._repr_html_()), "hc-wide")
    assert [cell.find("code").text for cell in cells] == list(map(spelled, NASTY))
    assert all(spelled(text) in str(nasty) for text in NASTY)
    assert str(nasty).replace("\n", "").isprintable()


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("list.txt").write_text("x*log(x)\nfoo(\nx³\n", encoding="utf-8")

    def run(*arguments):
        code = main(["compare", "--timeout", "120", "-j", "1", *arguments])
        return code, *capsys.readouterr()

    return run


def test_the_table(command):
    code, out, _ = command("list.txt")
    header, first, *_ = out.splitlines()
    assert code == 0
    assert header.split() == [
        "line",
        "DCP",
        "CVXPY",
        "Hessian",
        "DGCP",
        "verdict",
        "time",
        "function",
    ]
    assert first.split()[:7] == ["1", "fails", "with", "atoms", "convex", "fails", "convex"]
    assert "3 texts: 1 convex; 1 not convex, nor proved concave; 1 with an error." in out


@pytest.mark.parametrize(
    ("arguments", "file", "start"),
    [
        (["--json"], None, '[\n {"line": 1'),
        (["--format", "md"], None, "| line |"),
        (["--format", "html"], None, "<!DOCTYPE html>"),
        (["-o", "a.CSV"], "a.CSV", '\ufeff"line"'),
        (["-o", "a.dat", "--format", "markdown"], "a.dat", "| line |"),
        (["--json", "--html", "a"], "a", "<!DOCTYPE html>"),
    ],
)
def test_formats(command, arguments, file, start):
    code, out, err = command("list.txt", *arguments)
    assert (code, err) == (0, "1 of 3 texts have an error, the first on line 2\n")
    assert (Path(file).read_text("utf-8") if file else out).startswith(start)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["missing.txt"], "cannot read"),
        (["list.txt", "-o", "a.xlsx"], "--format"),
        (["list.txt", "-o", "list.txt"], "its own input"),
        (["list.txt", "--html", "no/a.html"], "folder does not exist"),
        (["list.txt", "-j", "1.5"], "whole number"),
    ],
)
def test_bad_arguments(command, arguments, cause):
    code, out, err = command(*arguments)
    assert (code, out) == (2, "")
    assert cause in err


@pytest.mark.parametrize("content", [b"# nothing\n", b"foo(\n"])
def test_no_readable_line_is_bad_input(command, monkeypatch, content):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    assert command("-")[0] == 2


def test_the_comparison_of_the_paper(tmp_path, monkeypatch, capsys):
    script = Path(__file__).resolve().parents[2] / "paper_examples" / "dcp_comparison.py"
    monkeypatch.setattr(sys, "argv", [str(script), str(tmp_path / "a.html")])
    monkeypatch.setattr("hessian_cert.comparison.running._workers", lambda jobs: 1)
    runpy.run_path(str(script), run_name="__main__")
    totals = [
        list(map(int, line.split()[-5:])) for line in capsys.readouterr().out.splitlines()[-4:]
    ]
    named, written_out, beyond, kinks = totals
    assert named[:3] == [15, 15, 15]
    assert written_out == [11, 0, 1, 11, 11]
    assert (beyond, kinks) == ([3, 0, 0, 3, 3], [3, 3, 3, 0, 3])
    assert len(parsed((tmp_path / "a.html").read_text("utf-8")).findall(".//tbody/tr")) == 32
