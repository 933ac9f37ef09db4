"""What users get from `Result.why`, `Result.eta` and `Result.dc_split`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from hessian_cert.errors import InputError
from hessian_cert.expr.printing import show
from hessian_cert.refute import Counterexample
from hessian_cert.refute.weaker import StationaryPoint
from hessian_cert.report import weaker
from hessian_cert.report.plain import plain
from hessian_cert.report.proof import proof_text
from hessian_cert.report.splits import split_fields, text_of
from hessian_cert.verdicts.kernel import Kernel
from hessian_cert.verdicts.weaker import Split, WeakerAnalysis


class WeakerResult:
    """The verdict on quasiconvexity or on invexity, with its evidence."""

    __slots__ = ("_analysis",)

    def __init__(self, analysis: WeakerAnalysis) -> None:
        self._analysis = analysis

    @property
    def holds(self) -> bool | None:
        return self._analysis.value

    @property
    def certificate(self) -> dict[str, Any] | None:
        """The proof, as JSON for `check`."""
        return self._analysis.certificate()

    @property
    def counterexample(self) -> Counterexample | StationaryPoint | None:
        """A segment with a peak, or a stationary point with a better point."""
        found: Counterexample | StationaryPoint | None = self._analysis.refutation
        return found

    @property
    def proof(self) -> str | None:
        """The certificate's steps for a person to read."""
        return proof_text(self._analysis)

    def to_dict(self) -> dict[str, Any]:
        return weaker.summary(self._analysis)

    def __bool__(self) -> bool:
        return self.holds is True

    def __str__(self) -> str:
        return weaker.answer(self._analysis)

    __repr__ = __str__


class Eta:
    """A function `eta(y, x)` with `f(y) - f(x) >= <eta(y, x), grad f(x)>` on the domain."""

    __slots__ = ("_analysis", "_kernel")

    def __init__(self, analysis: WeakerAnalysis, kernel: Kernel) -> None:
        self._analysis, self._kernel = analysis, kernel

    @property
    def kind(self) -> str:
        """One of "euclidean", "geodesic" and "change of variables"."""
        return self._kernel.kind

    @property
    def coordinates(self) -> dict[str, str]:
        """For a change of variables: what takes the place of each variable that changes."""
        return {v.data.name: show(image) for v, image in self._kernel.coordinates.items()}

    def __call__(self, y: Any, x: Any, /, **parameters: Any) -> Any:
        """The points are dicts by name, and so is the result. A lone variable needs no dict."""
        from hessian_cert.verdicts.eta import eta_at

        problem, goal = self._analysis.problem, self._analysis.objective_proof.claim
        if isinstance(y, Mapping) and isinstance(x, Mapping):
            return eta_at(problem, goal, self._kernel, y, {**parameters, **x})
        names = [variable.data.name for variable in problem.variables]
        if len(names) != 1 or isinstance(y, Mapping) or isinstance(x, Mapping):
            raise InputError(f"each point must be a dict with the keys {', '.join(names[:20])}")
        return self({names[0]: y}, {names[0]: x}, **parameters)[names[0]]

    def __str__(self) -> str:
        formula = "Log_x(y)" if self._kernel.geodesic else "(y - x)"
        notes = []
        if coordinates := self.coordinates:
            formula = "inv(DPhi(x))*(Phi(y) - Phi(x))"
            changes = ", ".join(f"{name} by {image}" for name, image in coordinates.items())
            notes.append(f"Phi replaces {changes}")
        if not self._kernel.exact:
            formula = f"c*{formula}"
            notes.append("c >= 0 gives equality where f(y) < f(x), and is 0 elsewhere")
        return plain(
            "; ".join([f"eta(y, x) = {'y - x' if formula[0] == '(' else formula}", *notes])
        )

    __repr__ = __str__


class DCSplit:
    """`f = g - h`. It unpacks as `g, h`: two texts that `certify` takes, with the same `data`."""

    __slots__ = ("_split",)

    def __init__(self, split: Split) -> None:
        self._split = split

    @property
    def g(self) -> str:
        return text_of(self._split, self._split.g)

    @property
    def h(self) -> str:
        return text_of(self._split, self._split.h)

    @property
    def geodesic(self) -> bool:
        """Whether the parts are convex along geodesics, and not along segments."""
        return self._split.geodesic

    @property
    def certificate(self) -> dict[str, Any] | None:
        """The proof, as JSON for `check`, that both parts are convex and differ by the function."""
        return self._split.certificate()

    @property
    def proof(self) -> str | None:
        """The certificate's steps for a person to read."""
        return proof_text(self._split.analysis)

    def to_dict(self) -> dict[str, Any]:
        return split_fields(self._split)

    def __iter__(self) -> Iterator[str]:
        return iter((self.g, self.h))

    def __str__(self) -> str:
        split = self._split
        lines = [f"g - h, {split.analysis.name}", f"g = {show(split.g)}", f"h = {show(split.h)}"]
        return plain("\n  ".join(lines))

    __repr__ = __str__
