"""Identities that bring determinants and inverses into a symmetric form."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import islice, pairwise

from hessian_cert.expr import node as ops
from hessian_cert.expr.algebra import (
    ONE,
    add,
    const,
    div,
    factors_of,
    linear,
    mul,
    neg,
    power,
    scale,
    size_of,
    split_coefficient,
    sub,
    terms_of,
)
from hessian_cert.expr.atoms import apply
from hessian_cert.expr.conditions import NONNEGATIVE, POSITIVE
from hessian_cert.expr.expand import expand
from hessian_cert.expr.matrices import chain_of, eye, inv, matmul, trace, transpose
from hessian_cert.expr.node import Node, fold
from hessian_cert.expr.numbers import Rational
from hessian_cert.expr.transform import substitute
from hessian_cert.prove import claims
from hessian_cert.prove.claims import Claim, positive
from hessian_cert.prove.context import Context
from hessian_cert.prove.kernel import Move, Premises, Rule
from hessian_cert.prove.matrices.loewner import exponent_of
from hessian_cert.prove.matrices.parts import (
    Chain,
    definite,
    has_square_part,
    is_square,
    psd,
    split_cycle,
    symmetry,
    varying_span,
)
from hessian_cert.prove.matrices.regular import MATRIX_FUNCTIONS, identity_plus_product
from hessian_cert.prove.search import Search, Tactic

_KINDS = (
    claims.CONVEX,
    claims.CONCAVE,
    claims.LOG_CONVEX,
    claims.LOG_CONCAVE,
    claims.MATRIX_CONVEX,
    claims.MATRIX_CONCAVE,
    claims.SIGN_CONCAVE,
    NONNEGATIVE,
    POSITIVE,
)
_MAX_PLACES = 4
_MATRIX_FUNCTIONS = MATRIX_FUNCTIONS | {ops.INV}

# Given the claims, the new node equals the old one and is defined wherever that is.
_Equal = tuple[Node, list[Claim]] | None
_Identity = Callable[[Node, Context], _Equal]


def _determinant_of_product(node: Node, context: Context) -> _Equal:
    """det is multiplicative, and logdet additive over definite factors."""
    if node.op not in ("det", "logdet"):
        return None
    matrix = node.args[0]
    if matrix.op == ops.INV:
        inner = apply(node.op, matrix.args[0])
        return power(inner, -1) if node.op == "det" else neg(inner), []
    if matrix.op != ops.MATMUL or matrix.symmetric or not all(map(is_square, matrix.args)):
        return None
    parts = [apply(node.op, factor) for factor in matrix.args]
    if node.op == "det":
        return mul(*parts), []
    return add(*parts), [definite(factor, context) for factor in matrix.args]


def _logarithm_of_determinants(node: Node, context: Context) -> _Equal:
    """log(c * det(A)^p * ...) = log(c) + p*logdet(A) + ... for definite matrices."""
    if node.op != "log" or not node.is_scalar:
        return None
    coefficient, core = split_coefficient(node.args[0])
    factors = factors_of(core)
    if coefficient <= 0 or all(base.op != "det" for base, _ in factors):
        return None
    terms, premises = [], []
    for base, exponent in factors:
        if base.op == "det":
            terms.append((exponent, apply("logdet", base.args[0])))
            # No factor of a positive product is zero, so a semidefinite matrix is definite.
            premises.append(psd(base.args[0], context))
        else:
            terms.append((exponent, apply("log", base)))
            premises.append(positive(base, context))
    return add(linear(terms), apply("log", const(coefficient))), premises


def _balanced(unit: Node, scalar: Node, root: Node, inner: Node) -> Node:
    return add(mul(unit, eye(inner.shape[0])), mul(scalar, matmul(root, inner, root)))


def _sylvester(node: Node, context: Context) -> _Equal:
    """c*I + s*P*R has the eigenvalues of c*I + s*sqrtm(R)*P*sqrtm(R), but for copies of c."""
    is_trace = node.op == ops.TRACE and node.args[0].op == ops.INV
    if not is_trace and node.op not in ("det", "logdet"):
        return None
    matrix = node.args[0].args[0] if is_trace else node.args[0]
    parts = None if matrix.symmetric else identity_plus_product(expand(matrix))
    split = parts and split_cycle(parts[2], *varying_span(parts[2]))
    if not parts or not split or split[1] is None or split[0].is_scalar:
        return None
    unit, scalar, _ = parts
    inner, weight = split[0], split[1]
    if inner.shape != matrix.shape and unit is not ONE:
        return None
    balanced = _balanced(unit, scalar, apply("sqrtm", weight), inner)
    if not balanced.symmetric:
        return None
    premises = [psd(weight, context), *symmetry(inner, context)]
    if not is_trace:
        return apply(node.op, balanced), premises
    return add(trace(inv(balanced)), size_of(matrix.shape[0] - inner.shape[0])), premises


def _squared_length(node: Node, context: Context) -> _Equal:
    """norm(F)^2 = sum(F.^2) = tr(F'*F), where F holds a function of a varying matrix."""
    is_sum = node.op == ops.SUM
    square = node.args[0] if is_sum else node
    if square.op != ops.MUL or square.data != (2,):
        return None
    base = square.args[0]
    if not is_sum:
        if base.op != "norm" or not base.is_scalar or base.args[1] is not const(2):
            return None
        base = base.args[0]
    if base.op != ops.MATMUL or not any(f.op in _MATRIX_FUNCTIONS and f.varies for f in base.args):
        return None
    return trace(matmul(transpose(base), base)), []


def _as_power(factor: Node) -> tuple[Node, Rational]:
    if factor.op == ops.INV:
        base, inner = _as_power(factor.args[0])
        return base, -inner
    exponent = exponent_of(factor)
    return (factor.args[0], exponent.data) if exponent and exponent.op == ops.CONST else (factor, 1)


def _join_powers(node: Node, context: Context) -> _Equal:
    """Z^p*Z^q = Z^(p + q), where one exponent is not whole."""
    chain = chain_of(node.args[0] if node.op == ops.TRACE else node)
    for turn in range(2 if node.op == ops.TRACE else 1):
        turned = chain[turn:] + chain[:turn]
        for place, ((base, p), (other, q)) in enumerate(pairwise(map(_as_power, turned))):
            if base is other and (p % 1 or q % 1) and -1 <= p + q < 2:
                joined = apply("matrix_power", base, const(p + q))
                product = matmul(*turned[:place], joined, *turned[place + 2 :])
                premises = [definite(base, context)] if joined.op == "matrix_power" else []
                return (trace(product) if node.op == ops.TRACE else product), premises
    return None


def _on_chains(identity: Callable[[Chain, int, Context], _Equal]) -> _Identity:
    """Try an identity at each inverse of a product; under a trace, in each rotation."""

    def applied(node: Node, context: Context) -> _Equal:
        chain = chain_of(node.args[0] if node.op == ops.TRACE else node)
        for turn in range(len(chain) if node.op == ops.TRACE else 1):
            turned = chain[turn:] + chain[:turn]
            for place, factor in enumerate(turned):
                if factor.op == ops.INV and (found := identity(turned, place, context)):
                    return (trace(found[0]) if node.op == ops.TRACE else found[0]), found[1]
        return None

    return applied


def _sides(chain: Chain, place: int, left: Chain, right: Chain) -> Iterator[tuple[int, int]]:
    """The slices that hold the factor at `place` with `left` before it or `right` after it."""
    if place >= len(left) and chain[place - len(left) : place] == left:
        yield place - len(left), place + 1
    if chain[place + 1 : place + 1 + len(right)] == right:
        yield place, place + 1 + len(right)


def _push_through(chain: Chain, place: int, context: Context) -> _Equal:
    """N*inv(c*I + s*O*N) = inv(c*I + s*N*O)*N, where N or O is a semidefinite parameter."""
    matrix = chain[place].args[0]
    parts = None if matrix.symmetric else identity_plus_product(expand(matrix))
    if parts is None or matmul(*parts[2]).symmetric:
        return None
    unit, scalar, inner = parts
    for cut in range(1, len(inner)):
        head, tail = matmul(*inner[:cut]), matmul(*inner[cut:])
        if not is_square(head) or head.varies == tail.varies:
            continue
        for start, stop in _sides(chain, place, inner[cut:], inner[:cut]):
            near, other = (tail, head) if start < place else (head, tail)
            fixed, moving = (other, near) if near.varies else (near, other)
            root = apply("sqrtm", fixed)
            balanced = _balanced(unit, scalar, root, moving)
            if not balanced.symmetric:
                continue
            equal, premises = matmul(root, inv(balanced), root), [psd(fixed, context)]
            if near.varies:
                equal = div(sub(near, mul(scalar, matmul(near, equal, near))), unit)
                premises.append(positive(unit, context))
            return matmul(*chain[:start], equal, *chain[stop:]), premises
    return None


def _cancel_inverse(chain: Chain, place: int, context: Context) -> _Equal:
    """F*inv(k*F + R) = (I - R*inv(k*F + R))/k, and likewise from the right."""
    inverse = chain[place]
    matrix = inverse.args[0]
    for coefficient, term in terms_of(matrix):
        near = chain_of(term)
        for start, stop in _sides(chain, place, near, near) if term.varies else ():
            rest = sub(matrix, scale(coefficient, term))
            before, after = chain[:start], chain[stop:]
            pair = (rest, inverse) if start < place else (inverse, rest)
            whole = matmul(*before, eye(matrix.shape[0]), *after)
            return scale(Fraction(1, coefficient), sub(whole, matmul(*before, *pair, *after))), []
    return None


def _rule(name: str, identity: _Identity, reason: str) -> Rule:
    def theorem(claim: Claim, part: Node) -> Premises:
        found = identity(part, claim.context) if isinstance(part, Node) else None
        if found is None or (node := substitute(claim.node, {part: found[0]})) is claim.node:
            return None
        return [*found[1], Claim(claim.kind, node, claim.context)]

    return Rule(name, _KINDS, reason, theorem)


def _tactic(move: Rule, identity: _Identity, cost: int) -> Tactic:
    def places(claim: Claim) -> tuple[Node, ...]:
        """The first few parts of the right form. The conditions play no part in that."""

        def step(part: Node, args: Sequence[tuple[Node, ...]]) -> tuple[Node, ...]:
            found = dict.fromkeys(place for arg in args for place in arg)
            if part.varies and identity(part, claim.context):
                found[part] = None
            return tuple(islice(found, _MAX_PLACES))

        return tuple(fold(claim.node, step, claim.context.setting.table(move.name)))

    def propose(claim: Claim, search: Search) -> Iterator[Move]:
        for part in places(claim) if has_square_part(claim.node, claim.context) else ():
            found = identity(part, claim.context)
            if found and all(map(search.holds, found[1])):
                yield move(part)
                # The free identities commute, so one choice among them is enough.
                if not cost:
                    return

    return Tactic(_KINDS, propose, cost=cost)


_IDENTITIES: tuple[tuple[str, _Identity, int, str], ...] = (
    ("sylvester", _sylvester, 0, "I + P*Q and I + Q*P have the same determinant (Sylvester)"),
    ("det-of-product", _determinant_of_product, 0, "the determinant is multiplicative"),
    ("log-of-det", _logarithm_of_determinants, 0, "log(det(Z)) is logdet(Z) for a definite Z"),
    ("push-through", _on_chains(_push_through), 0, "B*inv(I + A*B) is inv(I + B*A)*B"),
    ("squared-length", _squared_length, 0, "a sum of squares is a trace"),
    ("join-powers", _join_powers, 0, "the exponents of one matrix add up"),
    ("cancel-inverse", _on_chains(_cancel_inverse), 1, "A*inv(A + B) is I - B*inv(A + B)"),
)

RULES = tuple(_rule(name, identity, reason) for name, identity, _, reason in _IDENTITIES)
TACTICS = tuple(
    _tactic(move, identity, cost)
    for move, (_, identity, cost, _) in zip(RULES, _IDENTITIES, strict=True)
)
