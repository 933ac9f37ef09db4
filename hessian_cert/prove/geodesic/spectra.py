"""How eigenvalues move along geodesics, and the atoms that depend on nothing else.

The eigenvalues of `A # B` are log-majorised by the geometric means of those of `A` and `B` (Ando
and Hiai). Antisymmetric tensor powers commute with the mean, which reduces each claim here to one
about the largest eigenvalue.
"""

from __future__ import annotations

from collections.abc import Iterator

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import ONE, split_scalar
from hessian_cert.expr.conditions import PD, Condition
from hessian_cert.expr.matrices import chain_of, matmul, transpose
from hessian_cert.expr.node import Node
from hessian_cert.prove.claims import Claim, holds, positive, signed
from hessian_cert.prove.context import Context
from hessian_cert.prove.curvature.dcp import SIGNS
from hessian_cert.prove.geodesic.chains import is_square, joined, period_of
from hessian_cert.prove.geodesic.claims import (
    G_CURVED,
    LOG_G_CONVEX,
    LOG_G_CURVED,
    SPECTRA,
    geometric,
    log_g_curved,
    sign_of,
    spectrum,
)
from hessian_cert.prove.kernel import Move, Premises, rule
from hessian_cert.prove.search import Search, Tactic

# Functions of the eigenvalues that rise in each, by the curvature that they have in the logarithms
# of the eigenvalues. Those of the second table have it themselves, and not their own logarithm.
_LOG_CURVED_ATOMS = {1: (ops.TRACE, "eigmax", "eigsummax", "det"), -1: ("eigmin", "det")}
_CURVED_ATOMS = {1: ("logdet", "sum_log_eigmax"), -1: ("logdet",)}

# A longer product is not searched for a way to split it in two.
_MAX_CHAIN = 12


def _in_class(sign: int, matrix: Node, context: Context) -> list[Claim]:
    definite = [holds(Condition(PD, matrix), context)] if sign < 0 else []
    return [geometric(sign, matrix, context), *definite]


@rule("spectrum-of-map", *SPECTRA, reason="eigenvalues rise in the Loewner order")
def of_map(claim: Claim) -> Premises:
    return _in_class(sign_of(claim), claim.node, claim.context)


def _cycle(claim: Claim) -> list[Node] | None:
    """The factors of a product, to be rotated. Only square ones keep the zero eigenvalues out."""
    node = claim.node
    if node.op != ops.MATMUL or not is_square(node):
        return None
    if sign_of(claim) < 0 and not all(map(is_square, node.args)):
        return None
    return joined(node.args, cyclic=True)


@rule("spectrum-of-product", *SPECTRA, reason="it is a product of two maps of that class")
def of_product(claim: Claim, start: int, length: int) -> Premises:
    """After a rotation the product is `F*G`, where `F` has `length` factors from `start`. At both
    ends `F <= c*inv(G)`, with `c` the largest eigenvalue, and the mean keeps that inequality."""
    chain = _cycle(claim)
    if chain is None or not 0 <= start < len(chain) or not 0 < length < len(chain):
        return None
    chain = chain[start:] + chain[:start]
    halves = matmul(*chain[:length]), matmul(*chain[length:])
    if not all(map(is_square, halves)):
        return None
    return [c for half in halves for c in _in_class(sign_of(claim), half, claim.context)]


@rule("spectrum-rotated", *SPECTRA, reason="a rotation of a product keeps its nonzero eigenvalues")
def rotated(claim: Claim, start: int) -> Premises:
    """A product that repeats itself has powers of the eigenvalues of its period."""
    chain = _cycle(claim)
    if chain is None or not 0 <= start < len(chain):
        return None
    simpler = matmul(*period_of(chain[start:] + chain[:start]))
    return [claim._replace(node=simpler)] if len(chain_of(simpler)) < len(claim.node.args) else None


@rule("spectrum-of-power", *SPECTRA, reason="a power or a multiple acts on each eigenvalue")
def of_power(claim: Claim, exponent_sign: int) -> Premises:
    """A negative power swaps the largest and the smallest eigenvalues, none of which is zero."""
    node, sign, context = claim.node, sign_of(claim), claim.context
    scalar, matrix = split_scalar(node)
    if scalar is not ONE and not node.is_scalar:
        strict = [positive(scalar, context)] if sign < 0 else []
        return [log_g_curved(sign, scalar, context), *strict, spectrum(sign, matrix, context)]
    if node.op in ("sqrtm", ops.TRANSPOSE, ops.INV):
        return [spectrum(-sign if node.op == ops.INV else sign, node.args[0], context)]
    if node.op != "matrix_power" or node.args[1].varies:
        return None
    base, exponent = node.args
    if exponent_sign not in SIGNS:
        return [spectrum(s, base, context) for s in SIGNS]
    return [signed(exponent_sign, exponent, context), spectrum(sign * exponent_sign, base, context)]


@rule(
    "spectral-atom",
    *G_CURVED,
    *LOG_G_CURVED,
    reason="it rises in each eigenvalue, and is {curved} in their logarithms",
)
def spectral_atom(claim: Claim) -> Premises:
    node, sign = claim.node, sign_of(claim)
    atoms = _CURVED_ATOMS if claim.kind in G_CURVED else _LOG_CURVED_ATOMS
    if node.op not in atoms[sign] or any(arg.varies for arg in node.args[1:]):
        return None
    return [spectrum(sign, node.args[0], claim.context)]


def is_singular_value_norm(node: Node) -> bool:
    if node.op == "norm":
        return not node.data and node.args[1].op == ops.CONST and node.args[1].data == 2
    return node.op == "spectral_norm" or (node.op == "schatten_norm" and not node.args[1].varies)


@rule("singular-values", LOG_G_CONVEX, reason="it is a norm of singular values of that class")
def singular_values(claim: Claim) -> Premises:
    """They are the roots of the eigenvalues of `M'*M`. A Schatten "norm" may have any `p > 0`."""
    node, context = claim.node, claim.context
    if not is_singular_value_norm(node):
        return None
    matrix = node.args[0]
    square = matrix if matrix.symmetric else matmul(transpose(matrix), matrix)
    return [*[positive(p, context) for p in node.args[1:]], spectrum(1, square, context)]


def _splits(claim: Claim) -> Iterator[tuple[Move, bool]]:
    """Each way to read the product as two symmetric halves, and whether one half is constant."""
    chain = _cycle(claim)
    if chain is None or len(chain) > _MAX_CHAIN:
        return
    for start in range(len(chain)):
        turned = chain[start:] + chain[:start]
        for length in range(1, len(chain) - start):
            halves = turned[:length], turned[length:]
            if all(map(_may_be_symmetric, halves)):
                constant = any(not any(factor.varies for factor in half) for half in halves)
                yield of_product(start, length), constant


def _may_be_symmetric(chain: list[Node]) -> bool:
    outer = range(len(chain) // 2)
    middle = chain[len(chain) // 2]
    mirrored = all(chain[i] is transpose(chain[-1 - i]) for i in outer)
    return mirrored and (len(chain) % 2 == 0 or is_square(middle))


def _propose_plain(claim: Claim, search: Search) -> Iterator[Move]:
    yield of_map()
    yield from (move for move, has_constant_half in _splits(claim) if has_constant_half)


def _propose_further(claim: Claim, search: Search) -> Iterator[Move]:
    node = claim.node
    if node.op == ops.MATMUL:
        yield from map(rotated, range(min(len(node.args), _MAX_CHAIN)))
        yield from (move for move, _ in _splits(claim))
    else:
        yield from map(of_power, (*SIGNS, 0) if node.op == "matrix_power" else (1,))


def _propose_atom(claim: Claim, search: Search) -> Iterator[Move]:
    if claim.node.varies and claim.node.op != "det":
        yield from (spectral_atom(), singular_values())


def _propose_determinant(claim: Claim, search: Search) -> Iterator[Move]:
    if claim.node.op == "det":
        yield spectral_atom()


TACTICS = (
    Tactic(SPECTRA, _propose_plain, dcp=True),
    Tactic(SPECTRA, _propose_further),
    Tactic((*G_CURVED, *LOG_G_CURVED), _propose_atom, dcp=True),
    Tactic(LOG_G_CURVED, _propose_determinant),
)
