"""Reads sizes and indices: whole-number combinations of named sizes, `end` and lengths."""

from __future__ import annotations

from hessian_cert.errors import LimitError
from hessian_cert.expr.shapes import Dim, Size
from hessian_cert.read.language.indexing import END, EVERYTHING, INDEX, Range
from hessian_cert.read.language.resolving import ALWAYS_FUNCTIONS, Resolver, Visit
from hessian_cert.read.language.terms import Term, phrase
from hessian_cert.read.limits import MAX_DIMENSION

_MAX_PARTS = 200
_MAX_MEASURED = 4
_NO_ARRAYS = ALWAYS_FUNCTIONS | {"max", "min", "sum"}
_MEASURES = {"length": "length", "len": "length", "numel": "count", "size": "count"}


def called(term: Term) -> str:
    """The name that a call calls, in lower case and without its library."""
    return str(term.value.value).rpartition(".")[2].lower() if term.type == "call" else ""


def measure_of(term: Term) -> tuple[Term, str] | None:
    """`(x, "rows")` for `size(x, 1)` or `x.shape[0]`, and so on for the other measures."""
    name, args = called(term), term.args
    if name == "size" and len(args) == 2 and args[1].type == "NUMBER" and args[1].value in (1, 2):
        return (
            None if "." in term.value.value else (args[0], ("rows", "columns")[args[1].value - 1])
        )
    if name in _MEASURES and len(args) == 1:
        return args[0], _MEASURES[name]
    if term.type == "attribute" and term.value == "size":
        return args[0], "count"
    shaped = term.type == "index" and args[0].type == "attribute" and args[0].value == "shape"
    if shaped and len(args) == 2 and args[1].type == "NUMBER" and args[1].value in (0, 1):
        return args[0].args[0], ("rows", "columns")[args[1].value]
    return None


class Positions:
    """`operands` gains each array whose size is used, since its shape must be known first."""

    def __init__(self, resolver: Resolver, operands: list[Term]) -> None:
        self.resolver = resolver
        self.operands = operands
        self._parts = 0

    def size(self, term: Term) -> Dim:
        dim = self._dim(term, None, False)
        if isinstance(dim, int) and dim < 1:
            raise term.error("a size must be at least 1")
        return dim

    def measure(self, array: Term, measure: str) -> Dim:
        typed = [each.typed for each in self.operands] if self.operands else []
        if array.typed not in typed:
            typed.append(array.typed)
            self.operands.append(array)
        if len(typed) > _MAX_MEASURED:
            raise array.error("one size depends on too many arrays", kind=LimitError)
        return Size.named(f"#{typed.index(array.typed)} {measure}")

    def _dim(self, term: Term, scope: int | None, indexing: bool) -> Dim:
        self._parts += 1
        if self._parts > _MAX_PARTS:
            raise term.error("this size or index is too involved", kind=LimitError)
        dim: Dim | None = None
        if term.type == "NUMBER" and isinstance(term.value, int):
            dim = term.value
        elif term.type == "NAME":
            dim = self._named(term, scope, indexing)
        elif term.type == "add":
            dim = 0
            for sign, part in zip(term.value, term.args, strict=True):
                dim = dim + self._dim(part, scope, indexing) * sign
        elif term.type == "multiply" and set(term.value) <= {"*", ""} and len(term.args) == 2:
            left, right = (self._dim(part, scope, indexing) for part in term.args)
            dim = (
                right * left
                if isinstance(left, int)
                else left * right
                if isinstance(right, int)
                else None
            )
        elif measure := measure_of(term):
            dim = self.measure(*measure)
        if dim is None:
            hint = "use whole numbers and named sizes, such as `3` or `n - 1`"
            raise term.error(f"{term.quoted} cannot be a size or an index", hint)
        numbers = [dim] if isinstance(dim, int) else [dim.offset, *[c for _, c in dim.terms]]
        if max(map(abs, numbers)) > MAX_DIMENSION:
            raise term.error(f"a size is larger than {MAX_DIMENSION:,}", kind=LimitError)
        return dim

    def _named(self, term: Term, scope: int | None, indexing: bool) -> Dim | None:
        resolver, name = self.resolver, term.value
        if name == "end":
            return END if indexing else None
        if (position := resolver.definition(term, scope)) is not None:
            resolver.size_definitions.add(position)
            return self._dim(resolver.definitions[position][1], position, indexing)
        if name in ("inf", "pi") or "." in name:
            return None
        resolver.names.size_names.add(name)
        value = resolver.names.scalars.get(name, Size.named(name))
        return value if isinstance(value, int | Size) else None

    def _index(self, term: Term) -> Dim:
        position = self._dim(term, None, True)
        if position == 0:
            raise term.error("there is no index 0", "entries are counted from 1")
        if isinstance(position, int) and position < 0:
            raise term.error("an index cannot be negative", "the last entry is `end`")
        return position

    def range(self, term: Term, matlab: bool) -> Range:
        if term.type != "slice":
            position = self._index(term)
            return Range(position, position)
        if not term.args:
            return EVERYTHING
        if len(term.args) == 1:
            hint = "Python counts from 0 and this language from 1, so give both ends, as in `2:end`"
            raise term.error("a slice with an open end has two readings", hint)
        first = self._index(term.args[0])
        if len(term.args) == 2:
            return Range(first, self._index(term.args[1]))
        step, last = self._dim(term.args[1], None, False), self._index(term.args[2])
        if not isinstance(step, int) or not step:
            raise term.args[1].error("the step of a slice must be a whole number other than 0")
        reach = last - first
        if not matlab and isinstance(reach, int) and (not reach or reach % step):
            hint = "the order here is `first:step:last`, and `last` must be reached"
            raise term.error("this slice has two readings", hint)
        return Range(first, last, step)


def visit_index(resolver: Resolver, term: Term, matlab: bool = False) -> Visit:
    array, *indices = term.args
    if measure_of(term):
        return (yield phrase("measure", None, term, term, [term]))
    function = array.type == "NAME" and array.value.lower() in _NO_ARRAYS
    if function and array.value not in resolver.declared and not resolver.is_defined(array.value):
        raise term.error(f"{array.quoted} is a function", "it takes round brackets")
    if not 1 <= len(indices) <= 2:
        raise term.error("an array takes one or two indices")
    if len(indices) == 1 and indices[0].type == "slice" and not indices[0].args and matlab:
        return (yield phrase("call", phrase("NAME", "vec", term, term, ()), term, term, [array]))
    positions = Positions(resolver, [array])
    ranges = tuple([positions.range(each, matlab) for each in indices])
    return resolver.add(term, INDEX, (yield from resolver.all(positions.operands)), ranges)


def looks_like_index(resolver: Resolver, term: Term, depth: int = 0) -> bool:
    """Whether the argument in `x(...)` picks entries, as opposed to being a value."""
    if term.type == "NAME":
        return bool(term.value == "end" or term.value in resolver.names.size_names)
    if term.type in ("add", "multiply") and depth < 4:
        return all(looks_like_index(resolver, each, depth + 1) for each in term.args)
    return term.type in ("slice", "NUMBER") or measure_of(term) is not None
