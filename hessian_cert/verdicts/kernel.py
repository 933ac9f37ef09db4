"""The kernel eta with f(y) - f(x) >= <eta(y, x), grad f(x)>, read off a proof of invexity."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from hessian_cert.expr.algebra import add, mul, sub
from hessian_cert.expr.matrices import Slice, index, select, transpose
from hessian_cert.expr.node import Node, symbols_in
from hessian_cert.expr.transform import substitute
from hessian_cert.prove.kernel import Step
from hessian_cert.prove.weaker import claims
from hessian_cert.prove.weaker.coordinates import change_of

# For some variables, an expression in the variables. The others stay as they are.
Map = Mapping[Node, Node]


@dataclass(frozen=True)
class Kernel:
    """eta(y, x) is `y - x`, or `Log_x(y)`, or `inv(DPhi(x))*(Phi(y) - Phi(x))`."""

    geodesic: bool = False
    # Phi, and its inverse where that is known.
    coordinates: Map = field(default_factory=dict)
    inverse: Map | None = field(default_factory=dict)
    # Whether the function is convex in that geometry. If not, eta is that times a factor >= 0.
    exact: bool = True

    @property
    def kind(self) -> str:
        if self.geodesic:
            return "geodesic"
        return "change of variables" if self.coordinates else "euclidean"


def kernel_of(step: Step) -> Kernel | None:
    """None where the proof only shows that there is one."""
    name = step.move.rule.name
    if name in ("from-convex", "from-geodesic"):
        return Kernel(geodesic=name == "from-geodesic")
    if step.claim.kind == claims.PSEUDOCONVEX_FUNCTION or name == "from-pseudoconvex":
        return Kernel(exact=step.premises[-1].move.rule.name == "from-convex")
    inner = [kernel_of(premise) for premise in step.premises if premise.claim.kind == claims.INVEX]
    if not inner or (kernel := inner[0]) is None or any(other != kernel for other in inner):
        return None
    if name in ("outer", "rescaled", "exponentiated"):
        return replace(kernel, exact=kernel.exact and name == "rescaled")
    if kernel.geodesic:
        return None
    if name == "new-variable":
        return _after_change(step, kernel)
    return _in_vectors(step, kernel) if name in ("used-entries", "all-entries") else None


def _after_change(step: Step, inner: Kernel) -> Kernel:
    old, part = step.move.arguments
    assert isinstance(old, Node) and isinstance(part, Node)
    new, undone = change_of(step.claim, old, part)
    forward = {
        old if variable is new else variable: substitute(image, {new: part})
        for variable, image in {new: new, **inner.coordinates}.items()
    }
    if undone is None or inner.inverse is None:
        return replace(inner, coordinates=forward, inverse=None)
    images = {v: image for v, image in inner.inverse.items() if v is not new}
    images[old] = substitute(undone, inner.inverse)
    inverse = {variable: substitute(image, {new: old}) for variable, image in images.items()}
    return replace(inner, coordinates=forward, inverse=inverse)


def _in_vectors(step: Step, inner: Kernel) -> Kernel | None:
    """From the scalars `x[1]`, `x[2]`, ... back to the vectors that they are entries of."""
    vectors = {s.data.name: s for s in symbols_in(step.claim.node) if s.shape[1] == 1}
    places: dict[Node, tuple[Node, int]] = {}
    for scalar in symbols_in(*inner.coordinates, *inner.coordinates.values()):
        name, bracket, place = scalar.data.name.removesuffix("]").partition("[")
        if bracket and name not in vectors:
            return None
        if bracket:
            places[scalar] = vectors[name], int(place) - 1
    back = {scalar: index(vector, Slice(i, 1)) for scalar, (vector, i) in places.items()}

    def gathered(images: Map) -> Map:
        whole: dict[Node, Node] = {}
        for scalar, image in images.items():
            image = substitute(image, back)
            if scalar in places:
                vector, i = places[scalar]
                unit = transpose(select(Slice(i, 1), vector.shape[0]))
                whole[vector] = add(whole.get(vector, vector), mul(sub(image, back[scalar]), unit))
            else:
                whole[scalar] = image
        return whole

    inverse = None if inner.inverse is None else gathered(inner.inverse)
    return replace(inner, coordinates=gathered(inner.coordinates), inverse=inverse)
