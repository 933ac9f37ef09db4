"""Imports run one way, and a light question loads nothing heavy."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
PACKAGE = ROOT / "hessian_cert"

# A module may import from its own part and from earlier layers.
LAYERS = [
    {"errors", "deadline"},
    {"files", "options", "expr"},
    {"arrays", "calculus", "read"},
    {"prove", "refute", "symbolic"},
    {"certificate"},
    {"verdicts"},
    {"report"},
    {"models", "pictures", "registration"},
    {"inputs"},
    {"rewrite"},
    {"result", "solve"},
    {"api", "comparison"},
    {"__init__"},
    {"cli"},
    {"__main__"},
]
LEVEL = {part: level for level, parts in enumerate(LAYERS) for part in parts}


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        for top, part, *_ in (f"{name}.".split(".") for name in names):
            if top == PACKAGE.name:
                yield part if part in LEVEL else "__init__"


def test_imports_run_one_way():
    backward = []
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        backward += [
            f"{path.relative_to(ROOT)} imports {part}"
            for part in imported_parts(path)
            if part != own and LEVEL[part] >= LEVEL[own]
        ]
    assert backward == []


@pytest.mark.parametrize("text", ["x*exp(x), x >= 0", "norm(A*x - b) + c*norm(x, 1), c >= 0"])
def test_an_easy_proof_loads_no_heavy_library(text):
    script = (
        "import sys; from hessian_cert.cli import main; main(sys.argv[1:]);"
        "print(sorted({'numpy', 'scipy', 'rich', 'networkx', 'jax'} & set(sys.modules)))"
    )
    command = [sys.executable, "-c", script, "--proof", text]
    lines = subprocess.check_output(command, cwd=ROOT, text=True).splitlines()
    assert lines[0].startswith("convex")
    assert lines[-1] == "[]"
