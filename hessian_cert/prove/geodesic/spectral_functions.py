"""Any function of the eigenvalues of one matrix, as a Euclidean question about their logarithms."""

from __future__ import annotations

from collections.abc import Iterator

from hessian_cert.calculus import gradient, smoothness
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import scale, split_coefficient, symbol
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.conditions import IS_ZERO, NONNEGATIVE, PD, POSITIVE, PSD, Condition
from hessian_cert.expr.matrices import total
from hessian_cert.expr.node import Node, walk
from hessian_cert.expr.transform import natural_domain
from hessian_cert.prove.claims import Claim, curved_function, holds, nonnegative, positive, signed
from hessian_cert.prove.context import Context
from hessian_cert.prove.curvature.abstraction import parameter_conditions
from hessian_cert.prove.curvature.dcp import SIGNS
from hessian_cert.prove.geodesic.chains import is_square
from hessian_cert.prove.geodesic.claims import G_CURVED, LOG_G_CURVED, sign_of, spectrum
from hessian_cert.prove.geodesic.eigenvalues import EigenvalueForm, candidate_bases
from hessian_cert.prove.geodesic.geometry import has_definite_variable
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic

_MAX_BASES = 3
_RISING_REDUCTIONS = ("max", "min", "sum_largest")
_NORMS = ("norm", "norm_inf")
# What a condition says of the image of its node. That of a matrix holds its eigenvalues.
_OF_SCALARS = {relation: relation for relation in (POSITIVE, NONNEGATIVE, IS_ZERO)}
_OF_MATRICES = {PD: POSITIVE, PSD: NONNEGATIVE}


@rule(
    "log-spectral-function",
    *G_CURVED,
    *LOG_G_CURVED,
    reason="it is a symmetric {curved} function of the logarithms of the eigenvalues",
)
def spectral_function(claim: Claim, base: Node, slope: int, singular: int) -> Premises:
    """A symmetric convex function `g` is Schur convex, and the logarithms `u` of the eigenvalues at
    `m` are majorised by the mean of those at the ends. With only one of the two spectrum claims
    they are weakly majorised, and `g` must rise (`slope` 1) or fall (-1) in each of them.

    With `singular`, eigenvalues may be zero. Raising them to a small positive number keeps the weak
    majorisation, so if `g` is defined for all `u`, the claim follows in the limit."""
    node, sign, context = claim.node, sign_of(claim), claim.context
    if not node.is_scalar or base.is_scalar or not is_square(base) or slope not in (0, *SIGNS):
        return None
    if base not in candidate_bases(node):
        return None
    logs = symbol(next(context.fresh_names(node, stems="u")), (base.shape[0], 1), variable=True)
    form = EigenvalueForm(base, logs)
    function = form.image(node)
    if function is None or any(n.op == "pow" and n.args[1].varies for n in walk(function)):
        return None
    premises = [spectrum(side, base, context) for side in ((slope,) if slope else SIGNS)]
    conditions = natural_domain(function)
    if singular:
        lemma = _lemma(context, [], function)
        premises += [holds(condition, lemma) for condition in conditions]
    else:
        premises += [holds(Condition(PD, base), context)] if slope > 0 else []
        lemma = _lemma(context, [*conditions, *_carried(form, base, context)], function)
    if claim.kind in LOG_G_CURVED:
        premises.append(positive(function, lemma))
    curved = apply("log", function) if claim.kind in LOG_G_CURVED else function
    premises.append(curved_function(sign, curved, lemma))
    return premises + (_rising(scale(sign * slope, function), logs, lemma) if slope else [])


def _lemma(context: Context, conditions: list[Condition], function: Node) -> Context:
    return context.setting.context(
        [*parameter_conditions(context, conditions, function), *conditions]
    )


def _carried(form: EigenvalueForm, base: Node, context: Context) -> Iterator[Condition]:
    """The conditions of the context that speak of the eigenvalues alone."""
    for relation, node in context.about(base):
        of_image = (_OF_SCALARS if node.is_scalar else _OF_MATRICES).get(relation)
        if of_image and node.varies and node is not base and (image := form.image(node)):
            yield from (*natural_domain(image), Condition(of_image, image))


def _rising(function: Node, logs: Node, lemma: Context) -> list[Claim]:
    """That the function rises in each entry. A maximum or a norm rises if what is under it does,
    which for an entrywise function of `logs` its sum shows."""
    coefficient, core = split_coefficient(function)
    premises = []
    if core.op in (*_RISING_REDUCTIONS, *_NORMS) and _is_entrywise(core.args[0]):
        premises += [nonnegative(core.args[0], lemma)] if core.op in _NORMS else []
        function = scale(coefficient, total(core.args[0]))
    premises += [holds(condition, lemma) for condition in smoothness(function)]
    return [*premises, signed(1, gradient(function, logs), lemma)]


def _is_entrywise(values: Node) -> bool:
    return not any(node.varies and node.is_scalar for node in walk(values))


def _propose(claim: Claim, search: Search) -> Iterator[Move]:
    node, context = claim.node, claim.context
    if not node.is_scalar or not has_definite_variable(node, context):
        return
    if node.op == ops.ADD and len(node.args) == 1 and claim.kind in G_CURVED:
        return
    logs_name = next(context.fresh_names(node, stems="u"))
    tried = 0
    for base in candidate_bases(node):
        logs = symbol(logs_name, (base.shape[0], 1), variable=True)
        if tried == _MAX_BASES or EigenvalueForm(base, logs).image(node) is None:
            continue
        tried += 1
        top, bottom = (search.holds(spectrum(side, base, context), 1) for side in SIGNS)
        if top and bottom:
            yield spectral_function(base, 0, 0)
        elif top:
            yield from (spectral_function(base, 1, singular) for singular in (0, 1))
        elif bottom:
            yield spectral_function(base, -1, 0)


TACTICS = (Tactic((*G_CURVED, *LOG_G_CURVED), _propose, needs=1),)
