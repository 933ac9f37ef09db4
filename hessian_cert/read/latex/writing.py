"""Writes LaTeX terms in the plain language."""

from __future__ import annotations

from collections.abc import Sequence

from hessian_cert.deadline import check_deadline
from hessian_cert.read.language.calls import is_entrywise
from hessian_cert.read.language.terms import Term
from hessian_cert.read.latex.arrays import Arrays, Kind, Value, unwritable
from hessian_cert.read.latex.cursor import two_readings
from hessian_cert.read.latex.indices import is_whole
from hessian_cert.read.latex.naming import Family, Naming
from hessian_cert.read.latex.pieces import (
    ATOM,
    POWER,
    PRODUCT,
    SUM,
    Piece,
    call,
    joined,
    times,
    transposed,
)
from hessian_cert.read.latex.usage import (
    MATRIX_FUNCTIONS,
    MATRIX_ORDERS,
    Role,
    Usage,
    head_of,
    is_matrix,
    matrix_argument,
)

_ENTRY_BY_ENTRY = dict(zip(MATRIX_ORDERS, (">=", "<=", ">", "<"), strict=True))
_ORDERS = {"F": '"fro"', "*": '"nuc"'}


class Writer(Arrays):
    def __init__(self, usage: Usage, naming: Naming, stated: set[str]) -> None:
        """`stated` are the names that a clause is about."""
        super().__init__()
        self.usage, self.naming, self.stated = usage, naming, stated
        self.notes = naming.notes
        # Each name that was written, with the one that it was typed as.
        self.written: dict[str, str] = {}
        for term in filter(head_of, usage.uses):
            self._sub(term)
        self.written.clear()

    def value(self, term: Term) -> Value:
        check_deadline()
        inner = matrix_argument(term)
        if inner and self.usage.roles[term] is Role.MATRIX and is_matrix(inner):
            return Value(call(term, MATRIX_FUNCTIONS[term.value], *self._fixed(term, [inner])))
        value: Value = getattr(self, f"_{term.type}")(term)
        if not value.axes:
            # A vector that depends on no index still has to be spread over rows.
            vector = self.usage.roles.get(term) is Role.VECTOR and term.type != "number"
            row = term.type == "transpose"
            return Value(
                value.piece, (), (Kind.ROW if row else Kind.COLUMN) if vector else Kind.NUMBER
            )
        return value

    def _values(self, terms: Sequence[Term]) -> list[Value]:
        return [self.value(term) for term in terms]

    def _fixed(self, term: Term, parts: Sequence[Term]) -> list[Piece]:
        values = self._values(parts)
        if any(value.axes for value in values):
            raise unwritable(term)
        return [value.piece for value in values]

    def _number(self, term: Term) -> Value:
        return Value(Piece(term, (term.value,)))

    def _name(self, term: Term) -> Value:
        name, role = term.value, self.usage.roles.get(term)
        if term in self.usage.scopes:
            return self.counter(self.usage.scopes[term], term)
        if name == "ones" and term.type == "bold":
            return Value(Piece(term, ("vector(1)",)))
        among_matrices = role is Role.MATRIX or (role is Role.FREE and self.usage.has_matrices)
        if name == "I" and name not in self.stated and (among_matrices or term.type == "bold"):
            return Value(Piece(term, ("eye",)))
        self.written[name] = name
        return Value(Piece(term, (name,)))

    _bold = _name

    def _sub(self, term: Term) -> Value:
        base, positions = head_of(term), self.usage.uses.get(term)
        if positions is None:
            return Value(self._labelled(term))
        if base:
            family = self.naming.family(term)
            array = Piece(term, (family.name,))
            self.written[family.name] = base
        else:
            family = Family(term, len(positions), uses={positions: None})
            array = self._fixed(term, term.args[:1])[0].at(ATOM)
        piece = Piece(term, (array, self.naming.selection(positions, family)))
        axes = tuple(position[0] for position in positions if isinstance(position, tuple))
        if len(set(axes)) < len(axes):
            piece, axes = call(term, "diag", piece), axes[:1]
        elif isinstance(positions[0], int):
            piece = transposed(piece)
        for number, axis in enumerate(axes, 1):
            self.measured.setdefault(axis, call(term, "size", piece, str(number)))
        return Value(piece, axes, Kind.COLUMN if family.rank > len(positions) else Kind.NUMBER)

    def _labelled(self, term: Term) -> Piece:
        base, *parts = term.args
        if not head_of(term):
            if not all(map(is_whole, parts)):
                raise parts[0].error(f"no sum runs over {parts[0].quoted} here")
            array = self._fixed(term, [base])[0].at(ATOM)
            return Piece(term, (array, f"[{', '.join(part.value for part in parts)}]"))
        sized = len(parts) == 1 and parts[0].type == "name"
        if sized and base.value == "I" and self.usage.roles[term] is Role.MATRIX:
            return Piece(term, (f"eye({parts[0].value})",))
        if sized and base.value == "ones":
            return Piece(term, (f"ones({parts[0].value}, 1)",))
        name, brackets = self.naming.labelled(term)
        self.written[name] = base.value
        return Piece(term, (name, brackets), POWER if brackets.endswith("'") else ATOM)

    def _add(self, term: Term) -> Value:
        pieces, whole = self.aligned(self._values(term.args), term)
        parts: list[str | Piece] = []
        for sign, piece in zip(term.value, pieces, strict=True):
            parts += [" + " if sign > 0 else " - ", piece.at(PRODUCT)]
        parts[0] = "" if term.value[0] > 0 else "-"
        return whole._replace(piece=Piece(term, tuple(parts), SUM))

    def _product(self, term: Term) -> Value:
        values = self._values(term.args)
        if not any(value.axes for value in values):
            pairs = zip(term.args, values, strict=True)
            pieces = [value.piece.at(POWER if each.bracketed else SUM) for each, value in pairs]
            return Value(times(term, *pieces))
        numbers: list[Value] = []
        arrays: list[Value] = []
        for factor, value in zip(term.args, values, strict=True):
            array = value.kind is not Kind.NUMBER or self.usage.roles[factor] is Role.MATRIX
            (arrays if array else numbers).append(value)
        return self.scaled(numbers, arrays, term) if arrays else self.entrywise(numbers, term)

    def _form(self, term: Term) -> Value:
        row, *middle, column = self._values([term.args[0].args[0], *term.args[1:]])
        return self.form(row, middle, column, term)

    def _inner(self, term: Term) -> Value:
        left, right = self._values(term.args)
        product = self.form(left, [], right, term)
        matrices = self.usage.roles[term.args[0]] is Role.MATRIX
        return Value(call(term, "tr", product.piece)) if matrices else product

    def _each(self, term: Term) -> Value:
        pieces, whole = self.aligned(self._values(term.args), term)
        return whole._replace(
            piece=joined(term, term.value, [p.at(POWER) for p in pieces], PRODUCT)
        )

    def _frac(self, term: Term) -> Value:
        top, bottom = values = self._values(term.args)
        if top.kind is not Kind.NUMBER and bottom.axes:
            inverse = bottom._replace(piece=Piece(term, ("1./", bottom.piece.at(POWER)), PRODUCT))
            return self.scaled([inverse._replace(factors=())], [top], term)
        (above, below), whole = self.aligned(values, term)
        mark = "./" if top.axes and bottom.axes else "/"
        parts = above.at(PRODUCT), mark, below.at(POWER)
        return whole._replace(piece=Piece(term, parts, PRODUCT))

    def _power(self, term: Term) -> Value:
        base, exponent = term.args
        if (base.type, base.value) == ("name", "e") and "e" not in self.stated:
            value = self.value(exponent)
            return Value(call(term, "exp", value.piece), value.axes, value.kind)
        pieces, whole = self.aligned(self._values(term.args), term)
        mark = ".^" if whole.axes or term.value == ".^" else "^"
        return whole._replace(piece=joined(term, mark, [p.at(ATOM) for p in pieces], POWER))

    def _transpose(self, term: Term) -> Value:
        value = self.value(term.args[0])
        if not value.axes:
            return Value(Piece(term, (value.piece.at(ATOM), term.value), POWER))
        if value.kind is not Kind.COLUMN:
            raise two_readings(term, "write `^\\top` for a transpose, or rename the exponent")
        return Value(value.piece, value.axes, Kind.ROW)

    def _is_determinant(self, term: Term) -> bool:
        """Whether these bars may mean a determinant."""
        return term.type == "abs" and is_matrix(term.args[0]) and not self._is_number(term.args[0])

    def _is_number(self, term: Term) -> bool:
        name = head_of(term)
        return name in self.usage.scalars or self.naming.shapes.get(name) == "scalar"

    def _abs(self, term: Term) -> Value:
        if self._is_determinant(term) and self.usage.has_matrices:
            raise two_readings(term, "write `\\det(X)` or `\\operatorname{abs}(X)`")
        value = self.value(term.args[0])
        if value.axes and value.kind is not Kind.NUMBER and self.usage.roles[term] is Role.SCALAR:
            raise two_readings(term, "write `\\|a\\|` for the length of a vector")
        return Value(call(term, "abs", value.piece), value.axes, value.kind)

    def _norm(self, term: Term) -> Value:
        inner, *orders = term.args
        value = self.value(inner)
        word = orders[0].value if orders and orders[0].type in ("name", "bold", "number") else ""
        order: list[Piece] = []
        if orders and orders[0].type == "tuple":
            hint = "write `mixed_norm(X, p, q)` for the q-norm of the rows' p-norms, or use sums"
            raise two_readings(term, hint)
        if word in _ORDERS:
            order = [Piece(orders[0], (_ORDERS[word],))]
        elif orders and is_matrix(orders[0]):
            square = self.form(value, self._values(orders), value, term)
            return square._replace(piece=call(term, "sqrt", square.piece))
        elif word in ("1", "inf") and is_matrix(inner):
            hint = (
                f"write `vector_norm(X, {word})` over the entries, or `norm(X, {word})` if induced"
            )
            raise two_readings(term, hint)
        elif orders:
            order = self._fixed(term, orders)
        elif is_matrix(inner):
            self.notes.append(
                f"`{term.typed:.60}` is the Frobenius norm; `_2` gives the spectral one"
            )
        if not value.axes:
            return Value(call(term, "norm", value.piece, *order))
        if value.kind is Kind.NUMBER:
            return Value(call(term, "abs", value.piece), value.axes)
        if value.kind is Kind.OUTER:
            raise unwritable(term)
        return Value(call(term, "norm", value.piece, *order, "axis=1"), value.axes)

    def _call(self, term: Term) -> Value:
        name, args = term.value, term.args
        if name in ("log", "ln") and len(args) == 1 and self._is_determinant(args[0]):
            if not self.usage.has_matrices:
                raise two_readings(term, "write `\\log\\det X`, or add `X \\succ 0` or `X: scalar`")
            return Value(call(term, "logdet", *self._fixed(term, args[0].args)))
        if name == "log" and len(args) == 2 and args[1].value in ("2", "10", "e"):
            name, args = f"log{args[1].value}".replace("e", ""), args[:1]
        if not is_entrywise(name, len(args)):
            return Value(call(term, name, *self._fixed(term, args)))
        pieces, whole = self.aligned(self._values(args), term)
        return whole._replace(piece=call(term, name, *pieces))

    def _big(self, term: Term) -> Value:
        operation, indices = term.value
        return self.reduced(operation, indices, self.value(term.args[0]), term)

    def _matrix(self, term: Term) -> Value:
        entries = iter(self._fixed(term, term.args))
        rows = [joined(term, ", ", [next(entries) for _ in range(n)], ATOM) for n in term.value]
        return Value(Piece(term, ("[", joined(term, "; ", rows, ATOM), "]")))

    def _tuple(self, term: Term) -> Value:
        entries = self._fixed(term, term.args)
        return Value(Piece(term, ("[", joined(term, "; ", entries, ATOM), "]")))

    def _compare(self, term: Term) -> Value:
        sides = term.args
        pieces, _ = self.aligned(self._values(sides), term)
        if self.usage.roles[term] is Role.MATRIX and len(sides) == 2 and sides[1].value == "0":
            word = {">>": "psd", "≻": "spd", "<<": "nsd"}.get(term.value[0])
            if word and sides[0].type in ("name", "bold"):
                return Value(Piece(term, (pieces[0], f": {word}")))
        parts: list[str | Piece] = [pieces[0]]
        for sign, piece in zip(term.value, pieces[1:], strict=True):
            if self.usage.roles[term] is not Role.MATRIX:
                sign = _ENTRY_BY_ENTRY.get(sign, sign)
            parts += [f" {'==' if sign == '=' else sign} ", piece]
        return Value(Piece(term, tuple(parts)))

    def _declare(self, term: Term) -> Value:
        return Value(Piece(term, (self.value(term.args[0]).piece, f": {term.value}")))
