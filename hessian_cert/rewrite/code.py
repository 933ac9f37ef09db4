"""Prints forms as a Python script. The input gives it only numbers, comments and checked names."""

from __future__ import annotations

import ast
import builtins
import keyword
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Mapping
from fractions import Fraction
from importlib.resources import files
from typing import Any, NamedTuple

from hessian_cert.expr.node import Node
from hessian_cert.expr.printing import show_condition
from hessian_cert.expr.problem import Problem, Role
from hessian_cert.expr.shapes import Size
from hessian_cert.report.plain import plain, shortened
from hessian_cert.rewrite import forms
from hessian_cert.rewrite.forms import Form
from hessian_cert.rewrite.program import Program

MODULES = {"cp": "cvxpy", "np": "numpy", "special": "scipy.special", "linalg": "scipy.linalg"}

_COMPARISON, _SHIFT, _SUM, _PRODUCT, _UNARY, _POWER, _ATOM = range(7)
_LEVELS = {"*": _PRODUCT, "/": _PRODUCT, "@": _PRODUCT, ">>": _SHIFT}
_LEVELS |= dict.fromkeys(("<=", ">=", "=="), _COMPARISON)
_TRANSPARENT = {forms.FIXED, forms.NONNEGATIVE, forms.BOUNDED}
_HELPERS = ("entrywise", "matrix_function", "majorizes", "hankel")
_RESERVED = {*MODULES, *_HELPERS, "objective", "constraints", "problem", *dir(builtins)}
_WIDTH = 100
# A part that is used twice gets a name if its text is longer than this.
_SHORT = 50


class _Text(NamedTuple):
    text: str
    level: int = _ATOM

    def at(self, level: int) -> str:
        return self.text if self.level >= level else f"({self.text})"


class _Printer:
    def __init__(self, roots: list[Form], wanted: Collection[str], *, naming: bool = True) -> None:
        self._identifiers: dict[object, str] = {}
        self._taken = set(_RESERVED)
        for name in wanted:
            self.identifier(name)
        self.order = list(forms.walk(*roots))
        leaves = dict.fromkeys(f.args[0].data.name for f in self.order if f.op == forms.LEAF)
        extra = [name for name in leaves if wanted and name not in self._identifiers]
        for number, name in enumerate(extra, 1):
            self.identifier(f"aux{number}", name)
        self.definitions: list[str] = []
        self.texts: dict[Form, _Text] = {}
        uses = Counter(arg for form in self.order for arg in forms.forms_in(form.args))
        for form in self.order:
            text = self._form(form)
            if uses[form] > 1 and len(text.text) > _SHORT:
                name = self.identifier("part", form) if naming else "..."
                self.definitions.append(f"{name} = {text.text}")
                text = _Text(name)
            self.texts[form] = text

    def identifier(self, name: str, owner: object = None) -> str:
        """ASCII, and neither a keyword nor a name in use."""
        key = owner or name
        if key not in self._identifiers:
            stem = re.sub(r"[^A-Za-z0-9_]", "_", "".join(map(_spelled, name))).lstrip("_")
            stem = stem if stem[:1].isalpha() else f"v{stem}"
            chosen, number = f"{stem}_" if keyword.iskeyword(stem) else stem, 1
            while chosen in self._taken:
                chosen, number = f"{stem}_{number}", number + 1
            self._identifiers[key] = chosen
            self._taken.add(chosen)
        return self._identifiers[key]

    def argument(self, value: Any) -> _Text:
        if isinstance(value, Form):
            return self.texts[value]
        if isinstance(value, list | tuple):
            items = ", ".join(self.argument(item).text for item in value)
            lone = "," * (len(value) == 1)
            return _Text(f"[{items}]" if isinstance(value, list) else f"({items}{lone})")
        if isinstance(value, slice):
            ends = [value.start, value.stop, *([value.step] if value.step else [])]
            return _Text(":".join("" if end is None else self.argument(end).text for end in ends))
        if isinstance(value, Size):
            terms = tuple((self.identifier(name, Size.named(name)), k) for name, k in value.terms)
            text = str(Size(terms, value.offset))
            return _Text(text, _ATOM if text.isidentifier() else _SUM)
        if isinstance(value, Fraction) and value.denominator < 1000 and 10**6 % value.denominator:
            return _Text(f"{forms.double(value.numerator)} / {value.denominator}", _PRODUCT)
        if isinstance(value, bool | str):
            return _Text(repr(value).replace("'", '"'))
        text = repr(value if isinstance(value, float) else forms.double(value))
        return _Text(text, _UNARY if text.startswith("-") else _ATOM)

    def terms(self, form: Form) -> list[str]:
        """Of a sum, each with its sign."""
        (minus, first), *rest = form.args
        head = f"-{self.texts[first].at(_PRODUCT)}" if minus else self.texts[first].at(_SUM)
        return [head, *[f"{'+-'[m]} {self.texts[term].at(_PRODUCT)}" for m, term in rest]]

    def _form(self, form: Form) -> _Text:
        op, first = form.op, form.args[0]
        if op == forms.LEAF:
            return _Text(self.identifier(first.data.name))
        if op == forms.FUNCTION:
            return _Text(first)
        if op == forms.LINEAR:
            return _Text(" ".join(self.terms(form)), _SUM)
        if op == forms.NUMBER or op in _TRANSPARENT:
            return self.argument(first)
        args = [self.argument(arg) for arg in form.args]
        if op in (forms.TRANSPOSE, forms.VALUE):
            return _Text(f"{args[0].at(_ATOM)}.{'value' if op == forms.VALUE else 'T'}")
        if op == forms.INDEX:
            place = args[1].text[1:-1] if isinstance(form.args[1], tuple) else args[1].text
            return _Text(f"{args[0].at(_ATOM)}[{place}]")
        if op == "**":
            return _Text(f"{args[0].at(_ATOM)} ** {args[1].at(_UNARY)}", _POWER)
        if (level := _LEVELS.get(op)) is not None:
            return _Text(f"{args[0].at(level)} {op} {args[1].at(level + 1)}", level)
        options = [f"{name}={self.argument(value).text}" for name, value in form.options.items()]
        return _Text(f"{op}({', '.join([*[arg.text for arg in args], *options])})")


def _spelled(character: str) -> str:
    """A Greek letter by its name."""
    words = unicodedata.name(character, "").replace("LAMDA", "LAMBDA").split()
    if words[:1] != ["GREEK"]:
        return unicodedata.normalize("NFKD", character)[:1]
    return words[-1].title() if "CAPITAL" in words else words[-1].lower()


def one_line(form: Form) -> str:
    """For display only."""
    return _Printer([form], (), naming=False).texts[form].text


def script(
    problem: Problem, program: Program, sizes: Mapping[str, int], values: Mapping[str, Any]
) -> str:
    """`values` has a 2-D array for each parameter: its data, or an example."""
    sign, objective, listed = program
    constraints = forms.with_bounds([objective] if objective else [], listed)
    printer = _Printer([*([objective] if objective else []), *constraints], problem.symbols)
    used = [form.args[0] for form in printer.order if form.op == forms.LEAF]
    symbols = list(dict.fromkeys([*[d.node for d in problem.symbols.values()], *used]))
    parameters = [each for each in symbols if not each.varies]
    examples = [f"{printer.argument(Size.named(name)).text} = {n}" for name, n in sizes.items()]
    given: list[str] = []
    for each in parameters:
        line = f"{printer.identifier(each.data.name)} = {_literal(values[each.data.name], each)}"
        (given if each.data.name in problem.data else examples).append(line)
    goal = "cp.Minimize" if sign > 0 else "cp.Maximize"
    rows = [f"    {'*' * (c.op == 'majorizes')}{printer.texts[c].text}," for c in constraints]
    sections = [
        [_comment(problem.reading), *map(_comment, problem.notes)],
        [*_example_heading(problem), *examples] if examples else [],
        given,
        [_variable(each, printer) for each in symbols if each.varies],
        [
            *printer.definitions,
            f"objective = {_wrapped(objective, printer) if objective else 0}",
            "\n".join(["constraints = [", *rows, "]"]) if rows else "constraints = []",
            f"problem = cp.Problem({goal}(objective), constraints)",
            *_ending(problem, printer),
        ],
    ]
    names = {form.args[0] if form.op == forms.FUNCTION else form.op for form in printer.order}
    helpers = "".join(f"\n{_source(name)}\n\n" for name in _HELPERS if name in names)
    body = "\n\n".join("\n".join(lines) for lines in sections if lines)
    # The imports come first: Python takes a comment in the first two lines for an encoding.
    called = {name.partition(".")[0] for name in names} | {"cp"}
    called |= {"np"} if "np." in helpers + body else set()
    imports = [f"import {module} as {name}" for name, module in MODULES.items() if name in called]
    return "\n".join([*imports, "", helpers + "\n" * bool(helpers) + body])


def _comment(text: str) -> str:
    return f"# {shortened(plain(text), 2 * _WIDTH)}"


def _example_heading(problem: Problem) -> list[str]:
    conditions = dict.fromkeys(c for f in problem.functions for c in f.conditions)
    needs = [show_condition(c, _WIDTH) for c in conditions if not c.node.varies]
    heading = ["# Example values: put in your own."]
    return heading + ([_comment(f"They must meet: {', '.join(needs)}")] if needs else [])


def _literal(value: Any, symbol: Node) -> str:
    array = value.toarray() if hasattr(value, "toarray") else value
    if symbol.is_scalar:
        return repr(float(array[0, 0]))
    return f"np.array({(array.ravel() if 1 in symbol.shape else array).tolist()!r})"


def _variable(symbol: Node, printer: _Printer) -> str:
    name, dims = printer.identifier(symbol.data.name), forms.extents(symbol.shape)
    args = [printer.argument(dims[0] if len(dims) == 1 else dims).text] if dims else []
    args += ["symmetric=True"] if symbol.data.symmetric else []
    return f"{name} = cp.Variable({', '.join(args)})"


def _wrapped(objective: Form, printer: _Printer) -> str:
    text = printer.texts[objective].text
    if len(f"objective = {text}") <= _WIDTH or objective.op != forms.LINEAR:
        return text
    return "\n".join(["(", *[f"    {term}" for term in printer.terms(objective)], ")"])


def _ending(problem: Problem, printer: _Printer) -> list[str]:
    if not any(function.role in (Role.MINIMIZE, Role.MAXIMIZE) for function in problem.functions):
        return ["assert problem.is_dcp()  # add your own parts, then call problem.solve()"]
    names = [printer.identifier(variable.data.name) for variable in problem.variables]
    shown = [f'print("{name} =", {name}.value)' for name in names]
    return ["problem.solve()", "print(problem.status, problem.value)", *shown]


def _source(name: str) -> str:
    """A function of `runtime`, without its annotations and imports."""
    module = ast.parse(files(__package__).joinpath("runtime.py").read_text(encoding="utf-8"))
    function = next(f for f in module.body if isinstance(f, ast.FunctionDef) and f.name == name)
    function.returns = None
    function.body = [line for line in function.body if not isinstance(line, ast.Import)]
    for node in ast.walk(function):
        if isinstance(node, ast.arg):
            node.annotation = None
    return ast.unparse(function)
