"""Sorts the statements of a text into definitions, the question, and its clauses."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from hessian_cert.errors import InputError
from hessian_cert.read.language.terms import Term, phrase

_SYNONYMS = {
    "pd": "spd",
    "int": "integer",
    "real": "scalar",
    "sym": "symmetric",
    "nonneg": "nonnegative",
    "nonpos": "nonpositive",
}
_SIGNS = {"positive": ">", "nonnegative": ">=", "negative": "<", "nonpositive": "<="}
MATRIX_PROPERTIES = ("symmetric", "psd", "nsd", "spd", "invertible")
# The numbers of sizes that each word takes.
_SIZE_COUNTS = {
    "scalar": (0,),
    "integer": (0,),
    "vector": (0, 1),
    "matrix": (0, 2),
    **dict.fromkeys(MATRIX_PROPERTIES, (0, 1, 2)),
}


class Typing(NamedTuple):
    """A clause such as `X: spd(n)`."""

    subject: Term
    word: str
    sizes: Sequence[Term]
    clause: Term


class Comparison(NamedTuple):
    left: Term
    sign: str
    right: Term
    clause: Term
    # Part of the question, as opposed to an assumption.
    constrains: bool

    @property
    def label(self) -> str:
        if self.clause.type == "compare" and len(self.clause.args) == 2:
            return self.clause.typed
        return f"{self.left.typed or 0} {self.sign} {self.right.typed or 0}"


class Outline:
    def __init__(self) -> None:
        self.definitions: list[tuple[Term, Term]] = []
        # The expression or the objective; None if the question is a constraint.
        self.expression: Term | None = None
        # "", "minimize" or "maximize".
        self.goal = ""
        self.comparisons: list[Comparison] = []
        self.typings: list[Typing] = []
        self.wrt: list[Term] = []

    def read_question(self, statements: list[Term]) -> None:
        """Take the statements of a whole text."""
        position = 0
        while position < len(statements) and _defines(statements[position]):
            name, body = statements[position].args
            self.definitions.append((name, body))
            position += 1
        if position == len(statements) or not _can_ask(statements[position]):
            raise self._no_question(statements, position)
        question = statements[position]
        if question.type == "headed":
            self.goal, question = question.value, question.args[0]
        parameters: Sequence[Term] = ()
        if _defines_function(question) or (self.goal and _defines(question)):
            parameters, question = question.args[0].args, question.args[1]
        if question.type == "compare" and not self.goal:
            self._compare(question, constrains=True)
        elif question.type in ("compare", "declaration", "membership"):
            raise question.error(f"`{self.goal}` takes an expression", "add `subject to` after it")
        else:
            self.expression = question
        self.read_clauses(statements[position + 1 :], constrains=bool(self.goal))
        self.wrt = self.wrt or list(parameters)

    def _no_question(self, statements: list[Term], position: int) -> InputError:
        if not statements:
            return InputError("the text is empty", hint="give an expression, such as `x*log(x)`")
        if not position:
            return statements[0].error("the text must start with the expression, before any clause")
        name = self.definitions[-1][0].quoted
        hint = f"add {name} on a line of its own to ask about it, or write `==` for a constraint"
        return statements[position - 1].error("no expression follows this definition", hint)

    def read_clauses(self, statements: list[Term], constrains: bool = False) -> None:
        # Bare names continue `wrt x, y`, or share the next clause as in `x, y > 0`.
        listing = False
        waiting: list[Term] = []
        for clause in statements:
            if clause.type == "headed" and clause.value == "wrt":
                self.wrt += _names(clause.args[0])
                listing = True
                continue
            if clause.type == "headed":
                if clause.value != "subject to":
                    raise clause.error("a problem has one objective, which comes first")
                clause, listing = clause.args[0], False
            if clause.type == "NAME":
                (self.wrt if listing else waiting).append(clause)
                continue
            self._clause(clause, constrains)
            for name in waiting:
                if clause.args[0].type != "NAME":
                    raise _not_a_clause(name)
                shared = phrase(clause.type, clause.value, name, clause, [name, *clause.args[1:]])
                self._clause(shared, constrains)
            listing, waiting = False, []
        if waiting:
            raise _not_a_clause(waiting[0])

    def _clause(self, clause: Term, constrains: bool) -> None:
        if clause.type == "compare":
            self._compare(clause, constrains)
        elif clause.type == "declaration":
            self._declare(clause, constrains)
        elif clause.type == "membership":
            self._member(clause, constrains)
        else:
            raise _not_a_clause(clause)

    def _compare(self, clause: Term, constrains: bool) -> None:
        for left, sign, right in zip(clause.args, clause.value[1:], clause.args[1:], strict=False):
            self._add(left, "==" if sign == "=" else sign, right, clause, constrains)

    def _add(self, left: Term, sign: str, right: Term, clause: Term, constrains: bool) -> None:
        low, high = (left, right) if sign in ("<", "<=") else (right, left)
        unbounded = _is_infinite(high) or (low.value == [-1] and _is_infinite(low.args[0]))
        optional = bool(self.expression or self.comparisons) or not constrains
        if not (optional and unbounded and sign in ("<", "<=", ">", ">=")):
            self.comparisons.append(Comparison(left, sign, right, clause, constrains))

    def _declare(self, clause: Term, constrains: bool) -> None:
        subject, kind = clause.args
        head = kind.value if kind.type == "call" else kind
        word = head.value.lower() if head.type == "NAME" else ""
        word = _SYNONYMS.get(word, word)
        if word in _SIGNS and not kind.args:
            zero = Term("NUMBER", 0, kind.text, kind.end, kind.end)
            return self._add(subject, _SIGNS[word], zero, clause, constrains)
        if word not in _SIZE_COUNTS:
            hint = f"use one of {', '.join(_SIZE_COUNTS)}"
            raise head.error(f"unknown kind of value {head.quoted}", hint)
        if len(kind.args) not in _SIZE_COUNTS[word]:
            example = {"vector": "(n)", "matrix": "(m, n)", "scalar": "", "integer": ""}
            hint = f"write `{word}{example.get(word, '(n)')}`"
            raise kind.error(f"wrong number of sizes for `{word}`", hint)
        return self.typings.append(Typing(subject, word, kind.args, clause))

    def _member(self, clause: Term, constrains: bool) -> None:
        subject, where = clause.args
        reals = where.args[0] if where.type == "power" else where
        if where.type in ("matrix", "tuple") and len(where.args) == 2:
            sign = "<=" if where.type == "matrix" else "<"
            self._add(where.args[0], sign, subject, clause, constrains)
            self._add(subject, sign, where.args[1], clause, constrains)
        elif reals.type == "NAME" and reals.value == "R":
            sizes = where.args[1:]
            sizes = sizes[0].args if sizes and sizes[0].type == "multiply" else sizes
            word = ("scalar", "vector", "matrix")[min(2, len(sizes))]
            self.typings.append(Typing(subject, word, sizes[:2], clause))
            if len(sizes) > 2:
                raise where.error("an array has at most two sizes")
        else:
            raise where.error("unknown set", "use `[a, b]`, `(a, b)`, `R`, `R^n` or `R^(m*n)`")


def _is_infinite(term: Term) -> bool:
    return term.type == "NAME" and term.value.rpartition(".")[2] == "inf"


def _defines(statement: Term) -> bool:
    if statement.type != "compare" or statement.value != [None, "="]:
        return False
    return statement.args[0].type == "NAME"


def _defines_function(statement: Term) -> bool:
    """Whether this is `f(x, y) = ...`."""
    if statement.type != "compare" or statement.value != [None, "="]:
        return False
    head = statement.args[0]
    if head.type != "call" or len(head.value.value) > 1 or not head.args:
        return False
    return all(arg.type == "NAME" for arg in head.args)


def _can_ask(statement: Term) -> bool:
    if statement.type == "headed":
        return statement.value in ("minimize", "maximize")
    return statement.type not in ("declaration", "membership")


def _names(term: Term) -> Sequence[Term]:
    side_by_side = term.type == "multiply" and not any(term.value[1:])
    names = term.args if side_by_side or term.type in ("tuple", "matrix") else [term]
    if not names or any(name.type != "NAME" for name in names):
        raise term.error("`wrt` takes names", "write `wrt x, y`, and state anything else apart")
    return names


def _not_a_clause(term: Term) -> InputError:
    hint = "after the one expression come clauses such as `x > 0`, `x: vector` or `wrt x`"
    return term.error(f"{term.quoted} is not a clause", hint)
