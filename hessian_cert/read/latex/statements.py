"""Parses a whole LaTeX text: a formula or a problem, and the clauses around it."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from hessian_cert.errors import InputError, LimitError
from hessian_cert.read.language.terms import Term
from hessian_cert.read.latex.cursor import not_a_clause
from hessian_cert.read.latex.formulas import Formulas
from hessian_cert.read.latex.indices import USUAL, Index, free_letters, read_range, series, walk
from hessian_cert.read.latex.layout import CLAUSE_MARKS, with_breaks
from hessian_cert.read.latex.sets import membership
from hessian_cert.read.latex.tokens import tokenize
from hessian_cert.read.limits import MAX_LATEX_LENGTH

_HEAD = re.compile(r"[A-Za-z]+ (?:_ (?:\w+ |\{ [^{}]*\} ))?(?=\( (?:[^()+-]*)\) = )")
_MAP = re.compile(r"[A-Za-z]+ : (?=[^=]*→ )|dom \w+ = ")
_NAMED_OPTIMUM = re.compile(r"(?:[^\s(]+ ){1,6}?= (?=(?:min|max)(?:imize)? _ )")
_NAMES = ("LETTER", "BOLD", "ACCENT", "DOTS")


@dataclass
class Statements:
    """A clause is a term of the type `compare` or `declare`."""

    question: Term | None = None
    goal: str = ""
    definitions: list[Term] = field(default_factory=list)
    clauses: list[Term] = field(default_factory=list)
    # From `wrt`, else from `\min_x`, else from `f(x) =`.
    wrt: list[Term] = field(default_factory=list)
    # The ranges that were stated for each clause's indices.
    ranges: dict[Term, dict[str, Index]] = field(default_factory=dict)


def parse(text: str, asks: bool) -> Statements:
    """With `asks`, the text holds the question; without, only clauses."""
    tokens = with_breaks(tokenize(text))
    if not tokens:
        raise InputError("the text is empty", hint="give an expression, such as `x \\log x`")
    return _Parser(tokens).run(asks)


def _lowered(tokens: list[Term]) -> set[str]:
    """The letters that may be running indices, since they start a subscript."""
    letters = set(USUAL)
    for before, mark, first, second in zip(
        tokens, tokens[1:], tokens[2:], tokens[3:], strict=False
    ):
        if (
            mark.type == "_"
            and before.type in ("LETTER", "BOLD", "CLOSE")
            and before.value not in "|‖"
        ):
            letters.add(second.value if first.value == "{" else first.value)
    return letters


class _Parser(Formulas):
    def run(self, asks: bool) -> Statements:
        self.found = found = Statements()
        self.arguments: list[Term] = []
        # The ranges that were stated before their clauses.
        self.announced: dict[str, Index] = {}
        self.lowered = _lowered(self.tokens)
        domain: int | None = None
        defining = False
        while self.token.type != "END":
            if self.accept(",") or self.accept(":"):
                continue
            if asks and found.question is None and self._question():
                continue
            if word := self.accept("WORD"):
                defining = word.value == "where" or (defining and word.value == "and")
                if word.value == "wrt":
                    found.wrt = self._names()
                elif word.value.endswith("imize"):
                    raise word.error("a problem has one objective, which comes first")
            elif mapped := self.match(_MAP):
                self.skip(mapped)
                domain = self.position
                membership(self, self.previous)
                if self.accept("ARROW"):
                    membership(self, self.previous)
            elif not self._quantifier():
                self._statement(asks, defining)
            if self.token.type not in (",", "WORD", "END") and not word:
                raise self.unexpected()
        if domain is not None:
            for argument in self.arguments:
                self.position = domain
                found.clauses += membership(self, argument, len(self.arguments) > 1)
        found.wrt = found.wrt or self.arguments
        if asks and found.question is None:
            self._pick_question()
        return found

    def _question(self) -> bool:
        """Read an objective, `f(x) = ...` or `x \\mapsto ...`, if one starts here."""
        found, start = self.found, self.position
        if named := self.match(_NAMED_OPTIMUM):
            self.skip(named)
        if not self._goal():
            self.position = start
        if head := self.match(_HEAD):
            self.skip(head)
            self.take()
            self.arguments = series("list", self._listed(","))
            while self.take().value != "=":
                continue
        elif self.tokens[self.position + (self.token.type != "END")].value == "↦":
            self.arguments = [self.operand()]
            self.take()
        elif not found.goal:
            return False
        found.question = self.sum()
        if found.goal and found.question.type == "name" and self.accept("RELATION", "="):
            found.question = self.sum()
        if self.token.type not in (",", "WORD", "END"):
            raise self.unexpected()
        return True

    def _goal(self) -> bool:
        token = self.token
        if token.type not in ("BIG", "WORD") or token.value[:3] not in ("min", "max"):
            return False
        self.take()
        if token.type == "BIG" and not self._is_objective():
            return False
        self.found.goal = f"{token.value[:3]}imize"
        if self.accept("_"):
            if self.accept("OPEN", "{"):
                while not self.accept("CLOSE", "}"):
                    if not (self.accept(",") or self.accept(":")):
                        self.found.wrt += self._subjects()
            else:
                self.found.wrt = [self.operand()]
        if not self.accept(":"):
            self.accept(",")
        return True

    def _is_objective(self) -> bool:
        """Whether this `\\min` heads a problem, and is not the least of some terms."""
        ahead = self.tokens[self.position :]
        if ahead[0].type == "_":
            inside = ahead[1:2] if ahead[1].value != "{" else ahead[2:5]
            letter = next((each.value for each in inside if each.type in ("LETTER", "BOLD")), "")
            return letter not in self.lowered
        if any(each.value == "subject to" for each in ahead):
            return True
        start = self.position
        if ahead[0].type == "OPEN" and ahead[0].value != "{":
            whole = self.operand()
            self.position = start
            return whole.type != "tuple" and ahead[0].start > self.previous.end
        return True

    def _listed(self, comma: str | None = None) -> list[Term]:
        items = [self.sum()]
        while self.token.type == "," and comma in (None, self.token.value):
            self.take()
            items.append(self.sum())
        return items

    def _names(self) -> list[Term]:
        """The list after `wrt`, up to a name that starts a clause."""
        items = [self.sum()]
        while self.token.value in (",", "and") and self.tokens[self.position + 1].type in _NAMES:
            start, _, item = self.position, self.take(), self.sum()
            if self.token.type in (*CLAUSE_MARKS, ":"):
                self.position = start
                break
            items.append(item)
        return _flat(items)

    def _subjects(self) -> list[Term]:
        """The names under a `\\min`, in `x, y` or `x \\in R^n`. Their clauses are noted."""
        items = _flat(self._listed(","))
        if self.token.type not in CLAUSE_MARKS:
            return items
        shared = all(map(_is_name, items))
        clauses = self._clauses(items if shared else items[-1:])
        self.found.clauses += clauses
        if items[0].type == "number" and clauses[0].type == "compare":
            items = [clauses[0].args[1]]
        return list(filter(_is_name, items))

    def _quantifier(self) -> bool:
        """Read `i = 1, ..., m` or the `i` of `\\forall i`. Earlier clauses get it first."""
        start = self.position
        indices = read_range(self, whole=True)
        if not indices and self.position and self.previous.value == "and":
            indices = read_range(self)
            indices *= all(index.first == 1 for index in indices)
        ended = self.token.type in (",", "WORD", "END")
        if not (indices and ended and all(index.letter in self.lowered for index in indices)):
            self.position = start
            return False
        for index in indices:
            stated = [*self.found.definitions, *self.found.clauses]
            waiting = [each for each in stated if index.letter in free_letters(each)]
            waiting = [
                each for each in waiting if index.letter not in self.found.ranges.get(each, ())
            ]
            for clause in waiting:
                self.found.ranges.setdefault(clause, {})[index.letter] = index
            if not waiting:
                self.announced[index.letter] = index
        return True

    def _statement(self, asks: bool, defining: bool) -> None:
        found, items = self.found, [self.sum()]
        unasked = asks and found.question is None
        if self.token.type not in (*CLAUSE_MARKS, ":") and unasked:
            found.question = items[0]
            for clause in [c for c in found.clauses if _defines(c)]:
                found.clauses.remove(clause)
                found.definitions.append(clause)
            return
        while self.accept(",", ",") or self.accept("WORD", "and"):
            items.append(self.sum())
        items = series("list", items)
        if items[1:] and not all(map(_is_name, items)):
            raise not_a_clause(items[0])
        clauses = self._clauses(items)
        found.ranges.update({clause: dict(self.announced) for clause in clauses})
        if defining and not unasked and len(clauses) == 1 and _defines(clauses[0]):
            name = _defined_name(clauses[0])
            users = [any(t.value == name for t in walk(d.args[1])) for d in found.definitions]
            found.definitions.insert([*users, True].index(True), clauses[0])
        else:
            found.clauses += clauses

    def _clauses(self, subjects: list[Term]) -> list[Term]:
        first = subjects[0]
        self.accept(":")
        if word := self.accept("PROPERTY"):
            return [self.made("declare", word.value, first, [each]) for each in subjects]
        if len(subjects) * (len(self.tokens) - self.position) > 10 * MAX_LATEX_LENGTH:
            raise first.error("too many names share one clause", kind=LimitError)
        member = self.accept("IN")
        start, clauses = self.position, []
        for subject in subjects:
            self.position = start
            clauses += membership(self, subject) if member else [self.comparison(subject)]
        return clauses

    def _pick_question(self) -> None:
        """`L = ...` names the formula; any other comparison is a constraint to be judged."""
        found = self.found
        if not found.clauses or found.clauses[0].type != "compare":
            raise self.tokens[0].error("the text must have a formula, not only clauses")
        found.question = first = found.clauses.pop(0)
        if _defines(first) and first.args[0].type == "name":
            others = [first.args[1], *found.clauses]
            if all(term.value != first.args[0].value for each in others for term in walk(each)):
                found.question = first.args[1]


def _flat(items: list[Term]) -> list[Term]:
    return series(
        "list", [p for each in items for p in (each.args if each.type == "tuple" else [each])]
    )


def _is_name(term: Term) -> bool:
    return term.type in ("name", "bold", "sub") or (term.type == "big" and term.value[0] == "list")


def _defined_name(clause: Term) -> str:
    left = clause.args[0]
    head = left.args[0] if left.type == "sub" else left
    return head.value if head.type in ("name", "bold") else ""


def _defines(clause: Term) -> bool:
    return clause.type == "compare" and clause.value == ["="] and bool(_defined_name(clause))
