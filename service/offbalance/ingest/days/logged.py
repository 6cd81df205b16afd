"""Daily means of readings that a logger took many times a day."""

from dataclasses import dataclass, replace

import numpy as np

from offbalance.ingest.cells.date_text import DAY
from offbalance.ingest.cells.grid import Floats, Integers
from offbalance.ingest.days.daily import Daily, from_spans, rounded
from offbalance.ingest.values.plant_day import PlantDay
from offbalance.ingest.values.samples import Samples


@dataclass(frozen=True)
class Signal:
    """Readings in order of time. Each holds until the next, or for one more step if a gap follows."""

    samples: Samples
    times: Integers
    step: int
    longest_gap: int

    def ends(self, readings: Integers) -> Integers:
        """Until when each of these readings holds."""
        times, last = self.times[readings], len(self.times) - 1
        before, after = times - self.times[readings - 1], self.times[np.minimum(readings + 1, last)] - times
        step = np.where(
            (readings > 0) & (before <= self.longest_gap), np.maximum(before, self.step), self.step
        )
        return times + np.where((readings < last) & (after <= self.longest_gap), after, step)

    @property
    def breaks(self) -> Integers:
        """When a gap begins, and when the last reading ends."""
        return self.ends(
            np.append(np.flatnonzero(np.diff(self.times) > self.longest_gap), len(self.times) - 1)
        )

    def at(self, times: Integers) -> Floats:
        """The value that holds at each time; NaN if none does."""
        before = np.searchsorted(self.times, times, side="right") - 1
        return np.where((before >= 0) & (times < self.ends(before)), self.samples.values[before], np.nan)


def as_signal(samples: Samples, times: Integers, max_gap: int) -> Signal:
    stride = len(times) // 5000 + 1
    gaps = times[1::stride] - times[:-1:stride]
    step = min(max(round(int(np.median(gaps)), -1), 1), DAY // 2) if len(gaps) else 1
    if (samples.wall[:5000] % DAY == DAY - 1).any():
        # A logger that writes 24:00 stamps each interval at its end.
        back = step - (samples.wall % DAY == DAY - 1)
        samples, times = replace(samples, wall=samples.wall - back), times - back
    if not samples.amounts:
        return Signal(samples, times, step, max(max_gap, 2 * step))
    # An amount says nothing of the time after its own interval, over which it becomes a rate per day.
    signal = Signal(samples, times, step, step * 3 // 2)
    rates = samples.values * (DAY / (signal.ends(np.arange(len(times))) - times))
    return replace(signal, samples=replace(samples, values=rates))


@dataclass(frozen=True)
class Means:
    daily: Daily
    coverage: Floats  # the share of each day that has readings
    lengths: Floats  # of the days, in days


def daily_means(signal: Signal, day: PlantDay, flow: Signal | None = None) -> Means:
    """The mean of each day with a reading, weighted by time, and by the flow where that is known."""
    samples = signal.samples
    first, last = day.day_of(np.array([samples.wall.min(), samples.wall.max()])).tolist()
    bounds = day.boundaries(first, last, samples.steady)
    in_step = flow is None or np.array_equal(flow.times, signal.times)
    pieces = _cut(signal, bounds, [] if flow is None or in_step else [flow.times, flow.breaks])
    values, covered = pieces.holding(samples.values), pieces.by_day(pieces.spans)
    with np.errstate(invalid="ignore", divide="ignore"):
        means = pieces.by_day(values * pieces.spans) / covered
        if flow:
            flows = pieces.holding(flow.samples.values) if in_step else flow.at(pieces.starts)
            known = covered if in_step else pieces.by_day(pieces.spans * ~np.isnan(flows))
            volumes = np.fmax(flows, 0) * pieces.spans
            weighted = pieces.by_day(values * volumes) / pieces.by_day(volumes)
            means = np.where((known >= 0.8 * covered) & np.isfinite(weighted), weighted, means)
    edges = np.searchsorted(signal.times, bounds)
    read = np.flatnonzero(np.diff(edges) > 0)
    daily = from_spans(samples, read + first, rounded(means[read]), edges[read], edges[read + 1])
    return Means(daily, (covered / np.diff(bounds))[read], np.diff(bounds)[read] / DAY)


@dataclass(frozen=True)
class _Pieces:
    """The stretches of time, none across the end of a day, in which no reading changes."""

    starts: Integers
    spans: Floats  # their lengths; zero where no reading holds
    openings: Integers  # the first piece of each day
    inserted: Integers  # for each piece that starts between readings, the reading after it

    def holding(self, values: Floats) -> Floats:
        """The value of the reading that holds in each piece."""
        return np.insert(values, self.inserted, values[self.inserted - 1]) if len(self.inserted) else values

    def by_day(self, amounts: Floats) -> Floats:
        return np.add.reduceat(amounts, self.openings)


def _cut(signal: Signal, bounds: Integers, more: list[Integers]) -> _Pieces:
    times, cuts = signal.times, np.concatenate([bounds[:-1], signal.breaks, *more])
    cuts = np.sort(cuts[(cuts >= bounds[0]) & (cuts < bounds[-1])])
    places = np.searchsorted(times, cuts, side="right")
    between = times[places - 1] != cuts
    cuts, places = cuts[between], places[between]
    starts = np.insert(times, places, cuts) if len(cuts) else times
    spans = np.empty(len(starts))
    np.subtract(starts[1:], starts[:-1], out=spans[:-1])
    spans[-1] = bounds[-1] - starts[-1]
    unheld = (places == 0) | (cuts >= signal.ends(places - 1))
    spans[(places + np.arange(len(cuts)))[unheld]] = 0
    return _Pieces(starts, spans, np.searchsorted(starts, bounds[:-1]), places)
