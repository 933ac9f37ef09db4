"""Functions of the eigenvalues of one symmetric matrix, reduced to functions of a vector."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

from hessian_cert.expr import conditions as relations
from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import (
    ZERO,
    add,
    const,
    factors_of,
    linear,
    mul,
    power,
    product,
    scale,
    split_scalar,
    sub,
    symbol,
    terms_of,
)
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.conditions import Condition
from hessian_cert.expr.matrices import total, trace
from hessian_cert.expr.node import Node, fold, symbols_in, variables_in, walk
from hessian_cert.expr.transform import natural_domain, rebuild
from hessian_cert.prove import claims
from hessian_cert.prove.claims import Claim, sign_of
from hessian_cert.prove.context import Context
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.matrices.constants import may_be_tolerated
from hessian_cert.prove.matrices.parts import (
    cycle_of,
    has_square_part,
    is_sign,
    is_square,
)
from hessian_cert.prove.search import Search, Tactic

_CURVED = (claims.CONVEX, claims.CONCAVE, claims.LOG_CONVEX, claims.LOG_CONCAVE)
_MATRIX_CURVED = (claims.MATRIX_CONVEX, claims.MATRIX_CONCAVE)
_SIGNS = (relations.NONNEGATIVE, relations.POSITIVE)
# What a relation of a symmetric matrix says of its eigenvalues.
_OF_EIGENVALUES = {
    relations.PD: relations.POSITIVE,
    relations.PSD: relations.NONNEGATIVE,
    relations.INVERTIBLE: relations.NONZERO,
}
_KNOWLEDGE = (relations.PD, relations.PSD, relations.SYMMETRIC)

# Atoms of a symmetric matrix, and the atoms of its eigenvalues that they equal or have as theirs.
_MATRIX_VALUED = {"logm": "log", "expm": "exp", "matrix_power": "pow"}
_POWERS: dict[str, int | Fraction] = {ops.INV: -1, ops.TRANSPOSE: 1, "sqrtm": Fraction(1, 2)}
_SCALAR_VALUED = {
    "det": "prod",
    "eigmax": "max",
    "eigmin": "min",
    "eigsummax": "sum_largest",
    "schatten_norm": "norm",
    "spectral_norm": "norm_inf",
}

_MAX_CANDIDATES = 10


class _Image(NamedTuple):
    # The node, with each scalar function of the eigenvalues written in terms of the vector.
    value: Node
    # For a matrix with the same eigenvectors: its eigenvalues, in the same order.
    eigenvalues: Node | None = None


class Spectrum:
    """Rewrites nodes in terms of a fresh vector that holds the eigenvalues of `matrix`.

    The vector occurs only in entrywise operations under symmetric reductions, so each scalar that
    comes out is invariant under permutations of it.
    """

    def __init__(self, matrix: Node, claim: Claim) -> None:
        name = next(claim.context.fresh_names(claim.node, matrix, stems="λ"))
        self.matrix = matrix
        self.vector = symbol(name, (matrix.shape[0], 1), variable=matrix.varies)
        self._replaced = set(variables_in(matrix) if matrix.varies else symbols_in(matrix))
        self._images = {matrix: _Image(matrix, self.vector)}
        if (whole := trace(matrix)).op == ops.TRACE:
            self._images[whole] = _Image(total(self.vector))

    def image(self, node: Node) -> _Image:
        return fold(node, self._step, self._images)

    def is_free(self, node: Node) -> bool:
        """Whether nothing is left in `node` of what the matrix is made of."""
        return self._replaced.isdisjoint(walk(node))

    def condition(self, relation: str, node: Node) -> Condition | None:
        """An equivalent condition, if there is one."""
        value, eigenvalues = self.image(node)
        if relation in _OF_EIGENVALUES and eigenvalues is not None:
            return Condition(_OF_EIGENVALUES[relation], eigenvalues)
        if relation == relations.POWER_DEFINED and value.op != "pow":
            return None
        return Condition(relation, value)

    def context(self, known: str, claim: Claim, node: Node) -> Context:
        """A context on which `node` is defined, and which holds the image of the claim's."""
        old = claim.context
        kept = list(old.on_parameters())
        if known in _OF_EIGENVALUES:
            kept.append(Condition(_OF_EIGENVALUES[known], self.vector))
        for stated in old.about(claim.node):
            if (image := self.condition(*stated)) and self.is_free(image.node):
                kept += [*natural_domain(image.node), image]
        return old.setting.context([*kept, *natural_domain(node)])

    def _step(self, node: Node, args: Sequence[_Image]) -> _Image:
        if node.is_scalar and (value := self._scalar(node, args)) is not None:
            return _Image(value)
        value = rebuild(node, [arg.value for arg in args])
        same_size = node.shape == self.matrix.shape
        return _Image(value, self._eigenvalues(node, args) if same_size else None)

    def _scalar(self, node: Node, args: Sequence[_Image]) -> Node | None:
        if node.op == ops.SUM and (cycle := cycle_of(node)):
            images = [self._images.get(factor, _Image(ZERO)).eigenvalues for factor in cycle]
            known = [image for image in images if image is not None]
            return total(mul(*known)) if len(known) == len(cycle) else None
        if not args or (first := args[0].eigenvalues) is None:
            return None
        others = [arg.value for arg in args[1:]]
        if node.op == ops.TRACE:
            return total(first)
        if node.op == "logdet":
            return total(apply("log", first))
        if node.op == "norm" and others == [const(2)]:
            return apply("norm", first, *others)
        if node.op in _SCALAR_VALUED:
            return apply(_SCALAR_VALUED[node.op], first, *others)
        return None

    def _eigenvalues(self, node: Node, args: Sequence[_Image]) -> Node | None:
        if node.op == ops.EYE:
            return const(1, self.vector.shape)
        known = [arg.eigenvalues for arg in args if arg.eigenvalues is not None]
        if node.op == ops.ADD:
            if len(known) == len(args) and not node.data[0]:
                return linear(zip(node.data[1], known, strict=True))
            return self._shifted(node)
        if node.op == ops.MATMUL:
            return mul(*known) if len(known) == len(args) else None
        if node.op == ops.MUL:
            pairs = list(zip(args, node.data, strict=True))
            arrays = [exponent for base, exponent in factors_of(node) if not base.is_scalar]
            if arrays == [1] and known:
                return product([(arg.eigenvalues or arg.value, e) for arg, e in pairs])
            return None
        if not args or (first := args[0].eigenvalues) is None:
            return None
        if node.op in _MATRIX_VALUED:
            return apply(_MATRIX_VALUED[node.op], first, *[arg.value for arg in args[1:]])
        return power(first, _POWERS[node.op]) if node.op in _POWERS else None

    def _shifted(self, node: Node) -> Node | None:
        """For c*matrix + s*I where the matrix is itself a sum, whose terms have been merged in."""
        coefficients = {term: c for c, term in terms_of(node)}
        share, term = terms_of(self.matrix)[0]
        weight = Fraction(coefficients.get(term, 0), share)
        rest = [
            split_scalar(scale(c, t)) for c, t in terms_of(sub(node, scale(weight, self.matrix)))
        ]
        if not weight or any(core.op != ops.EYE for _, core in rest):
            return None
        return add(scale(weight, self.vector), *[scalar for scalar, _ in rest])


def _spectrum(claim: Claim, matrix: Node, known: str) -> tuple[Spectrum, Claim] | None:
    """Checks the arguments. The matrix must be defined wherever the node is."""
    if not isinstance(matrix, Node) or known not in _KNOWLEDGE:
        return None
    if matrix.is_scalar or not is_square(matrix) or matrix.op in (ops.CONST, ops.EYE):
        return None
    if known == relations.PSD and may_be_tolerated(matrix, claim.context):
        return None
    if not set(natural_domain(matrix)) <= set(natural_domain(claim.node)):
        return None
    return Spectrum(matrix, claim), Claim(known, matrix, claim.context)


@rule(
    "spectral-function",
    *_CURVED,
    reason="it is a symmetric {curved} function of eigenvalues (Davis)",
)
def spectral_function(claim: Claim, matrix: Node, known: str, slope: int) -> Premises:
    """Davis's theorem: a symmetric convex function g of the eigenvalues is convex in the matrix.

    For g(eig(M), y) is the maximum over orthogonal U of g(diag(U'*M*U), y), by Schur's theorem on
    majorization. So it also holds jointly with other variables y, and for log-convexity. M is
    affine, or has a Loewner curvature that suits the `slope` of g (by Weyl's monotonicity theorem).
    """
    checked = _spectrum(claim, matrix, known)
    if checked is None or not claim.node.is_scalar or not is_sign(slope):
        return None
    spectrum, premise = checked
    node = spectrum.image(claim.node).value
    if node is claim.node:
        return None
    context = spectrum.context(known, claim, node)
    premises = [premise, Claim(claims.CONVEX_SET, ZERO, context)]
    if not matrix.is_affine:
        premises.insert(0, claims.matrix_curved(slope * sign_of(claim), matrix, claim.context))
        premises.append(Claim(claims.MONOTONE, node, context, ((spectrum.vector, slope),)))
    return [*premises, Claim(claim.kind, node, context)]


@rule("fixed-eigenvectors", *_MATRIX_CURVED, reason="its eigenvectors are fixed")
def fixed_eigenvectors(claim: Claim, matrix: Node, known: str) -> Premises:
    """A function of a symmetric parameter and of scalars has the curvature of its eigenvalues."""
    checked = _spectrum(claim, matrix, known)
    if checked is None or matrix.varies:
        return None
    spectrum, premise = checked
    node = spectrum.image(claim.node).eigenvalues
    if node is None:
        return None
    context = spectrum.context(known, claim, node)
    return [premise, claims.curved_function(sign_of(claim), node, context)]


@rule(
    "spectral-sign",
    *_SIGNS,
    *_OF_EIGENVALUES,
    relations.SYMMETRIC,
    reason="it holds of the eigenvalues (the spectral theorem)",
)
def spectral_sign(claim: Claim, matrix: Node, known: str) -> Premises:
    checked = _spectrum(claim, matrix, known)
    if checked is None:
        return None
    spectrum, premise = checked
    if claim.kind == relations.SYMMETRIC:
        return None if spectrum.image(claim.node).eigenvalues is None else [premise]
    image = spectrum.condition(claim.kind, claim.node)
    if image is None or image.node is claim.node:
        return None
    return [premise, claims.holds(image, spectrum.context(known, claim, image.node))]


def _without_shift(matrix: Node) -> Node:
    """The matrix less its multiples of the identity, and without a scalar factor."""
    terms = [(c, term) for c, term in terms_of(matrix) if split_scalar(term)[1].op != ops.EYE]
    return split_scalar(linear(terms, 0, matrix.shape))[1]


def _is_about_a_matrix(claim: Claim) -> bool:
    return claim.kind in relations.MATRIX_RELATIONS or claim.kind in _MATRIX_CURVED


def _candidates(claim: Claim) -> Iterator[Node]:
    seen = set()
    for part in walk(claim.node):
        if is_square(part) and not part.is_scalar:
            matrix = _without_shift(part)
            if matrix not in seen and matrix.op not in (ops.CONST, ops.EYE):
                seen.add(matrix)
                yield matrix


def _sole_arguments(claim: Claim) -> Iterator[Node]:
    """The matrices on whose eigenvalues alone the node depends, as far as their symbols go."""
    for matrix in islice(_candidates(claim), _MAX_CANDIDATES):
        # With the matrix itself or its trace nothing would be gained.
        if claim.node in (matrix, trace(matrix)):
            return
        spectrum = Spectrum(matrix, claim)
        value, eigenvalues = spectrum.image(claim.node)
        image = eigenvalues if _is_about_a_matrix(claim) else value
        if image is not None and image is not claim.node and spectrum.is_free(image):
            yield matrix


def _propose(claim: Claim, search: Search) -> Iterator[Move]:
    node, context = claim.node, claim.context
    if not has_square_part(node, context) or (claim.kind in _CURVED and node.is_affine):
        return
    table, key = context.setting.table("spectra"), (node, _is_about_a_matrix(claim))
    if key not in table:
        table[key] = list(_sole_arguments(claim))
    for matrix in table[key]:
        if claim.kind in _MATRIX_CURVED and matrix.varies:
            continue
        known = next((k for k in _KNOWLEDGE if search.holds(Claim(k, matrix, context))), None)
        if known is None:
            continue
        if claim.kind in _MATRIX_CURVED:
            yield fixed_eigenvectors(matrix, known)
        elif claim.kind not in _CURVED:
            yield spectral_sign(matrix, known)
        else:
            slopes = (1,) if matrix.is_affine else (1, -1)
            yield from (spectral_function(matrix, known, slope) for slope in slopes)
        if matrix.is_affine:
            return


TACTICS = (
    Tactic(_CURVED + _MATRIX_CURVED, _propose),
    Tactic(spectral_sign.kinds, _propose, needs=1),
)
