"""Splits the covariances of the balances among the sources of noise."""

import numpy as np

SMALLEST = 0.003**2  # variance of any daily value: rounding and timing leave this much


def fit_variances(
    moments: np.ndarray,
    freedom: np.ndarray,
    direct: np.ndarray,
    loadings: np.ndarray,
    prior: np.ndarray,
    spread: np.ndarray,
    fixed: np.ndarray | float = 0.0,
) -> np.ndarray:
    """The variances of the sources that best give these covariances: Gauss-Newton on their logarithms.

    `loadings` gives each balance's variance from the sources, and `direct` the covariances between them.
    """
    observed = np.maximum(np.diag(moments), SMALLEST)
    first, second = np.nonzero(np.triu(np.abs(direct) @ np.abs(direct).T, 1))
    shared = np.zeros((len(first), len(prior)))
    shared[:, : direct.shape[1]] = direct[first] * direct[second]
    own_weight = np.sqrt(np.diag(freedom) / 2)
    pair_weight = np.sqrt(freedom[first, second] / (observed[first] * observed[second]))
    logs = np.log(prior)
    for _ in range(8):
        variances = np.exp(logs)
        modelled = loadings @ variances + fixed + 1e-12
        misfit = np.concatenate(
            [
                own_weight * np.log(observed / modelled),
                pair_weight * (moments[first, second] - shared @ variances),
            ]
        )
        slopes = (
            np.vstack([(own_weight / modelled)[:, None] * loadings, pair_weight[:, None] * shared])
            * variances
        )
        curvature = slopes.T @ slopes + np.diag(spread**-2.0)
        step = np.linalg.solve(curvature, slopes.T @ misfit + (np.log(prior) - logs) / spread**2)
        logs += np.clip(step, -1.5, 1.5)
        if np.abs(step).max() < 0.05:
            break
    return np.exp(logs)
