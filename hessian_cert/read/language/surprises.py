"""Notes on a reading that is valid, but may not be what the user meant."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from hessian_cert.expr.shapes import SCALAR
from hessian_cert.read.language.names import Names
from hessian_cert.read.language.operators import SUM
from hessian_cert.read.language.outline import Comparison
from hessian_cert.read.language.resolving import Resolver
from hessian_cert.read.language.shape_rules import Options
from hessian_cert.read.language.steps import Step
from hessian_cert.read.language.terms import quote

_SUMMING = frozenset({"sum", "mean", "norm", "logsumexp", "sum_squares", "max", "min", "prod"})
_ENTRYWISE = "`.*` and `./` work entry by entry, and `x: vector` declares a vector"


def surprises(
    resolver: Resolver, compared: Sequence[tuple[Comparison, Step]], in_clauses_only: Sequence[str]
) -> Iterator[str]:
    names = resolver.names
    for position, (defined, _) in enumerate(resolver.definitions):
        if position not in resolver.used_definitions and position not in resolver.size_definitions:
            yield f"the definition of {defined.quoted} is not used"
            break
    for step in resolver.steps:
        if _sums(step) and step.args[0].shape == SCALAR and not _sums(step.args[0]):
            if step.args[0].node.varies:
                yield f"{step.term.quoted} was read with a scalar inside: {_ENTRYWISE}"
                break
        elif step.options == "*" and (name := _scales_in_numpy(step, names)):
            yield f"{quote(name)} was read as a scalar, since `*` is a matrix product: {_ENTRYWISE}"
            break
    for comparison, step in compared:
        if _looks_like_definiteness(comparison, step.args[0]):
            hint = f"`{comparison.left.typed}: psd` or `spd` states definiteness"
            yield f"{comparison.clause.quoted} is about each entry: {hint}"
    for name in in_clauses_only if names.given is None else ():
        if name.swapcase() in names.variables:
            yield f"{quote(name)} and {quote(name.swapcase())} are different names"


def _sums(step: Step) -> bool:
    return isinstance(step.options, Options) and step.options.name in _SUMMING


def _scales_in_numpy(product: Step, names: Names) -> str:
    """The undeclared name that scales a vector here, in a text that is written for NumPy."""
    text, start = product.term.text, product.term.start
    if product.shape == SCALAR or "np." not in text[max(0, start - 80) : start]:
        return ""
    factors = [step.args[0] if step.operation is SUM else step for step in product.args]
    scalars = [f.term.value for f in factors if f.term.type == "NAME" and f.shape == SCALAR]
    return next((name for name in scalars if name in names.steps and name not in names.words), "")


def _looks_like_definiteness(comparison: Comparison, left: Step) -> bool:
    if comparison.sign not in (">", ">=") or comparison.right.value != 0 or left.args:
        return False
    rows, columns = left.node.shape
    return rows == columns != 1 and not left.node.varies
