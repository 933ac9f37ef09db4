"""What a refutation of invexity hands back."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hessian_cert.refute.counterexample import Counterexample, Values

# Why a point is stationary.
ZERO_GRADIENT = "the gradient is zero"
KKT = "the KKT conditions hold"
KINK = "the gradients on the two sides of a kink cancel"
EXTREMUM = "there is a local extremum"


@dataclass(frozen=True, eq=False)
class StationaryPoint:
    """A stationary point that is no global minimum, and a better point of the domain.

    The numbers are exact: ints and Fractions, and floats for given data.
    """

    point: Values
    # The stationary point is within this of `point` in each entry. 0 if it is `point` itself.
    radius: float
    better: Values
    parameters: Values
    sizes: Mapping[str, int]
    # The function at the two points, rounded.
    values: tuple[float, float]
    reason: str

    def to_dict(self) -> dict[str, Any]:
        """Ready for JSON. Where its numbers cannot carry the points, "exact" has fractions."""
        pair = Counterexample(
            self.point, self.better, 0, self.parameters, self.sizes, {}, (0, 0, 0)
        )
        fields = pair.to_dict()
        exact = {"exact": _renamed(fields["exact"])} if "exact" in fields else {}
        return {**_renamed(fields), "radius": self.radius, "sizes": fields["sizes"], **exact}


def _renamed(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {"point": fields["a"], "better": fields["b"], "parameters": fields["parameters"]}
