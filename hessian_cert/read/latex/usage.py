"""Finds what each name stands for, from where it stands: `a_i` is a vector in `a_i^T x`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from enum import Enum, auto

from hessian_cert.deadline import check_deadline
from hessian_cert.errors import InputError
from hessian_cert.read.language.calls import is_entrywise
from hessian_cert.read.language.terms import Term, phrase
from hessian_cert.read.latex.cursor import two_readings
from hessian_cert.read.latex.indices import Index, free_letters, shifted

Scope = Mapping[str, Index]
# A running index and what is added to it, or a fixed position.
Position = tuple[Index, int] | int

MATRIX_ORDERS = (">>", "<<", "≻", "≺")
MATRIX_FUNCTIONS = {"log": "logm", "ln": "logm", "exp": "expm", "sqrt": "sqrtm", "^": "expm"}
_MATRIX_VALUED = ("diag", "inv", "logm", "expm", "sqrtm", "kron")
_OF_VECTORS = ("norm", "sum", "prod", "max", "min", "mean", "diag", "logsumexp")


class Role(Enum):
    # Whatever the plain language makes of it.
    FREE = auto()
    SCALAR = auto()
    VECTOR = auto()
    MATRIX = auto()


def head_of(term: Term) -> str:
    """The name in `x` or `x_i`, else ""."""
    term = term.args[0] if term.type == "sub" else term
    return term.value if term.type in ("name", "bold") else ""


def matrix_argument(term: Term) -> Term | None:
    """The operand of a `\\log`, `\\exp` or `\\sqrt`, which of a matrix are the matrix functions."""
    if (term.type, term.value) == ("power", "^") and term.args[0].value == "e":
        return term.args[1]
    single = term.type == "call" and len(term.args) == 1
    return term.args[0] if single and term.value in MATRIX_FUNCTIONS else None


def is_matrix(term: Term, indexed: bool = False) -> bool:
    """Whether it is written as a matrix is: with a capital, or as `x x^T`.

    `X_i` is more often a vector or a number, so it counts only with `indexed`.
    """
    if term.type == "sub":
        numbered = (
            len(term.args) == 2 and term.args[1].type == "number" and not term.args[1].value[1:]
        )
        sized = head_of(term) == "I"
        return head_of(term)[:1].isupper() and (indexed or numbered or sized)
    if term.type in ("transpose", "power", "frac", "big", "each") and not matrix_argument(term):
        return is_matrix(term.args[0], indexed)
    if term.type == "product":
        return is_matrix(term.args[-1], indexed) or term.args[-1].type == "transpose"
    if term.type == "add":
        return any(is_matrix(each, indexed) for each in term.args)
    if term.type == "matrix":
        return bool(len(term.value) > 1 and term.value[0] > 1)
    if (argument := matrix_argument(term)) is not None:
        return is_matrix(argument, indexed)
    return term.value in _MATRIX_VALUED if term.type == "call" else head_of(term)[:1].isupper()


def _is_row(term: Term) -> bool:
    return term.type == "transpose" and not is_matrix(term)


def _with_forms(factors: Sequence[Term]) -> list[Term]:
    """The factors, with each run such as `x^T A y` as one term of the type `form`."""
    grouped: list[Term] = []
    start = None
    for factor in factors:
        grouped.append(factor)
        inside = factor.type == "number" or is_matrix(factor, factor is not factors[-1])
        if start is None:
            start = len(grouped) - 1 if _is_row(factor) else None
        elif _is_row(factor) and not inside:
            start = len(grouped) - 1
        elif not inside:
            grouped[start:] = [phrase("form", None, grouped[start], factor, grouped[start:])]
            start = None
    return grouped


def _is_inner_product(term: Term) -> bool:
    if term.type == "product":
        return _with_forms(term.args)[-1].type == "form"
    return term.type in ("inner", "form")


class Usage:
    def __init__(self, vectors: set[str]) -> None:
        self.roles: dict[Term, Role] = {}
        # The subscripts that hold a running index, and the indices that stand as numbers.
        self.uses: dict[Term, tuple[Position, ...]] = {}
        self.scopes: dict[Term, Index] = {}
        # Names without a subscript.
        self.bare: list[Term] = []
        # Names that must be scalars, since they stand among entries.
        self.scalars: dict[str, Term] = {}
        # Names that are bold or declared as vectors, and pairs that meet in an inner product.
        self.vectors = vectors
        self.pairs: list[tuple[Term, Term]] = []
        self.has_matrices = False

    def visit(self, term: Term, role: Role, scope: Scope) -> None:
        check_deadline()
        self.roles[term] = role
        getattr(self, f"_{term.type}", self._entrywise)(term, role, scope)

    def _all(self, terms: Sequence[Term], role: Role, scope: Scope) -> None:
        for term in terms:
            self.visit(term, role, scope)

    def _entrywise(self, term: Term, role: Role, scope: Scope) -> None:
        self._all(term.args, role, scope)

    def _dots(self, term: Term, role: Role, scope: Scope) -> None:
        raise term.error("cannot tell how these dots go on", "write a `\\sum` or a `\\prod`")

    def _name(self, term: Term, role: Role, scope: Scope) -> None:
        if term.value in scope:
            self.scopes[term] = scope[term.value]
            return
        self.bare.append(term)
        if role is Role.SCALAR and scope and term.type == "name":
            self.scalars.setdefault(term.value, term)

    _bold = _name

    def _sub(self, term: Term, role: Role, scope: Scope) -> None:
        base, *parts = term.args
        shifts = [shifted(part) for part in parts]
        if not head_of(term):
            self.visit(base, Role.VECTOR if len(parts) == 1 else Role.MATRIX, scope)
        if not any(shift and shift[0] in scope for shift in shifts):
            return
        positions: list[Position] = []
        for part, shift in zip(parts, shifts, strict=True):
            if shift and shift[0] in scope:
                scope[shift[0]].offsets.add(shift[1])
                positions.append((scope[shift[0]], shift[1]))
            elif part.type == "number" and part.value.isdigit() and len(part.value) < 10:
                positions.append(int(part.value))
            else:
                raise part.error(f"no sum runs over {part.quoted} here")
        if len(positions) > 2 or (role is Role.VECTOR and len(positions) > 1):
            raise too_many_axes(term)
        if role is Role.MATRIX:
            raise family_of_matrices(term)
        self.uses[term] = tuple(positions)

    def _add(self, term: Term, role: Role, scope: Scope) -> None:
        if role is Role.VECTOR and scope and any(map(_is_inner_product, term.args)):
            role = Role.SCALAR
        self._all(term.args, role, scope)

    def _product(self, term: Term, role: Role, scope: Scope) -> None:
        factors = list(term.args)
        for position in sorted(term.value, reverse=True):
            pair = factors[position - 1 : position + 1]
            known = [head_of(each) in self.vectors for each in pair]
            # Among numbers, one vector beside a `\cdot` leaves no other reading.
            forced = any(known) and role is Role.SCALAR and all(map(head_of, pair))
            if len(pair) == 2 and (all(known) or forced):
                inner = phrase("inner", None, pair[0], pair[1], pair)
                factors[position - 1 : position + 1] = [inner]
        term.args, term.value = _with_forms(factors), set()
        loose = [each for each in term.args if each.type not in ("form", "inner", "number")]
        roles = {}
        if role in (Role.VECTOR, Role.MATRIX) and loose:
            roles = {each: Role.MATRIX for each in loose if is_matrix(each, indexed=True)}
            if role is Role.VECTOR or _is_row(loose[-1]):
                roles.update(dict.fromkeys(loose[-1 - (role is Role.MATRIX) :], Role.VECTOR))
            self.pairs += [(loose[-2], loose[-1])] if len(roles) > 1 else []
        for each in term.args:
            self.visit(each, roles.get(each, role if role is Role.FREE else Role.SCALAR), scope)

    def _form(self, term: Term, role: Role, scope: Scope) -> None:
        row, *middle, column = term.args
        self._all([row, column], Role.VECTOR, scope)
        self._all(middle, Role.MATRIX, scope)
        self.pairs.append((row.args[0], column))

    def _inner(self, term: Term, role: Role, scope: Scope) -> None:
        matrices = all(is_matrix(each, indexed=True) for each in term.args)
        self._all(term.args, Role.MATRIX if matrices else Role.VECTOR, scope)
        self.pairs.append((term.args[0], term.args[1]))

    def _abs(self, term: Term, role: Role, scope: Scope) -> None:
        self._all(term.args, Role.MATRIX if is_matrix(term.args[0]) and not scope else role, scope)

    def _transpose(self, term: Term, role: Role, scope: Scope) -> None:
        (inner,) = term.args
        if (inner.type, inner.value) == ("name", "e") and "e" not in self.vectors:
            hint = "write `\\mathbf{1}^T` for a row of ones, or `\\exp(T)`"
            raise two_readings(term, hint)
        self.has_matrices = self.has_matrices or term.value == "'"
        if term.value == "'" or role is not Role.SCALAR:
            role = Role.MATRIX if is_matrix(inner) else Role.VECTOR
        self.visit(inner, role, scope)

    def _frac(self, term: Term, role: Role, scope: Scope) -> None:
        self.visit(term.args[0], role, scope)
        self.visit(term.args[1], Role.SCALAR, scope)

    def _power(self, term: Term, role: Role, scope: Scope) -> None:
        (self._entrywise if matrix_argument(term) else self._frac)(term, role, scope)

    def _norm(self, term: Term, role: Role, scope: Scope) -> None:
        inner, *order = term.args
        named = order[0].value if order and order[0].type in ("name", "bold") else ""
        matrix = named in ("F", "*") or is_matrix(inner)
        self.has_matrices = self.has_matrices or matrix
        self.visit(inner, Role.MATRIX if matrix else Role.VECTOR, scope)
        if named not in ("F", "*"):
            self._all(order, Role.MATRIX if named[:1].isupper() else Role.SCALAR, scope)

    def _call(self, term: Term, role: Role, scope: Scope) -> None:
        if is_entrywise(term.value, len(term.args)):
            return self._all(term.args, role, scope)
        of_vector = term.value in _OF_VECTORS
        self.has_matrices = self.has_matrices or not of_vector
        self.visit(term.args[0], Role.VECTOR if of_vector else Role.MATRIX, scope)
        return self._all(term.args[1:], Role.FREE, scope)

    def _big(self, term: Term, role: Role, scope: Scope) -> None:
        operation, indices = term.value
        for index in indices:
            if operation in ("max", "min") and index.letter not in free_letters(term.args[0]):
                hint = "an optimum over a variable can only stand first, as a problem's objective"
                raise term.error(f"`{index.letter}` is no index in this term", hint)
            limits = (index.first, index.last or 1)
            if any(name in scope for d in limits if not isinstance(d, int) for name, _ in d.terms):
                raise term.error("the limits of a sum cannot depend on another index")
        if len(indices) > 2 or (len(indices) == 2 and indices[0].letter in str(indices[1].first)):
            raise term.error("a sum runs over one or two indices whose limits are fixed")
        kept = operation == "sum" and role in (Role.VECTOR, Role.MATRIX)
        inner = {**scope, **{index.letter: index for index in indices}}
        self.visit(term.args[0], role if kept else Role.SCALAR, inner)

    def _matrix(self, term: Term, role: Role, scope: Scope) -> None:
        self._all(term.args, Role.FREE, scope)

    _tuple = _matrix

    def _compare(self, term: Term, role: Role, scope: Scope) -> None:
        ordered = any(sign in MATRIX_ORDERS for sign in term.value)
        if ordered and any(is_matrix(each, indexed=True) for each in term.args):
            role, self.has_matrices = Role.MATRIX, True
        self.roles[term] = role
        self._all(term.args, role, scope)


def too_many_axes(term: Term) -> InputError:
    hint = "a formula can use vectors and matrices, but no array with three indices"
    return term.error(f"{term.quoted} has too many indices", hint)


def family_of_matrices(term: Term) -> InputError:
    hint = "write a few of them out, as `A_1` and `A_2`"
    return term.error(f"{term.quoted} is a family of matrices, which is not supported", hint)
