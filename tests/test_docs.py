"""The examples in the manual are real."""

import doctest
import re
import shlex
from pathlib import Path

import pytest

from hessian_cert.cli import main

ROOT = Path(__file__).resolve().parent.parent
PAGES = ["README.md", *sorted(f"docs/{page.name}" for page in (ROOT / "docs").glob("*.md"))]


def page_text(page):
    return (ROOT / page).read_text(encoding="utf-8")


def sessions():
    for page in PAGES:
        for block in re.findall(r"```console\n(.*?)```", page_text(page), re.DOTALL):
            yield from re.findall(r"^\$ certify (.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE)


@pytest.mark.parametrize(("arguments", "shown"), list(sessions()), ids=lambda text: text[:30])
def test_commands(arguments, shown, capsys):
    """The verdict and the reading. Points and proofs may change as the searches improve."""
    main(shlex.split(arguments))
    assert capsys.readouterr().out.splitlines()[0] == shown.splitlines()[0]


@pytest.mark.parametrize("page", [page for page in PAGES if ">>> " in page_text(page)])
def test_python(page):
    examples = doctest.DocTestParser().get_doctest(page_text(page), {}, page, page, 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted > 0
    assert failed == 0


def test_ci_runs_the_test_command_of_the_readme():
    for part in ('pip install ".[test]"', "python -m pytest -n 2"):
        assert part in page_text("README.md")
        assert part in page_text(".ci/run").replace(" --quiet", "")
