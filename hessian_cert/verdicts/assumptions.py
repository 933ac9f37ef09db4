"""The hint that names a missing assumption."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

from hessian_cert.expr.algebra import ONE, const, neg, shift, sub, symbol
from hessian_cert.expr.conditions import IS_ZERO, NONNEGATIVE, NONZERO, PD, POSITIVE, PSD, Condition
from hessian_cert.expr.node import SYMBOL, Node, symbols_in, walk
from hessian_cert.expr.numbers import Rational
from hessian_cert.expr.printing import show_condition
from hessian_cert.verdicts.trial import WORDS, Trial

_MAX_SYMBOLS = 12
_MAX_PAIRED = 10
_MAX_PLANES = 3
_ROUND_VALUES: tuple[Rational, ...] = (
    -4,
    -3,
    -2,
    -1,
    Fraction(-1, 2),
    0,
    Fraction(1, 2),
    1,
    2,
    3,
    4,
)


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
    fixed = sum(not each.varies for each in symbols)
    choices[fixed:fixed] = _sides(trial)
    chosen = _sufficient(trial, [choice for choice in choices if choice])
    if chosen:
        link = "for" if all(assumption.about.varies for assumption in chosen) else "if"
        yield f"{WORDS[trial.sign]} {link} {', '.join(assumption.text for assumption in chosen)}"


def parameter_range(trial: Trial) -> Iterator[str]:
    """For one scalar parameter: the widest run of round values at which it is proved."""
    symbols = symbols_in(trial.function.node)
    free = [s for s in symbols if not s.varies and s.data.name not in trial.problem.data]
    if len(free) != 1 or not free[0].is_scalar:
        return
    (node,), name = free, free[0].data.name
    good = [value for value in _ROUND_VALUES if trial.proves(replacing={node: const(value)})]
    if len(good) < 2:
        return
    low, high = (
        Condition(NONNEGATIVE, n) for n in (shift(node, -good[0]), shift(neg(node), good[-1]))
    )
    first, last = (f"{float(value):g}" for value in (good[0], good[-1]))
    options = [(f"{name} >= {first}", (low,))] if good[-1] == _ROUND_VALUES[-1] else []
    options += [(f"{name} <= {last}", (high,))] if good[0] == _ROUND_VALUES[0] else []
    for text, conditions in [*options, (f"{first} <= {name} <= {last}", (low, high))]:
        chosen = [Assumption(text, node, conditions)]
        if _works(trial, chosen) and _leaves_room(trial, chosen):
            yield f"{WORDS[trial.sign]} if {text}"
            return


def _sides(trial: Trial) -> list[list[Assumption]]:
    """For each plane that splits the domain, its two sides."""
    planes = [
        node
        for relation, node in trial.function.conditions
        if relation == NONZERO and node.degree == 1 and node.op != SYMBOL
    ]
    choices = []
    for plane in planes[:_MAX_PLANES]:
        sides = [Condition(POSITIVE, side) for side in (plane, neg(plane))]
        choices.append([Assumption(show_condition(side), plane, (side,)) for side in sides])
    return [[side for side in choice if _leaves_room(trial, [side])] for choice in choices]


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
