"""The functions that make or measure arrays: `eye`, `ones`, `vector`, `hstack`, `length`."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from hessian_cert.expr import matrices
from hessian_cert.expr.algebra import const, size_of, spread
from hessian_cert.expr.node import Node
from hessian_cert.expr.shapes import Dim, Size
from hessian_cert.read.language import operators
from hessian_cert.read.language import shape_rules as rules
from hessian_cert.read.language.building import Builder
from hessian_cert.read.language.positions import Positions, called, measure_of
from hessian_cert.read.language.resolving import Resolver, Visit
from hessian_cert.read.language.shape_rules import Options
from hessian_cert.read.language.steps import Operation
from hessian_cert.read.language.terms import Term, phrase


def _measure(b: Builder, array: Node) -> Node:
    if b.options == "count":
        return matrices.total(const(1, array.shape))
    return size_of(rules.measured(Size.named(f"#0 {b.options}"), (array.shape,)))


def _reshape(b: Builder, array: Node, *_: Node) -> Node:
    if b.options[0] == "C":
        return matrices.reshape(array, b.shape)
    return matrices.transpose(matrices.reshape(matrices.transpose(array), b.shape[::-1]))


_MEASURE = Operation(rules.scalar, _measure)
_EYE = Operation(rules.sized, lambda b, *_: matrices.eye(b.shape[0]))
_FILLED = Operation(rules.filled, lambda b, value, *_: spread(value, b.shape))
_RESHAPE = Operation(rules.reshaped, _reshape)


def visit_measure(resolver: Resolver, term: Term) -> Visit:
    term = term.args[0] if term.type == "measure" else term
    measure = measure_of(term)
    if measure is None or (called(term) == "size" and len(term.args) == 1):
        hint = "use `length(x)`, `numel(X)`, `size(X, 1)`, `X.shape[0]` or `X.T`"
        raise term.error(f"cannot read {term.quoted}", hint)
    return resolver.add(term, _MEASURE, [(yield measure[0])], measure[1])


def _dims(positions: Positions, term: Term, args: Sequence[Term], library: str) -> tuple[Dim, Dim]:
    whole = len(args) == 1 and (called(args[0]) in ("size", "shape") or args[0].value == "shape")
    if whole and len(args[0].args) == 1:
        array = args[0].args[0]
        return positions.measure(array, "rows"), positions.measure(array, "columns")
    args = args[0].args if len(args) == 1 and args[0].type in ("tuple", "matrix") else args
    if len(args) == 2:
        return positions.size(args[0]), positions.size(args[1])
    if len(args) == 1 and library:
        return positions.size(args[0]), 1
    hint = "write `(n, 1)` for a vector or `(n, n)` for a matrix"
    raise term.error(
        f"{term.quoted} {'has two readings' if len(args) == 1 else 'needs sizes'}", hint
    )


def _eye(resolver: Resolver, term: Term, options: Options) -> Visit:
    positions = Positions(resolver, [])
    dims = {positions.size(each) for each in term.args}
    if len(dims) > 1 or len(term.args) > 2:
        raise term.error("`eye` takes one size")
    return resolver.add(
        term, _EYE, (yield from resolver.all(positions.operands)), (*dims,) or (None,)
    )


def _ones(resolver: Resolver, term: Term, options: Options) -> Visit:
    value = Term("NUMBER", int(options.name == "ones"), term.text, term.start, term.start)
    positions = Positions(resolver, [value])
    dims = _dims(positions, term, term.args, options.library)
    return resolver.add(term, _FILLED, (yield from resolver.all(positions.operands)), dims)


def _filled(resolver: Resolver, term: Term, options: Options) -> Visit:
    if len(term.args) != 1:
        raise term.error(f"`{options.name}` takes the one value of all its entries")
    dims = (None, 1 if options.name == "vector" else None)
    return resolver.add(term, _FILLED, [(yield term.args[0])], dims)


def _reshaped(resolver: Resolver, term: Term, options: Options) -> Visit:
    args, order = list(term.args), "C" if options.library == "numpy" else ""
    if args and args[-1].type == "keyword" and args[-1].value == "order":
        order = args.pop().args[0].value
    if order not in ("C", "F") or not args:
        hint = 'add `order="F"` to go down the columns, or `order="C"` to go along the rows'
        raise term.error("`reshape` has two readings", hint)
    positions = Positions(resolver, args[:1])
    dims = _dims(positions, term, args[1:], options.library)
    return resolver.add(
        term, _RESHAPE, (yield from resolver.all(positions.operands)), (order, dims)
    )


def _array(resolver: Resolver, term: Term, options: Options) -> Visit:
    if len(term.args) != 1:
        raise term.error("`array` takes one list")
    (content,) = term.args
    if content.type != "matrix" or any(each.type == "matrix" for each in content.args):
        return (yield content)
    return (yield phrase("matrix", [[each] for each in content.args], term, term, content.args))


def _blocks(resolver: Resolver, term: Term, options: Options) -> Visit:
    if len(term.args) != 1 or term.args[0].type != "matrix":
        raise term.error(f"`{options.name}` takes one list of rows")
    return (yield term.args[0])


def _stacked(resolver: Resolver, term: Term, options: Options) -> Visit:
    listed = len(term.args) == 1 and term.args[0].type in ("matrix", "tuple")
    blocks = yield from resolver.all(term.args[0].args if listed else term.args)
    if not blocks:
        raise term.error(f"`{options.name}` needs something to join")
    if options.name == "vstack":
        blocks = [resolver.add(term, operators.AS_ROW, [block]) for block in blocks]
    return resolver.joined(term, _JOINS[options.name], blocks)


def _extremum(resolver: Resolver, term: Term, options: Options) -> Visit:
    if len(term.args) < 2:
        raise term.error(f"`{options.name}` takes two or more arguments")
    operation = operators.MAXIMUM if options.name.startswith("max") else operators.MINIMUM
    return resolver.joined(term, operation, (yield from resolver.all(term.args)))


_JOINS = {
    "hstack": operators.END_TO_END,
    **dict.fromkeys(("vstack", "vertcat", "concatenate"), operators.ABOVE),
    **dict.fromkeys(("horzcat", "column_stack"), operators.BESIDE),
}

BUILDERS: dict[str, Callable[[Resolver, Term, Options], Visit]] = {
    "eye": _eye,
    "array": _array,
    "bmat": _blocks,
    "reshape": _reshaped,
    **dict.fromkeys(("ones", "zeros"), _ones),
    **dict.fromkeys(("vector", "matrix"), _filled),
    **dict.fromkeys(("maximum", "minimum"), _extremum),
    **dict.fromkeys(("length", "size"), lambda resolver, term, _: visit_measure(resolver, term)),
    **dict.fromkeys(_JOINS, _stacked),
}
