"""Meters that no longer fall below a floor, or rise above a ceiling."""

from dataclasses import dataclass

import numpy as np

from offbalance.detection.plausibility.record import Column, Record, Span
from offbalance.detection.plausibility.trailing import earlier_quantiles, runs
from offbalance.detection.plausibility.witnesses import Witness, Witnesses

FLOOR, CEILING = "floor", "ceiling"
RECENT, EARLIER = 32, 60  # samples
LEAST_EARLIER = 20
PILE = 0.012  # relative distance from the bound within which a value sits on it
EXACT = 1e-9
STRAY = 0.08  # how far past the bound a value may be, as when a logger misses an hour
TIGHTER = 10.0  # how much narrower the pile is than the same share of values was before
LEAST_ERROR = 0.04
LEAST_PILE = 10  # samples
EVERY = 4  # samples from one look to the next


@dataclass(frozen=True)
class _Side:
    """One instrument's samples as logarithms, turned over for a ceiling so that the bound is a floor."""

    column: Column
    sign: int
    rows: np.ndarray
    heights: np.ndarray

    @property
    def kind(self) -> str:
        return FLOOR if self.sign > 0 else CEILING


def find_bounds(record: Record, witnesses: Witnesses) -> None:
    for column in record.columns.values():
        rows = np.flatnonzero(column.trusted > 0)
        if len(rows) <= RECENT + LEAST_EARLIER:
            continue
        logs = np.log(column.trusted[rows])
        shares = (0.0, 0.1, 0.4, 0.6, 0.9, 1.0)
        recent = earlier_quantiles(np.append(logs, 0.0), shares, RECENT, least=RECENT, every=EVERY)[:, 1:]
        for sign, (lowest, low, high) in ((1, recent[:3]), (-1, -recent[:2:-1])):
            piled = (high - low < PILE) & (low - lowest < STRAY)
            counts = np.arange(1, len(rows) + 1)
            piled &= (counts > RECENT + LEAST_EARLIER) & (counts % EVERY == 0)
            if piled.any():
                _follow(record, witnesses, _Side(column, sign, rows, sign * logs), piled, low, high)


def _follow(
    record: Record, witnesses: Witnesses, side: _Side, piled: np.ndarray, low: np.ndarray, high: np.ndarray
) -> None:
    before = np.roll(earlier_quantiles(side.heights, (0.1, 0.4), EARLIER), RECENT - 1, axis=1)
    bound = (low + high) / 2
    # Before, the instrument went well past this value and did not dwell anywhere.
    is_new = (before[0] < bound - 3 * PILE) & (before[1] - before[0] > TIGHTER * (high - low) + PILE)
    resume = 0
    for at in np.flatnonzero(piled & is_new).tolist():
        if at < resume:
            continue
        pile = _pile(side, at, bound[at], width=max(high[at] - low[at], EXACT))
        if pile is None:
            continue
        is_exact = high[at] == low[at]
        upset = [witness.id for witness in witnesses.of(side.column) if _is_upset(witness, side, pile)]
        # Pumps and detection limits make bounds that are no fault, but nothing caps a concentration.
        if upset or (is_exact and side.sign < 0 and side.column.is_concentration):
            last, over = _find_end(side, at, bound[at], is_exact)
            resume = over + RECENT
            span, value = Span(side.rows[pile[0]], side.rows[at], last), np.exp(side.sign * bound[at])
            if not _was_stuck_at(side.column, value, side.rows[max(0, at - EARLIER)], span.detected):
                _report(record, side, span, value, upset)
                _set_aside(record, side, span, bound[at], slice(at, over))


def _pile(side: _Side, at: int, bound: float, width: float) -> np.ndarray | None:
    """The recent samples that sit on the bound, if the values leave it and keep coming back."""
    start = at + 1 - RECENT
    recent, earlier = side.heights[start : at + 1], side.heights[max(0, start - EARLIER) : start]
    pile = np.flatnonzero(np.abs(recent - bound) < width)
    if len(pile) < LEAST_PILE or len(runs(recent[pile[0] : pile[-1]] > bound + 3 * PILE)) < 2:
        return None
    # Coarse rounding, and values that are carried forward, pile up anywhere.
    return start + pile if np.unique(earlier).size > len(earlier) / 2 else None


def _was_stuck_at(column: Column, value: float, first: int, last: int) -> bool:
    return any(first <= row <= last and abs(stuck / value - 1) < PILE for row, stuck in column.stuck_at)


def _is_upset(witness: Witness, side: _Side, pile: np.ndarray) -> bool:
    """Whether a balance says that the stream went past the bound, unlike one that a pump holds there."""
    rows, free = side.rows[pile], side.rows[pile[0] : pile[-1]]
    free = free[side.heights[pile[0] : pile[-1]] > side.heights[pile[0]] + 3 * PILE]
    rows, free = (some[~np.isnan(witness.errors[some])] for some in (rows, free))
    if len(rows) < LEAST_PILE - 2 or not len(free):
        return False
    name, last = side.column.name, rows[-1]
    effect = witness.error_if(last, {name: 1.01 * witness.values[name][last]}) - witness.errors[last]
    on_bound, off_bound = (
        np.median(witness.errors[some] - witness.offset[rows[0]]) * np.sign(effect) * side.sign
        for some in (rows, free)
    )
    limit = max(LEAST_ERROR, 5 * witness.scatter[rows[0]] / np.sqrt(len(rows)))
    # A bias upsets the balance on all days, a bound only on those on which it is reached.
    return bool(abs(effect) > 0.001 and on_bound > max(limit, off_bound + LEAST_ERROR / 2))


def _find_end(side: _Side, detected: int, bound: float, is_exact: bool) -> tuple[int | None, int]:
    """The last row on the bound, once the values pass it again or keep away; and the sample to show it."""
    last, passed = detected, 0
    for at in range(detected + 1, len(side.rows)):
        distance = side.heights[at] - bound
        if abs(distance) < (EXACT if is_exact else PILE):
            last, passed = at, 0
        elif distance < -(PILE if is_exact else STRAY):
            passed += 1
        if passed == 3 or at - last > 2 * EARLIER:
            return side.rows[last], at
    return None, len(side.rows)


def _set_aside(record: Record, side: _Side, span: Span, bound: float, known: slice) -> None:
    """A value on the bound says only that the truth lies beyond. The fault is `known` for some samples."""
    on_bound = np.abs(side.heights - bound) < PILE
    side.column.withhold(side.rows[known][on_bound[known]])
    side.column.flag(np.intersect1d(side.rows[on_bound], record.rows(span)), side.kind)


def _report(record: Record, side: _Side, span: Span, bound: float, balances: list[str]) -> None:
    column, is_floor = side.column, side.sign > 0
    if is_floor:
        stayed = "has not fallen below" if span.last is None else "did not fall below"
        advice = "Check its zero point and low-flow setting, and look for deposits or backwater at the meter."
    else:
        stayed = "has not risen above" if span.last is None else "did not rise above"
        advice = "Check the upper end of its measuring range, and the scaling of its signal."
    summary = (
        f"The {column.label} {stayed} about {column.roughly(bound)} {record.during(span)}. "
        f"Before that, it often read {'less' if is_floor else 'more'}."
    )
    record.report(side.kind, span, [column], summary, advice, balances)
