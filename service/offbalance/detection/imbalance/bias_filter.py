"""A Kalman filter over all instruments' biases and the tanks' contents, which also tests for changes.

Each hypothesis is a change of one instrument's bias. Its likelihood ratio is built up beside the filter, from
how the filter would have responded to it (Willsky and Jones, 1976).
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import sgemm
from scipy.linalg.lapack import dpotrf, dtrtri

from offbalance.balances.linear import System

OFFSET = 0.015  # standard deviation of a healthy instrument's standing offset
_WANDER = 0.01**2 / 365  # daily variance of its change
_UNKNOWN = 30.0  # relative standard deviation that amounts to knowing nothing
_WILD = 3.0  # standard deviations beyond which a day's residual counts for less
# A faulty instrument's bias: mostly of the order of 20 %, sometimes gross.
_FAULT_SIZES, _FAULT_SHARES = np.array([0.2, 1.0]), np.array([0.9, 0.1])


@dataclass(frozen=True)
class DailyNoise:
    """The variances that apply on each day. The scan fills them in, and the diagnosis uses them again."""

    instruments: np.ndarray
    balances: np.ndarray
    tank_feeds: np.ndarray

    @classmethod
    def blank(cls, system: System) -> "DailyNoise":
        widths = len(system.variables), len(system.balances), len(system.tanks)
        return cls(*(np.zeros((system.days, width)) for width in widths))


def _single(array: np.ndarray) -> np.ndarray:
    return array.astype(np.float32)


class BiasFilter:
    """The state is the biases, then the errors of the tanks' contents."""

    def __init__(self, system: System, noise: DailyNoise, hypotheses: int) -> None:
        self.system, self.noise, self.count = system, noise, len(system.variables)
        size = self.count + len(system.tanks)
        self.state = np.zeros(size)
        self.covariance = np.diag(np.where(np.arange(size) < self.count, OFFSET**2, 0.0))
        self.wander = np.full(self.count, _WANDER)
        # What the state still lacks, per unit of each change. Single precision halves the work on it.
        self.response = np.zeros((size, hypotheses), dtype=np.float32)
        self.score = np.zeros(hypotheses)  # a change's best size is score / information
        self.information = np.zeros(hypotheses)
        self._diagonal = self.covariance.reshape(-1)[:: size + 1]  # a view

    def loosen(self, variances: np.ndarray) -> None:
        """Allow the biases to have changed by this much."""
        self._diagonal[: self.count] += variances

    def forget_contents(self, day: int) -> None:
        """For a start in the middle of a record."""
        self._diagonal[self.count :] += (_UNKNOWN * self.system.scale[day]) ** 2

    def advance(self, day: int, usual_scatter: np.ndarray | None = None) -> None:
        """Take in a day. Given the balances' day-to-day variances, it also discounts wild residuals."""
        system, count = self.system, self.count
        variances = self.noise.instruments[day] + system.gap_variance[day]
        self._diagonal[count:] += system.content_variance[day]
        rows = np.flatnonzero(system.speaks[day])
        if not len(rows):
            self._carry_tanks(day, variances)
            return

        observe = system.observe[day, rows]
        with_state, with_noise = self.covariance @ observe.T, (observe[:, :count] * variances).T
        spread = observe @ with_state + observe[:, :count] @ with_noise
        surprise = system.residual[day, rows] - observe @ self.state
        whiten = self._whitening(day, rows, spread, surprise, usual_scatter)
        surprise, signatures = whiten @ surprise, _single(whiten @ observe) @ self.response
        self.score += _single(surprise) @ signatures
        self.information += np.einsum("jh,jh->h", signatures, signatures)

        # The noise that upset today's balances has also gone into the tanks.
        with_state[count:] = system.carry[day] @ with_state + system.feed[day] @ with_noise
        gain = with_state @ whiten.T
        self._carry_tanks(day, variances)
        self.state += gain @ surprise
        self.covariance -= gain @ gain.T
        # response -= gain @ signatures, in place: a temporary of this size would double the run time.
        sgemm(-1.0, signatures.T, gain.T, beta=1.0, c=self.response.T, overwrite_c=True)

    def _carry_tanks(self, day: int, variances: np.ndarray) -> None:
        """Move on to the next day."""
        system, count, covariance = self.system, self.count, self.covariance
        self._diagonal[:count] += self.wander + system.wander[day]
        if len(system.tanks):
            carry, feed = system.carry[day], system.feed[day]
            self.state[count:] = carry @ self.state
            self.response[count:] = _single(carry) @ self.response
            covariance[count:] = carry @ covariance
            covariance[:, count:] = covariance @ carry.T
            covariance[count:, count:] += (feed * variances) @ feed.T
            self._diagonal[count:] += self.noise.tank_feeds[day] * system.scale[day] ** 2

    def _whitening(
        self, day: int, rows: np.ndarray, spread: np.ndarray, surprise: np.ndarray, scatter: np.ndarray | None
    ) -> np.ndarray:
        """The matrix that makes the day's surprises independent, with unit variance."""
        unknown = self.system.unknown[day, rows]
        spread += _UNKNOWN**2 * (unknown @ unknown.T)
        own = spread.reshape(-1)[:: len(rows) + 1]  # a view of the diagonal
        own += self.noise.balances[day, rows] + 1e-9 * own
        if scatter is not None:
            excess = (surprise / _WILD) ** 2 - np.maximum(own, scatter[rows])
            if excess.max() > 0:
                # A batch is not wild: it makes up for the days before it.
                excess = np.where(self.system.batchwise[day, rows], 0, excess.clip(0))
                own += excess
                self.noise.balances[day, rows] += excess
        factor, failed = dpotrf(spread, lower=1)
        return np.zeros(spread.shape) if failed else dtrtri(factor, lower=1)[0]

    def evidence(self) -> np.ndarray:
        """Per hypothesis, the logarithm of its Bayes factor against no change."""
        precision = self.information + _FAULT_SIZES[:, None] ** -2.0
        logs = self.score**2 / (2 * precision) - np.log(precision * _FAULT_SIZES[:, None] ** 2) / 2
        return np.logaddexp.reduce(logs + np.log(_FAULT_SHARES[:, None]), axis=0)

    def sizes(self) -> tuple[np.ndarray, np.ndarray]:
        """Per hypothesis, the size of the change and its variance."""
        variance = 1 / (self.information + _FAULT_SIZES[-1] ** -2.0 / 4)
        return self.score * variance, variance

    def adopt(self, weights: np.ndarray) -> None:
        """Take one of the hypotheses to be true, with these probabilities, and start testing afresh."""
        size, variance = self.sizes()
        shift = self.response @ (weights * size)
        self.state += shift
        self.covariance += (self.response * (weights * (size**2 + variance))) @ self.response.T
        self.covariance -= np.outer(shift, shift)
        self.drop(slice(None))

    def drop(self, hypotheses: slice) -> None:
        self.response[:, hypotheses] = self.score[hypotheses] = self.information[hypotheses] = 0
