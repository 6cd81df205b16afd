"""Looks back on a cause with all the days that are known now: which instrument, since when, by how much."""

from dataclasses import dataclass

import numpy as np

from offbalance.balances.linear import System
from offbalance.balances.rows import USUAL_DAYS
from offbalance.detection.finding import Suspect
from offbalance.detection.imbalance.bias import bias_of, gross_correction
from offbalance.detection.imbalance.bias_filter import OFFSET, BiasFilter
from offbalance.detection.imbalance.cause import Cause
from offbalance.detection.imbalance.courses import Courses, courses_of
from offbalance.detection.imbalance.own_series import own_evidence
from offbalance.detection.imbalance.scan import Scan

_LOOK_BACK = {True: 150, False: 400}  # days before the onset, by whether it was sudden
# Logarithms of likelihood ratios against the first suspect.
_ALIKE, _CLEARED = 2.0, 6.0
_LARGEST_BELIEVABLE = 3.0  # the factor by which a rival may be off, unless the first suspect is as gross
_SMALLEST_SHARE = 0.02
_STALE = 60
_MOST_SUSPECTS = 8


@dataclass(frozen=True)
class Diagnosis:
    start: int
    suspects: tuple[Suspect, ...]
    upset: tuple[tuple[int, float], ...]  # balances and their imbalances over the input, largest first
    cleared: tuple[tuple[str, int], ...]  # a variable, and the balance that speaks for it
    indistinguishable: tuple[str, ...]
    drifting: bool
    own_step: bool  # the first suspect's own readings changed at the onset
    explained: bool  # by one instrument


@dataclass(frozen=True)
class _Fit:
    """The best account of a cause by one instrument."""

    column: int
    evidence: float  # from the balances, over all courses
    likelihood: float  # likewise, at the best course and however large a bias that takes
    own: float  # from the instrument's own readings
    size: float  # as a coefficient of its sensitivities
    suspect: Suspect
    start: int
    drifting: bool


def diagnose(system: System, scanned: Scan, cause: Cause) -> Diagnosis:
    days = _window(system, scanned, cause)
    share = system.share[max(cause.onset, days.stop - USUAL_DAYS) : days.stop].mean(axis=0)
    touched = np.abs(share[:, cause.leads]).max(axis=1) > 0.2 * np.abs(share[:, cause.leads]).max()
    touched[cause.row] = True
    # An instrument that gave no value for months cannot have upset anything.
    sampled = ~np.isnan(system.values[max(cause.onset - _STALE, 0) : days.stop]).all(axis=0)
    weighty = np.abs(share[touched]).max(axis=0) > _SMALLEST_SHARE
    candidates = np.union1d(np.flatnonzero(weighty & sampled), cause.leads)
    courses = courses_of(cause, days)
    filtered = _test_courses(system, scanned, cause, courses, candidates)
    tried = [
        _best_fit(system, filtered, courses, share[:, column], int(column), i)
        for i, column in enumerate(candidates)
    ]
    # An instrument that would not move the cause's balance is no suspect, however little speaks against it.
    moves = [cause.sign * share[cause.row, fit.column] * fit.size for fit in tried]
    fits = [fit for fit, move in zip(tried, moves, strict=True) if move >= min(max(moves), max(moves) / 3)]
    fits.sort(key=lambda fit: -fit.evidence - fit.own)
    first = fits[0]

    explained = len(cause.leads) == 1
    effect = share[:, first.column] * first.size if explained else _beyond_doubt(cause)
    floor = max(cause.tolerance / 2, np.abs(effect).max() / 8)
    upset = [row for row in np.argsort(-np.abs(effect)) if abs(effect[row]) >= floor] or [cause.row]
    fits = [fit for fit in fits if fit is first or _is_believable(fit, first)]
    alike = [fit for fit in fits[1:] if first.likelihood - fit.likelihood < _ALIKE]
    return Diagnosis(
        start=first.start,
        suspects=_rank(fits, alike) if explained else _together(system, cause, share, tried),
        upset=tuple((int(row), float(effect[row] / max(1 + effect[row] / 2, 0.1))) for row in upset),
        cleared=_cleared(first, tried, share, effect, upset, scanned) if explained else (),
        indistinguishable=tuple(fit.suspect.variable for fit in alike) if explained else (),
        drifting=first.drifting,
        own_step=first.own > 1.5 and all(fit.own < 0 for fit in alike),
        explained=explained,
    )


def _beyond_doubt(cause: Cause) -> np.ndarray:
    """The imbalances that the scan saw, without those that may be noise."""
    clear = np.abs(cause.part.imbalances) > 2 * cause.part.errors
    return np.where(clear | (np.arange(len(clear)) == cause.row), cause.part.imbalances, 0.0)


def _is_believable(rival: _Fit, first: _Fit) -> bool:
    def factor(fit: _Fit) -> float:
        return abs(float(np.log(max(1 + (fit.suspect.bias or 0), 1e-3))))

    return factor(rival) < max(np.log(_LARGEST_BELIEVABLE), 2 * factor(first))


def _window(system: System, scanned: Scan, cause: Cause) -> slice:
    """From some months before the onset, but after the causes that were over by then, to its last day."""
    over = [
        other.end + 1
        for other in scanned.causes
        if other is not cause
        and other.end is not None
        and other.end < (cause.detected if other.row == cause.row else cause.onset)
    ]
    stop = system.days if cause.end is None else cause.end + 1
    return slice(min(max(0, cause.onset - _LOOK_BACK[cause.sudden], *over), stop - 1), stop)


def _test_courses(
    system: System, scanned: Scan, cause: Cause, courses: Courses, candidates: np.ndarray
) -> BiasFilter:
    """Filter the window again, with each candidate following each course, and the other causes left free."""
    days, count = courses.days, len(courses.profiles)
    filtered = BiasFilter(system, scanned.daily_noise, len(candidates) * count)
    filtered.wander[:] = 0
    filtered.forget_contents(days.start)
    freedom = np.zeros((days.stop - days.start, len(system.variables)))
    for other in scanned.causes:
        last = days.stop if other.end is None else other.end + 7
        if other is not cause and last > days.start + 7 and other.onset < days.stop:
            begin, stop = max(other.onset - 7 - days.start, 0), last - days.start
            freedom[begin:stop, other.leads] += 0.01**2
            for change in (other.onset, *other.steps, last - 7):
                around = slice(max(change - 7 - days.start, 0), max(change + 7 - days.start, 1))
                freedom[around, other.leads] += 0.2**2
    # A view with an axis for the candidates and one for the courses.
    response, each = filtered.response.reshape(-1, len(candidates), count), np.arange(len(candidates))
    increments = np.diff(courses.profiles, prepend=0, axis=1)
    for index, day in enumerate(range(days.start, days.stop)):
        filtered.loosen(freedom[index])
        response[candidates, each] += increments[:, index]
        filtered.advance(day)
    return filtered


def _best_fit(
    system: System, filtered: BiasFilter, courses: Courses, share: np.ndarray, column: int, index: int
) -> _Fit:
    count = len(courses.profiles)
    own = slice(index * count, (index + 1) * count)
    logs = filtered.evidence()[own] + courses.log_prior
    evidence = float(np.logaddexp.reduce(logs))
    weights = np.exp(logs - evidence)
    drifting = bool(weights[courses.gradual].sum() > 0.8)
    weights = np.where(courses.gradual == drifting, weights, 0)
    weights /= weights.sum()
    order = np.argsort(courses.onsets, kind="stable")
    start = int(courses.onsets[order][np.searchsorted(np.cumsum(weights[order]), 0.5)])

    sizes, variances = (array[own] for array in filtered.sizes())
    size = float(weights @ sizes)
    # The balances show the change; the offset that the instrument had before it is hardly known.
    spread = 1.96 * float(np.sqrt(weights @ (variances + (sizes - size) ** 2) + OFFSET**2 / 3))
    profile = courses.profiles[weights.argmax()]
    low, bias, high = (bias_of(value, share, profile) for value in (size - spread, size, size + spread))
    full = courses.days.start + int(np.argmax(profile >= 0.9 * profile[-1]))
    correction = gross_correction(
        system, int(np.abs(share).argmax()), column, slice(full, courses.days.stop), bias
    )
    bias, low, high = ((1 + value) * correction - 1 for value in (bias, low, high))
    return _Fit(
        column=column,
        evidence=evidence,
        likelihood=float((filtered.score[own] ** 2 / (filtered.information[own] + 1e-3)).max() / 2),
        own=own_evidence(system.values[: courses.days.stop, column], profile, bias),
        size=size,
        suspect=Suspect(system.variables[column], bias, (low, high)),
        start=start,
        drifting=drifting,
    )


def _rank(fits: list[_Fit], alike: list[_Fit]) -> tuple[Suspect, ...]:
    totals = np.array([fit.evidence + fit.own for fit in fits])
    chances = np.exp(totals - np.logaddexp.reduce(totals))
    return tuple(
        Suspect(fit.suspect.variable, fit.suspect.bias, fit.suspect.interval, float(chance))
        for fit, chance in zip(fits, chances, strict=True)
        if chance >= 0.001 or fit in alike
    )[:_MOST_SUSPECTS]


def _together(system: System, cause: Cause, share: np.ndarray, fits: list[_Fit]) -> tuple[Suspect, ...]:
    """The instruments that would all have to be wrong at once."""
    evidence = {fit.column: fit.evidence for fit in fits}
    pairs = sorted(zip(cause.leads, cause.part.biases, strict=True), key=lambda pair: -evidence[pair[0]])
    return tuple(
        Suspect(system.variables[lead], bias_of(float(size), share[:, lead], np.ones(365)))
        for lead, size in pairs
    )


def _cleared(
    first: _Fit, fits: list[_Fit], share: np.ndarray, effect: np.ndarray, upset: list[int], scanned: Scan
) -> tuple[tuple[str, int], ...]:
    """Instruments that weigh in the worst balance, each with the balance that its fault would contradict."""
    worst, cleared = upset[0], []
    for fit in fits:
        own = share[:, fit.column]
        if abs(own[worst]) > 0.15 and first.likelihood - fit.likelihood > _CLEARED:
            conflict = np.abs(own * effect[worst] / own[worst] - effect) / np.sqrt(scanned.noise.long_run)
            if conflict.max() > 0.1:
                cleared.append((fit.suspect.variable, int(conflict.argmax())))
    return tuple(cleared)
