"""Minimizes <G, Log_X(Z)> over L <= Z <= U: the subproblem of both DC and Frank-Wolfe on that box.

With W = X^(-1/2) and S = inv(W)*G*inv(W), the function is tr(S*logm(W*Z*W)). It is not convex, and
the closed form in theorem 7.1 of the DC paper does not minimize it unless the matrices commute.
"""

import numpy as np
from experiments import spectral, symmetric


class Subproblem:
    def __init__(self, lower, upper, point, gradient):
        self.lower, self.upper, self.point = lower, upper, point
        self.root = spectral(np.sqrt, point)
        self.whitening = np.linalg.inv(self.root)
        self.slope = symmetric(self.root @ gradient @ self.root)

    def expansion(self, z):
        """The value and its gradient, by the divided differences of the logarithm."""
        values, vectors = np.linalg.eigh(symmetric(self.whitening @ z @ self.whitening))
        rises = values[:, None] / values - 1
        ratios = np.divide(np.log1p(rises), rises, out=np.ones_like(rises), where=rises != 0)
        turned, back = vectors.T @ self.slope @ vectors, self.whitening @ vectors
        return np.diag(turned) @ np.log(values), symmetric(
            back @ (turned * ratios / values) @ back.T
        )

    def closed_form(self):
        """The paper's formula, with the Cholesky factor as in its authors' code."""
        signs, vectors = np.linalg.eigh(self.slope)
        to_basis, back = self.whitening @ vectors, self.root @ vectors
        low, high = (symmetric(to_basis.T @ m @ to_basis) for m in (self.lower, self.upper))
        factor = np.linalg.cholesky(high - low)
        return symmetric(back @ (factor * (signs < 0) @ factor.T + low) @ back.T)

    def minimizer(self):
        """The best stationary point that is reached from X, the closed form and the centre."""
        starts = (self.point, self.closed_form(), (self.lower + self.upper) / 2)
        best, *others = map(self.descend, starts)
        for other in others:
            best = other if self.expansion(other)[0] < self.expansion(best)[0] - 1e-12 else best
        return best

    def descend(self, z):
        """Projected gradients in Z = L + R*Y*R, where the box is 0 <= Y <= I."""
        spread = spectral(np.sqrt, self.upper - self.lower)

        def at(y):
            y = spectral(lambda t: np.clip(t, 0, 1), y)
            value, gradient = self.expansion(self.lower + spread @ y @ spread)
            return y, value, spread @ gradient @ spread

        y, value, gradient = at(np.linalg.solve(spread, np.linalg.solve(spread, z - self.lower).T))
        step = 1.0
        for _ in range(2000):
            trial, trial_value, trial_gradient = at(y - step * gradient)
            move = trial - y
            if trial_value > value + 1e-4 * np.sum(gradient * move) + 1e-14:
                step /= 4
                continue
            # Barzilai and Borwein's step.
            bend = np.sum(move * (trial_gradient - gradient))
            step = min(np.sum(move**2) / bend, 1e4) if bend > 0 else 1e4
            y, value, gradient = trial, trial_value, trial_gradient
            if abs(move).max() < 1e-11:
                break
        return symmetric(self.lower + spread @ y @ spread)
