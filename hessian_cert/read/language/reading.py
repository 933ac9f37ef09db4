"""One reading of an outline: from terms to the statements and the assumptions of a problem."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from hessian_cert.errors import ShapeError, UndefinedError
from hessian_cert.expr import conditions as relations
from hessian_cert.expr.algebra import neg
from hessian_cert.expr.conditions import Condition, condition
from hessian_cert.expr.numbers import Rational
from hessian_cert.expr.problem import Declaration, Role
from hessian_cert.expr.shapes import Dim
from hessian_cert.read.claims_on_data import judged_on_data
from hessian_cert.read.language import habits, operators
from hessian_cert.read.language.building import Builder, constant_truth
from hessian_cert.read.language.calls import VISITORS
from hessian_cert.read.language.inference import Choice, infer
from hessian_cert.read.language.names import Names, suggestion
from hessian_cert.read.language.outline import MATRIX_PROPERTIES, Comparison, Outline, Typing
from hessian_cert.read.language.positions import Positions
from hessian_cert.read.language.resolving import Resolver
from hessian_cert.read.language.shape_rules import Options
from hessian_cert.read.language.steps import COLUMN, MATRIX, ROW, SCALAR_KIND, Step
from hessian_cert.read.language.surprises import surprises
from hessian_cert.read.language.terms import Term, phrase
from hessian_cert.read.language.usage import scalar_places, symmetric_with
from hessian_cert.read.model import Statement

_ROLES = {"<": Role.AT_MOST, "<=": Role.AT_MOST, ">": Role.AT_LEAST, ">=": Role.AT_LEAST}
_ROLES["=="] = Role.EQUAL
# What a clause says of its subject, or of `left - right`: the relation, and whether negated.
_MEANINGS = {
    ">": (relations.POSITIVE, False),
    ">=": (relations.NONNEGATIVE, False),
    "<": (relations.POSITIVE, True),
    "<=": (relations.NONNEGATIVE, True),
    "==": (relations.IS_ZERO, False),
    "!=": (relations.NONZERO, False),
    ">>": (relations.PSD, False),
    "<<": (relations.PSD, True),
    "≻": (relations.PD, False),
    "≺": (relations.PD, True),
    "psd": (relations.PSD, False),
    "nsd": (relations.PSD, True),
    "spd": (relations.PD, False),
    "symmetric": (relations.SYMMETRIC, False),
    "invertible": (relations.INVERTIBLE, False),
    "integer": (relations.INTEGER, False),
}


class Reading:
    def __init__(
        self,
        outline: Outline,
        scalars: Mapping[str, Rational],
        arrays: Mapping[str, Any],
        given: Mapping[str, Declaration] | None = None,
    ) -> None:
        self.outline = outline
        self.names = names = Names(scalars, arrays, given)
        self.resolver = resolver = Resolver(outline, names, VISITORS)
        # The assumptions for display.
        self.stated: list[str] = []
        dims = [self._sizes(each) for each in outline.typings]
        self.root = resolver.step(outline.expression) if outline.expression else None
        objective = list(names.steps)
        self._compared = [self._compare(each) for each in outline.comparisons if each.constrains]
        asked = list(names.steps)
        self._compared += [self._compare(c) for c in outline.comparisons if not c.constrains]
        used = list(names.steps)
        self._properties = [
            (each, self._declare(each, sizes))
            for each, sizes in zip(outline.typings, dims, strict=True)
        ]
        self._check_names(asked, used)
        names.close(outline.wrt, asked)
        leaves = [*names.steps.values(), *[each.step for each in resolver.directions]]
        scalar = self.root if given is None else None
        try:
            infer([*leaves, *resolver.steps], self._choices(objective), scalar, names.sizes)
            self._guess_symmetry()
            names.make_symbols()
            self.builder = Builder(names.sizes, names.integers(), names.declared("spd"))
            self.builder.build([*names.steps.values(), *resolver.steps])
        except ShapeError as error:
            raise names.with_data_shapes(error) from None
        for note in surprises(resolver, self._compared, used[len(asked) :]):
            self.builder.note(note)

    def _compare(self, comparison: Comparison) -> tuple[Comparison, Step]:
        left, sign, right, clause, _ = comparison
        sides = self.resolver.step(left), self.resolver.step(right)
        if sign in operators.MATRIX_ORDERS:
            self.resolver.symmetric_hints.update(sides)
        term = phrase("compare", None, left, right, ()) if clause.type == "compare" else clause
        return comparison, self.resolver.add(term, operators.COMPARISON, sides, sign)

    def _sizes(self, typing: Typing) -> list[Dim]:
        if not typing.sizes:
            return []
        positions = Positions(self.resolver, [])
        dims = [
            self.names.sizes.fresh()
            if each.type == "slice" and not each.args
            else positions.size(each)
            for each in typing.sizes
        ]
        if positions.operands:
            raise typing.clause.error("a declared size is a number or a name, such as `n`")
        return dims

    def _declare(self, typing: Typing, dims: list[Dim]) -> Step:
        subject, resolver = typing.subject, self.resolver
        if subject.type == "NAME" and not resolver.is_defined(subject.value):
            self.names.declare(typing, dims)
            return self.names.step(subject)
        if typing.sizes or typing.word not in _MEANINGS:
            raise subject.error(f"{subject.quoted} has the shape that its formula gives it")
        step = resolver.step(subject)
        if typing.word == "integer":
            return step
        return resolver.add(subject, operators.SQUARE, [step], Options(typing.word))

    def _check_names(self, asked: list[str], used: list[str]) -> None:
        names, resolver, wrt = self.names, self.resolver, self.outline.wrt
        occurring = set(used if {term.value for term in wrt}.intersection(asked) else asked)
        for term in wrt:
            if resolver.is_defined(term.value):
                raise term.error(f"{term.quoted} has a definition, so it cannot be a variable")
            if term.value not in occurring:
                hint = suggestion(term.value, asked)
                raise term.error(
                    f"the variable {term.quoted} does not occur in the expression", hint
                )
        for name, _ in self.outline.definitions:
            if name.value in names.scalars or name.value in names.arrays:
                raise name.error(f"{name.quoted} has both a definition and data")
        self._check_run_together()

    def _check_run_together(self) -> None:
        """Refuse an undeclared name that looks like a product of others: `2xy`, `Ax - b`."""
        steps, glued = self.names.steps, {term.value for term in self.resolver.glued}
        for name, step in steps.items():
            if len(name) == 1 or name in self.resolver.declared:
                continue
            if meant := habits.run_together(name, steps, name in glued):
                hint = f"write `{meant:.60}`, or declare the name: `{name:.40}: scalar`"
                raise step.term.error(f"{step.term.quoted} has two readings", hint)

    def _choices(self, objective: list[str]) -> list[Choice]:
        """A name in comparisons only is an array where it must be, or where that costs nothing."""
        names = self.names
        if all(step.shape for step in names.steps.values()):
            return self.resolver.directions
        factors = [n for n in names.steps if n[0].isupper() and n in self.resolver.factors]
        early = dict.fromkeys(objective + factors)
        first = names.choices(objective, self.resolver.transposed) + names.choices(
            list(early)[len(objective) :]
        )
        compared = [Choice(step, (SCALAR_KIND, COLUMN, ROW, MATRIX)) for _, step in self._compared]
        last = names.choices([name for name in names.steps if name not in early])
        places = scalar_places(self.resolver.steps, names)
        return places + first + compared + last + self.resolver.directions

    def _guess_symmetry(self) -> None:
        names = self.names
        for step in symmetric_with(self.resolver.symmetric_hints):
            name = step.term.value if step.term.type == "NAME" else None
            if name and names.steps.get(name) is step and name not in names.words:
                names.symmetric.add(name)

    def _constrains(self, comparison: Comparison, step: Step) -> bool:
        if not comparison.constrains:
            return False
        if not self.outline.goal and comparison.sign not in _ROLES:
            hint = "a constraint compares with <=, >= or ==; state anything else in a clause"
            raise step.term.error(f"cannot judge a constraint with `{comparison.sign}`", hint)
        varies = step.node.varies or any(c.node.varies for c in self.builder.needs(step))
        return not self.outline.goal or (varies and comparison.sign in _ROLES)

    def statements(self) -> list[Statement]:
        found, needs = [], self.builder.needs
        if self.root is not None and self.outline.expression is not None:
            role = Role(self.outline.goal or "expression")
            label = self.outline.expression.typed
            found.append(Statement(self.root.node, role, needs(self.root), label))
        for each, step in self._compared:
            if self._constrains(each, step):
                strict = each.sign in ("<", ">")
                found.append(
                    Statement(step.node, _ROLES[each.sign], needs(step), each.label, strict)
                )
        return found

    def assumptions(self) -> list[Condition]:
        """Conditions on sizes, declared properties, then comparisons, each after what it needs."""
        found = self.builder.size_conditions
        for typing, step in self._properties:
            if typing.word in _MEANINGS:
                found += self._assume(typing.word, step, typing.clause)
                shown = typing.word in MATRIX_PROPERTIES[:-1] and not step.args
                if self.names.given is not None or not (shown or typing.word == "integer"):
                    self.stated.append(typing.clause.typed)
        for comparison, step in self._compared:
            if not self._constrains(comparison, step):
                found += self._assume(comparison.sign, step, step.term)
                self.stated.append(comparison.clause.typed)
        self.stated = list(dict.fromkeys(self.stated))
        return found

    def _assume(self, word: str, step: Step, clause: Term) -> Iterable[Condition]:
        relation, negated = _MEANINGS[word]
        stated = condition(relation, neg(step.node) if negated else step.node)
        truth = constant_truth(stated)
        if truth is False:
            message = f"the domain is empty, since {clause.quoted} never holds"
            raise clause.error(message, kind=UndefinedError)
        if truth is None and self.names.arrays:
            verdict = judged_on_data(stated, self.names.arrays)
            if verdict == "false":
                raise clause.error(f"{clause.quoted} is false of the data")
            if verdict == "unchecked":
                self.builder.note(f"{clause.quoted} is not assumed: the data speaks for itself")
                truth = True
        return (*self.builder.needs(step), *([] if truth else [stated]))

    def question(self) -> str:
        """The text without its clauses and comments, on one line."""
        outline, resolver = self.outline, self.resolver
        used = sorted(resolver.used_definitions.keys() | resolver.size_definitions)
        parts = [" = ".join(term.typed for term in outline.definitions[i]) for i in used]
        constraints = [c.clause for c, step in self._compared if self._constrains(c, step)]
        limits = ", ".join(clause.typed for clause in dict.fromkeys(constraints))
        if outline.expression is None:
            return "; ".join([*parts, limits])
        objective = f"{outline.goal} {outline.expression.typed}".strip()
        return "; ".join([*parts, f"{objective} subject to {limits}" if limits else objective])
