"""The filter's view of each balance's imbalance on one day, and how given instruments would explain it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from offbalance.detection.imbalance.bias_filter import OFFSET, BiasFilter

_BELIEVABLE_BIAS = 0.5
_MODEL_ERROR = 0.005


@dataclass(frozen=True)
class Part:
    """What one cause accounts for."""

    imbalances: np.ndarray
    errors: np.ndarray  # standard errors of these
    biases: np.ndarray  # of its leads


class Levels:
    def __init__(self, share: np.ndarray, filtered: BiasFilter) -> None:
        count = filtered.count
        self.share = share
        self.level = share @ filtered.state[:count]
        self.covariance = share @ filtered.covariance[:count, :count] @ share.T
        self._solvers: dict[tuple[int, ...], np.ndarray] = {}

    @cached_property
    def _weight(self) -> np.ndarray:
        healthy = OFFSET**2 * self.share @ self.share.T + _MODEL_ERROR**2 * np.eye(len(self.level))
        return np.linalg.inv(self.covariance + healthy)

    def solver(self, leads: list[int]) -> np.ndarray:
        """The matrix that turns the imbalances into these instruments' biases."""
        key = tuple(leads)
        if key not in self._solvers:
            weighted = self.share[:, leads].T @ self._weight
            normal = weighted @ self.share[:, leads] + 1e-3 * np.eye(len(leads))
            self._solvers[key] = np.linalg.solve(normal, weighted)
        return self._solvers[key]

    def remainder(self, leads: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """What these instruments leave unexplained, and its standard error."""
        if not leads:
            return self.level, np.sqrt(np.abs(self.covariance.diagonal()))
        return self._apply(np.eye(len(self.level)) - self.share[:, leads] @ self.solver(leads))

    def misfit(self, leads: list[int]) -> np.ndarray | float:
        """What their faults may leave unexplained because the system is linear: more, the larger they are."""
        if not leads:
            return 0.0
        biases = np.abs(self.solver(leads) @ self.level)
        shares = np.abs(self.share[:, leads])
        return shares @ (0.15 * biases) + (shares > 0.02) @ (0.3 * biases**2)

    def part(self, leads: list[int], own: slice) -> Part:
        """The imbalances less what the leads outside `own` add to them."""
        solver = self.solver(leads)
        others = np.delete(self.share[:, leads], own, axis=1) @ np.delete(solver, own, axis=0)
        return Part(*self._apply(np.eye(len(self.level)) - others), solver[own] @ self.level)

    def _apply(self, matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return matrix @ self.level, np.sqrt(np.abs((matrix @ self.covariance @ matrix.T).diagonal()))

    def best_addition(self, leads: list[int], row: int) -> int:
        """The instrument of a balance that best explains what the leads leave, with a believable bias."""
        weight, share = self._weight, self.share
        if leads:
            weight = weight - weight @ share[:, leads] @ self.solver(leads)
        precision = np.einsum("jn,jn->n", share, weight @ share) + _BELIEVABLE_BIAS**-2
        size = share.T @ weight @ self.level / precision
        explained = size * share[row] * np.sign(self.remainder(leads)[0][row])
        return int(np.where(explained >= explained.max() / 3, size**2 * precision, -1).argmax())

    def has_twin(self, lead: int) -> bool:
        """Whether another instrument of some weight upsets the same balances in the same proportions."""
        lengths = np.linalg.norm(self.share, axis=0) + 1e-12
        alike = np.abs(self.share[:, lead] @ self.share) > 0.999 * lengths * lengths[lead]
        return bool((alike & (lengths > 0.2)).sum() > 1)
