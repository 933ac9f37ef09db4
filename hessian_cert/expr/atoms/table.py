"""The atom table, and the constructor that keeps atoms in normal form."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from hessian_cert.errors import InputError, ShapeError, UndefinedError
from hessian_cert.expr import conditions as relations
from hessian_cert.expr.algebra import spread, unspread
from hessian_cert.expr.atoms.spec import BY_ROW, Atom, Form
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.node import CONST, LITERAL, TRANSPOSE, Node, intern
from hessian_cert.expr.shapes import SCALAR, Shape, broadcast, describe

ATOMS: dict[str, Atom] = {}

_TESTS = {
    relations.POSITIVE: lambda value: value > 0,
    relations.NONNEGATIVE: lambda value: value >= 0,
    relations.NONZERO: lambda value: value != 0,
    relations.IS_ZERO: lambda value: value == 0,
    relations.INTEGER: lambda value: value.denominator == 1,
}


def evident(condition: Condition) -> bool | None:
    """The truth of a condition, if its form alone shows it."""
    relation, node = condition
    if relation in _TESTS and node.op in (CONST, LITERAL):
        rows = node.data if node.op == LITERAL else [[node.data]]
        return all(_TESTS[relation](value) for row in rows for value in row)
    return True if relation == relations.SYMMETRIC and node.symmetric else None


def apply(name: str, *args: Node, data: Any = ()) -> Node:
    """The atom `name` of `args`, in normal form. It may be defined in more places than the atom."""
    atom = ATOMS[name]
    _check_arity(atom, len(args))
    if data != () and (data != BY_ROW or atom.form is not Form.REDUCTION or atom.whole_array_only):
        raise InputError(f"`{name}` cannot be taken along an axis")
    try:
        shape = _shape(atom, args, data)
    except ShapeError as error:
        raise ShapeError(f"`{name}`: {error.message}", hint=error.hint) from None
    if not all(arg.varies for arg in args) and False in map(evident, atom.domain(*args)):
        raise UndefinedError(f"`{name}` is not defined for this constant argument")
    node = unsimplified(name, args, data)
    simpler = atom.simplify(node) if atom.simplify else None
    return spread(simpler or node, shape)


def unsimplified(name: str, args: Sequence[Node], data: Any = ()) -> Node:
    """The bare node. For an elementwise atom of repeated scalars, it is a scalar."""
    atom = ATOMS[name]
    if atom.form is Form.ELEMENTWISE:
        args = [unspread(arg) for arg in args]
    elif atom.form is Form.REDUCTION:
        data = () if args[0].shape[0] == 1 else data
        if not data and args[0].op == TRANSPOSE:
            args = [args[0].args[0], *args[1:]]
    shape = _shape(atom, args, data)
    if atom.form is Form.MATRIX and atom.domain(*args):
        # Only symmetric matrices are in such a domain.
        symmetric = any(c.relation in (relations.PD, relations.PSD) for c in atom.domain(*args))
    else:
        symmetric = atom.form is not Form.REDUCTION and all(arg.symmetric for arg in args)
    return intern(name, tuple(args), data, shape, symmetric)


def _check_arity(atom: Atom, given: int) -> None:
    if given < 2 if atom.arity is None else given != atom.arity:
        wanted = "at least 2" if atom.arity is None else atom.arity
        plural = "" if atom.arity == 1 else "s"
        raise ShapeError(f"`{atom.name}` takes {wanted} argument{plural}, not {given}")


def _shape(atom: Atom, args: Sequence[Node], data: Any) -> Shape:
    if atom.shape:
        return atom.shape(*args)
    shape = SCALAR
    if atom.form is Form.ELEMENTWISE:
        for arg in args:
            shape = broadcast(shape, arg.shape)
    elif atom.form is Form.REDUCTION:
        require_scalars(*args[1:])
        shape = (args[0].shape[0], 1) if data == BY_ROW else SCALAR
    return shape


def require_scalars(*args: Node) -> None:
    for arg in args:
        if not arg.is_scalar:
            raise ShapeError(f"the second argument must be a scalar, not a {describe(arg.shape)}")
