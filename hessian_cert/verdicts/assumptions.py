"""The hint that names a missing assumption."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from hessian_cert.expr.algebra import ONE, neg, sub, symbol
from hessian_cert.expr.conditions import IS_ZERO, NONNEGATIVE, PD, POSITIVE, PSD, Condition
from hessian_cert.expr.node import Node, symbols_in, walk
from hessian_cert.verdicts.trial import WORDS, Trial

_MAX_SYMBOLS = 12
_MAX_PAIRED = 10


class Assumption(NamedTuple):
    text: str
    about: Node
    conditions: tuple[Condition, ...]


def missing_assumptions(trial: Trial) -> Iterator[str]:
    symbols = [s for s in symbols_in(trial.function.node) if s.data.name not in trial.problem.data]
    symbols = sorted(symbols, key=lambda each: each.varies)[:_MAX_SYMBOLS]
    exponents = [n.args[1] for n in walk(trial.function.node) if n.op in ("pow", "integer_pow")]
    in_exponents = set(symbols_in(*exponents))
    choices = [
        [a for a in _candidates(each, each in in_exponents) if _is_news(trial, a)]
        for each in symbols
    ]
    chosen = _sufficient(trial, [choice for choice in choices if choice])
    if chosen:
        link = "for" if all(assumption.about.varies for assumption in chosen) else "if"
        yield f"{WORDS[trial.sign]} {link} {', '.join(assumption.text for assumption in chosen)}"


def _sufficient(trial: Trial, choices: list[list[Assumption]]) -> Sequence[Assumption]:
    """`choices` has the candidates for each symbol, the likeliest first. Parameters are preferred
    to variables, since a condition on those shrinks the domain."""
    on_parameters = [choice for choice in choices if not choice[0].about.varies]
    for group in (on_parameters, choices) if choices != on_parameters else (choices,):
        likeliest = [choice[0] for choice in group]
        if likeliest and _works(trial, likeliest):
            return _fewest(trial, likeliest)
        for choice in group:
            for candidate in choice:
                if _works(trial, [candidate]):
                    return [candidate]
    for pair in combinations([each for choice in choices for each in choice][:_MAX_PAIRED], 2):
        if pair[0].about is not pair[1].about and _works(trial, pair):
            return pair
    return ()


def _fewest(trial: Trial, chosen: list[Assumption]) -> list[Assumption]:
    for assumption in chosen[::-1]:
        rest = [other for other in chosen if other is not assumption]
        if rest and _works(trial, rest):
            chosen = rest
    return chosen


def _candidates(node: Node, is_exponent: bool) -> Iterator[Assumption]:
    name = node.data.name

    def stating(text: str, relation: str, *nodes: Node) -> Assumption:
        return Assumption(text, node, tuple(Condition(relation, each) for each in nodes))

    if not node.is_scalar and node.shape[0] == node.shape[1]:
        if not node.varies:
            yield stating(f"{name}: psd", PSD, node)
        yield stating(f"{name}: spd", PD, node)
        yield stating(f"{name}: nsd", PSD, neg(node))
        return
    if is_exponent and not node.varies:
        yield stating(f"{name} >= 1", NONNEGATIVE, sub(node, ONE))
        yield stating(f"0 < {name} < 1", POSITIVE, node, sub(ONE, node))
    yield stating(f"{name} >= 0", NONNEGATIVE, node)
    yield stating(f"{name} > 0", POSITIVE, node)
    yield stating(f"{name} <= 0", NONNEGATIVE, neg(node))
    yield stating(f"{name} < 0", POSITIVE, neg(node))
    if not node.varies and not is_exponent and node.is_scalar:
        yield stating(f"{name} >= 1", NONNEGATIVE, sub(node, ONE))


def _is_news(trial: Trial, assumption: Assumption) -> bool:
    """Whether it is not stated already, and leaves room."""
    stated = trial.function.conditions
    if all(c in stated or _strict(c) in stated for c in assumption.conditions):
        return False
    (first, *_), about = assumption.conditions, assumption.about
    admits_zero = about.varies and first.relation == NONNEGATIVE
    if admits_zero and not trial.has_point([Condition(IS_ZERO, about)], [0]):
        # With a hole at zero, the strict form says the same more clearly.
        return False
    return _leaves_room(trial, [assumption])


def _leaves_room(trial: Trial, chosen: Sequence[Assumption]) -> bool:
    """Strictly: with `c <= 0` stated, `c >= 0` would be a hint about the single value 0."""
    return trial.has_point([_strict(c) for assumption in chosen for c in assumption.conditions])


def _strict(condition: Condition) -> Condition:
    relation = {NONNEGATIVE: POSITIVE, PSD: PD}.get(condition.relation, condition.relation)
    return Condition(relation, condition.node)


def _works(trial: Trial, chosen: Sequence[Assumption]) -> bool:
    conditions = [condition for assumption in chosen for condition in assumption.conditions]
    # A matrix property makes its name symmetric, as it does when the user states it.
    symmetric = {
        node: symbol(node.data.name, node.shape, variable=node.varies, symmetric=True)
        for _, node, (first, *_) in chosen
        if first.relation in (PD, PSD)
    }
    proof = trial.proves(conditions, replacing=symmetric)
    return proof is not None and (len(chosen) == 1 or _leaves_room(trial, chosen))
