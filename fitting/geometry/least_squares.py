"""Robust Gauss-Newton by iteratively reweighted least squares (IRLS), with a Gaussian prior.

A solver linearises its residuals, weights them by a robust loss, takes a step, and repeats.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from boothkit.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Residuals:
    """A step of the unknowns leaves `values - jacobian @ step` of them."""

    values: Floats  # (m,)
    jacobian: Floats  # (m, k)
    weights: Floats  # (m,) of their squares: the robust weight over the variance
    unknowns: Ints | None = None  # (k,) which ones the columns are, if not all


def cauchy(residuals: Floats, scale: Floats | float) -> Floats:
    """IRLS weights of the Cauchy loss, under which a residual of `scale` counts half."""
    return 1 / (1 + (residuals / scale) ** 2)


def gauss_newton_step(
    terms: Iterable[Residuals],
    precision: Floats,
    deviation: Floats,
    *,
    damping: float = 0,
    bounds: tuple[Floats, Floats] | None = None,
) -> Floats:
    """(n,) minimises the weighted squared residuals plus `precision @ (deviation + step) ** 2`.

    `deviation` (n,) is how far the unknowns are from the prior's mean, and `damping` is
    Levenberg-Marquardt's. A step that passes its `bounds` is pinned, and the rest solved again.
    """
    normal, right = np.diag(precision), -precision * deviation
    for term in terms:
        own = np.arange(len(right)) if term.unknowns is None else term.unknowns
        whitened = term.jacobian * np.sqrt(term.weights, dtype=float)[:, None]
        normal[np.ix_(own, own)] += whitened.T @ whitened
        right[own] += (term.weights * term.values) @ term.jacobian
    normal += damping * np.diag(np.diag(normal))
    if bounds is None:
        return np.linalg.solve(normal, right)
    low, high = bounds
    step, free = np.zeros(len(right)), ~(((low >= 0) & (right < 0)) | ((high <= 0) & (right > 0)))
    while True:
        rest = right[free] - normal[free][:, ~free] @ step[~free]
        step[free] = np.linalg.solve(normal[free][:, free], rest)
        beyond = (step < low) | (step > high)
        if not beyond.any():
            return step
        step, free = step.clip(low, high), free & ~beyond
