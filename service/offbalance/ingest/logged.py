"""Daily means of readings that a logger took many times a day."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from offbalance.ingest.daily import Daily, from_spans, rounded
from offbalance.ingest.date_text import DAY
from offbalance.ingest.grid import Floats, Integers
from offbalance.ingest.plant_day import PlantDay
from offbalance.ingest.samples import Samples


@dataclass(frozen=True)
class Signal:
    """Readings in order of time. Each holds until the next, or for one more step if a gap follows."""

    samples: Samples
    times: Integers
    step: int
    longest_gap: int

    @cached_property
    def ends(self) -> Integers:
        ends = np.append(self.times[1:], np.iinfo(np.int64).max)
        last = np.flatnonzero(ends - self.longest_gap > self.times)
        before = self.times[last] - self.times[last - 1]
        steady = (last > 0) & (before <= self.longest_gap)
        ends[last] = self.times[last] + np.where(steady, np.maximum(before, self.step), self.step)
        return ends

    def at(self, times: Integers) -> Floats:
        """The value that holds at each time; NaN if none does."""
        before = np.searchsorted(self.times, times, side="right") - 1
        return np.where((before >= 0) & (times < self.ends[before]), self.samples.values[before], np.nan)


def as_signal(samples: Samples, times: Integers, max_gap: int) -> Signal:
    gaps = np.diff(times)
    step = min(int(np.median(gaps[:: len(gaps) // 20_000 + 1])), DAY // 2) if len(gaps) else 1
    # An amount says nothing of the time after its own interval.
    return Signal(samples, times, step, step * 3 // 2 if samples.amounts else max(max_gap, 2 * step))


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
    ends = signal.ends
    cuts = [bounds[:-1], ends[:-1][ends[:-1] < signal.times[1:]], ends[-1:]]
    if flow and np.array_equal(flow.times, signal.times):
        weights: Floats | None = flow.samples.values
    elif flow:
        weights, cuts = (
            None,
            [*cuts, flow.times, flow.ends[flow.ends < np.append(flow.times[1:], bounds[-1])]],
        )
    starts, index = _cut(signal.times, np.concatenate(cuts), bounds)
    spans = np.diff(starts, append=bounds[-1]).astype(float)
    spans[(index < 0) | (starts >= ends[index])] = 0
    values, openings = samples.values[index], np.searchsorted(starts, bounds[:-1])
    covered = np.add.reduceat(spans, openings)
    with np.errstate(invalid="ignore", divide="ignore"):
        means = np.add.reduceat(values * spans, openings) / covered
        if flow:
            volumes = (flow.at(starts) if weights is None else weights[index]).clip(0) * spans
            known = np.add.reduceat(np.where(np.isnan(volumes), 0, spans), openings)
            volumes = np.nan_to_num(volumes)
            weighted = np.add.reduceat(values * volumes, openings) / np.add.reduceat(volumes, openings)
            means = np.where((known >= 0.8 * covered) & np.isfinite(weighted), weighted, means)
    edges = np.searchsorted(signal.times, bounds)
    read = np.flatnonzero(np.diff(edges) > 0)
    daily = from_spans(samples, read + first, rounded(means[read]), edges[read], edges[read + 1])
    return Means(daily, (covered / np.diff(bounds))[read], np.diff(bounds)[read] / DAY)


def _cut(times: Integers, cuts: Integers, bounds: Integers) -> tuple[Integers, Integers]:
    """The starts of the pieces into which readings and cuts divide the days, and the reading of each."""
    cuts = np.sort(cuts[(cuts >= bounds[0]) & (cuts < bounds[-1])])
    places = np.searchsorted(times, cuts, side="right")
    return np.insert(times, places, cuts), np.insert(np.arange(len(times)), places, places - 1)
