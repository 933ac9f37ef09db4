"""The names of a text: what the clauses say of each, which are variables, and their symbols."""

from __future__ import annotations

import re
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from itertools import chain, count
from typing import Any

from hessian_cert.errors import InputError, ShapeError
from hessian_cert.expr.algebra import const, size_of, symbol
from hessian_cert.expr.node import SYMBOL, Node
from hessian_cert.expr.numbers import Rational
from hessian_cert.expr.problem import Declaration
from hessian_cert.expr.shapes import SCALAR, Dim, Shape, Size, size_names
from hessian_cert.read.data import is_symmetric, is_whole
from hessian_cert.read.language.inference import Choice
from hessian_cert.read.language.outline import Typing
from hessian_cert.read.language.shape_rules import described
from hessian_cert.read.language.sizes import Sizes, is_unknown
from hessian_cert.read.language.steps import COLUMN, MATRIX, SCALAR_KIND, Step
from hessian_cert.read.language.terms import Term, quote

SYMMETRIC_WORDS = ("spd", "psd", "nsd", "symmetric")
_VARIABLE_INITIALS = ("uvwxyz", "WXYZ")
_MOST_ARRAYS_NAMED = 4
_RANKS = {"scalar": 0, "vector": 1}


def suggestion(word: str, known: Iterable[str]) -> str:
    """A hint that names the likeliest of `known`, if any is close to `word`."""
    from difflib import get_close_matches

    candidates = {each.lower(): each for each in known if abs(len(each) - len(word)) < 4}
    swapped = [each for each in candidates if sorted(each) == sorted(word.lower())]
    close = swapped or get_close_matches(word.lower()[:40], candidates, 1, 0.65)
    return f"did you mean {quote(candidates[close[0]])}?" if close else ""


class Names:
    def __init__(
        self,
        scalars: Mapping[str, Rational],
        arrays: Mapping[str, Any],
        given: Mapping[str, Declaration] | None,
    ) -> None:
        self.scalars = scalars
        self.arrays = dict(arrays)
        # Symbols made by another reader. With them, no other name may occur.
        self.given = given
        self.sizes = Sizes(numbers_fix_names=bool(arrays))
        self.steps: dict[str, Step] = {}
        self.words: dict[str, list[str]] = {}
        self.size_names: set[str] = set()
        self.symmetric: set[str] = set()
        self.variables: set[str] = set()
        self.declarations: dict[str, Declaration] = {}
        for declared in (given or {}).values():
            self.size_names.update(*map(size_names, declared.node.shape))

    def step(self, term: Term) -> Step:
        name = term.value
        if name not in self.steps:
            self.steps[name] = Step(term, shape=self._known_shape(term))
        return self.steps[name]

    def _known_shape(self, term: Term) -> Shape | None:
        name = term.value
        if self.given is not None and name in self.given:
            return self.given[name].node.shape
        if self.given is not None and name not in self.size_names:
            hint = (
                suggestion(name, self.given) or f"the names are {', '.join(list(self.given)[:9])}"
            )
            raise term.error(f"unknown name {term.quoted}", hint)
        if name in self.arrays:
            return (self.arrays[name].shape[0], self.arrays[name].shape[1])
        return SCALAR if name in self.scalars else None

    def declare(self, typing: Typing, dims: Sequence[Dim]) -> None:
        name, word, fresh = typing.subject.value, typing.word, self.sizes.fresh
        step = self.step(typing.subject)
        self.words.setdefault(name, []).append(word)
        if word in SYMMETRIC_WORDS:
            self.symmetric.add(name)
        if word == "integer":
            return
        if word == "vector" and name in self.arrays and self.arrays[name].shape[0] == 1:
            self.arrays[name] = self.arrays[name].T
            step.shape = self.arrays[name].shape
        if word in _RANKS:
            shape = (dims[0] if dims else fresh(), 1) if word == "vector" else SCALAR
        else:
            dims = dims or ([fresh(), fresh()] if word == "matrix" else [fresh()])
            shape = (dims[0], dims[-1])
        fixed = name in self.arrays or name in self.scalars or self.given is not None
        known, step.shape = step.shape, step.shape or shape
        if known and not all(map(self._bind if fixed else self.sizes.equate, shape, known)):
            what = "the data " if name in self.arrays else ""
            message = f"{what}{quote(name)} is a {described(self.sizes, known)}"
            raise typing.clause.error(f"{message}, against {typing.clause.quoted}", "", ShapeError)
        if word not in (*_RANKS, "matrix") and not self.sizes.equate(*self.sizes.shape(shape)):
            raise typing.clause.error(f"only a square matrix can be {word}", "", ShapeError)

    def _bind(self, declared: Dim, actual: Dim) -> bool:
        """A size in the declaration of an array that exists takes that array's value."""
        declared = self.sizes.resolve(declared)
        named = size_names(declared)
        if isinstance(actual, int) and named and declared == Size.named(named[0]):
            self.sizes.values[named[0]] = actual
            return True
        return self.sizes.equate(declared, actual)

    def with_data_shapes(self, error: ShapeError) -> ShapeError:
        """The error, led by the shapes of the data. The arrays at its place come first."""
        place = error.text[slice(*error.span)] if error.text and error.span else ""
        words = set(re.findall(r"\w+", place))
        used = sorted((n for n in self.steps if n in self.arrays), key=lambda n: n not in words)
        shapes = [
            f"{quote(name)} is a {described(self.sizes, self.arrays[name].shape)}"
            for name in used[:_MOST_ARRAYS_NAMED]
        ]
        lead = f"the data {' and '.join(shapes)}; " if shapes else ""
        return ShapeError(lead + error.message, error.text, error.span, error.hint)

    def close(self, wrt: Sequence[Term], asked: Sequence[str]) -> None:
        """Settle what is a size and what a variable. `asked` are the names in the question."""
        for name, step in self.steps.items():
            if name in self.size_names or self.words.get(name) == ["integer"]:
                if name in self.size_names and step.shape not in (None, SCALAR):
                    raise step.term.error(f"{quote(name)} is both a size and an array")
                step.shape = step.shape or SCALAR
        for name in chain(self.arrays, self.scalars) if self.given is None else ():
            if name not in self.steps and name not in self.size_names:
                hint = suggestion(name, self.steps)
                raise InputError(f"the data {quote(name)} does not occur in the text", hint=hint)
        if self.given is not None:
            return
        for term in wrt:
            if not self._is_free(term.value):
                what = "is a size" if term.value in self.size_names else "has data"
                raise term.error(f"{term.quoted} {what}, so it cannot be a variable")
        self.variables = {term.value for term in wrt} or self._default_variables(asked)

    def _is_free(self, name: str) -> bool:
        return not (name in self.size_names or name in self.scalars or name in self.arrays)

    def _default_variables(self, asked: Sequence[str]) -> set[str]:
        free = [name for name in asked if self._is_free(name)]
        for initials in _VARIABLE_INITIALS:
            if any(name[0] in initials for name in free):
                return {name for name in self.steps if name[0] in initials and self._is_free(name)}
        return set(free)

    def choices(self, names: Iterable[str], transposed: Container[str] = ()) -> list[Choice]:
        """Capitals first, then variables, and among equals those that look like vectors."""
        undeclared = [name for name in names if self.steps[name].shape is None]
        if not undeclared:
            return []
        undeclared.sort(
            key=lambda name: (
                not name[0].isupper(),
                name not in self.variables,
                name not in transposed,
                name[0].lower() not in _VARIABLE_INITIALS[0],
            )
        )
        return [
            Choice(self.steps[name], (MATRIX, SCALAR_KIND), (COLUMN,))
            if name[0].isupper()
            else Choice(self.steps[name], (COLUMN, SCALAR_KIND), (MATRIX,))
            for name in undeclared
        ]

    def make_symbols(self) -> None:
        self._name_sizes()
        for name, step in self.steps.items():
            if self.given is not None and name in self.given:
                step.node = self.given[name].node
            elif name in self.scalars:
                step.node = const(self.scalars[name])
            elif name in self.size_names:
                step.node = size_of(self.sizes.resolve(Size.named(name)))
            else:
                assert step.shape is not None
                step.node = symbol(
                    name,
                    self.sizes.shape(step.shape),
                    variable=name in self.variables,
                    symmetric=self._is_symmetric(name),
                )
                self.declarations[name] = self._declaration(name, step.node)

    def _is_symmetric(self, name: str) -> bool:
        return is_symmetric(self.arrays[name]) if name in self.arrays else name in self.symmetric

    def _name_sizes(self) -> None:
        if not self.sizes.has_unknowns:
            return
        shaped = [(name, step.shape) for name, step in self.steps.items() if step.shape != SCALAR]
        letters: Iterator[str] = chain("nmk", (f"n{i}" for i in count(2)))
        unused = (
            each for each in letters if each not in self.steps and each not in self.size_names
        )
        for _, shape in sorted(shaped, key=lambda each: each[0] not in self.variables):
            for dim in shape or ():
                for name in filter(is_unknown, size_names(self.sizes.resolve(dim))):
                    self.sizes.values[name] = Size.named(next(unused))

    def _declaration(self, name: str, node: Node) -> Declaration:
        words, (rows, columns) = self.words.get(name, ()), node.shape
        if node.shape == SCALAR and not words:
            return Declaration(node, 0, "scalar")
        properties = [word for word in SYMMETRIC_WORDS[:-1] if word in words]
        if node.data.symmetric:
            word = properties[0] if properties and name not in self.arrays else "symmetric"
            return Declaration(node, 2, f"{word}({rows})")
        if columns != 1 or set(words) - {*_RANKS, "integer"}:
            return Declaration(node, 2, f"matrix({rows}, {columns})")
        if rows != 1 or "vector" in words:
            return Declaration(node, 1, f"vector({rows})")
        return Declaration(node, 0, "integer" if "integer" in words else "scalar")

    def declared(self, word: str) -> list[Node]:
        """The symbols declared `word`, except arrays of data, which are not taken on trust."""
        nodes = [self.steps[name].node for name, words in self.words.items() if word in words]
        return [node for node in nodes if node.op == SYMBOL and node.data.name not in self.arrays]

    def integers(self) -> list[Node]:
        given = (self.given or {}).values()
        data = [n for n, a in self.arrays.items() if n in self.steps and is_whole(a)]
        declared = [d.node for d in given if d.description == "integer"]
        return self.declared("integer") + declared + [self.steps[name].node for name in data]
