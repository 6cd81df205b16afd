"""What the balances say about single days: in a storm both sides move, with a wrong value only one."""

from collections.abc import Mapping, Sequence
from enum import Enum, auto
from functools import cached_property

import numpy as np

from offbalance.detection.plausibility.record import Column, Record
from offbalance.detection.plausibility.trailing import NORMAL_DECILE, earlier_quantiles
from offbalance.plant.layout import WATER
from offbalance.redundancy.equation import Equation
from offbalance.redundancy.formula import Values, evaluate, variables_in

# Errors here are ln(in / out), which treats a tenth like tenfold.
LARGEST_ERROR = 5.0  # stands for a side that is zero
GROSS_ERROR = 0.2
UPSET = 2.5  # standard deviations of a balance
ABOUT_ZERO = 0.05  # of the usual value
LEAST_SCATTER = 0.01
STOCK_SCATTER = 0.3  # until a balance has shown its own
LEAST_DAYS = 12


class Verdict(Enum):
    CONFIRMED = auto()
    CONTRADICTED = auto()
    REPAIRED = auto()  # a balance that was far off closes with it
    UNKNOWN = auto()


def _sides(carried: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """What goes in and what comes out. A storage term below zero counts on the other side."""
    net, gross = sum(carried[1:], carried[0]), sum(map(abs, carried))
    return (gross + net) / 2, (gross - net) / 2


def _error(inflow: np.ndarray, outflow: np.ndarray) -> np.ndarray:
    # The tiny amount makes a day with nothing on either side a balanced one.
    error = np.log((inflow + 1e-12) / (outflow + 1e-12))
    return np.minimum(np.maximum(error, -LARGEST_ERROR), LARGEST_ERROR)


class Witness:
    """One balance, on the values that were trusted when it was set up."""

    def __init__(self, equation: Equation, values: Mapping[str, np.ndarray]) -> None:
        self.id = equation.id
        self.equation = equation
        self.values = {name: values[name] for name in equation.variables}
        self._terms = [
            (term.expression, sign)
            for side, sign in ((equation.inputs, 1), (equation.outputs, -1))
            for term in side
        ]
        self._names = [frozenset(variables_in(expression)) for expression, _ in self._terms]
        self._carried = [sign * evaluate(expression, self.values) for expression, sign in self._terms]
        self.inflow, self.outflow = _sides(self._carried)
        self.errors = _error(self.inflow, self.outflow)

    def _sides_if(self, row: int, replaced: Values) -> tuple[np.ndarray, np.ndarray]:
        day = {name: replaced.get(name, values[row]) for name, values in self.values.items()}
        return _sides(
            [
                carried[row] if names.isdisjoint(replaced) else sign * evaluate(expression, day)
                for (expression, sign), names, carried in zip(
                    self._terms, self._names, self._carried, strict=True
                )
            ]
        )

    def error_if(self, row: int, replaced: Mapping[str, float]) -> float:
        """A day's error, had some variables had other values."""
        return float(_error(*self._sides_if(row, replaced)))

    def closing_value(self, row: int, name: str, error: float) -> float:
        """The value of one variable that would give the day this error, or NaN."""
        trials = self.values[name][row] * np.array([1.0, 2.0])
        inflow, outflow = self._sides_if(row, {name: trials})
        # A balance is a straight line in each of its variables, but for one that it divides by.
        excess = inflow - np.exp(error) * outflow
        value = trials[0] - excess[0] * (trials[1] - trials[0]) / (excess[1] - excess[0])
        closes = abs(self.error_if(row, {name: value}) - error) < self.scatter[row]
        return float(value) if closes else np.nan

    def is_alone(self, column: Column) -> bool:
        """Whether one side of the balance is nothing but this instrument's stream."""
        sides = self.equation.inputs, self.equation.outputs
        return any([term.stream for term in side] == [column.instrument.variable.place] for side in sides)

    def is_settled(self, row: int) -> bool:
        return not np.isnan(self._quantiles[0, row])

    @cached_property
    def _quantiles(self) -> np.ndarray:
        return earlier_quantiles(self.errors, (0.02, 0.1, 0.5, 0.9, 0.98), least=LEAST_DAYS)

    @cached_property
    def offset(self) -> np.ndarray:
        """Per day, the median of the recent errors."""
        return np.nan_to_num(self._quantiles[2])

    @cached_property
    def scatter(self) -> np.ndarray:
        """Per day, the standard deviation of the recent errors."""
        scatter = (self._quantiles[3] - self._quantiles[1]) / (2 * NORMAL_DECILE)
        return np.maximum(np.nan_to_num(scatter, nan=STOCK_SCATTER), LEAST_SCATTER)

    @cached_property
    def reach(self) -> np.ndarray:
        """Per day, how far the recent errors strayed from their median, but for the farthest."""
        lowest, _, median, _, highest = self._quantiles
        return np.nan_to_num(np.maximum(highest - median, median - lowest))

    @cached_property
    def surprise(self) -> np.ndarray:
        """Per day, the error's distance from the recent ones, in standard deviations."""
        return (self.errors - self.offset) / self.scatter


class Witnesses:
    """The balances that should close day by day. A tank that holds a load back rules a balance out."""

    def __init__(self, record: Record, equations: Sequence[Equation]) -> None:
        values = {name: column.trusted.copy() for name, column in record.columns.items()}
        plant, self._columns = record.plant, record.columns
        self.all: list[Witness] = []
        self.prompt: list[Witness] = []
        self._by_variable: dict[str, list[Witness]] = {name: [] for name in values}
        for equation in equations:
            if not (equation.inputs and equation.outputs):
                continue
            witness = Witness(equation, values)
            self.all.append(witness)
            slow = {*plant.storage, *(() if equation.quantity == WATER else plant.retention)}
            if slow.isdisjoint(equation.stages):
                self.prompt.append(witness)
                for name in witness.values:
                    self._by_variable[name].append(witness)

    def forget_withheld(self) -> None:
        """Let no balance testify about a day on which one of its values has been withheld since."""
        for witness in self.prompt:
            for name in witness.values:
                witness.errors[np.isnan(self._columns[name].trusted)] = np.nan

    def of(self, column: Column) -> list[Witness]:
        return self._by_variable[column.name]

    def upset_days(self, column: Column) -> np.ndarray:
        upset = np.zeros(len(column.recorded), dtype=bool)
        for witness in self.of(column):
            upset |= np.abs(witness.surprise) > UPSET
        return upset

    def excess(self, column: Column, rows: Sequence[int], since: int) -> float:
        """How many times too high the values are by the balances that are far off `since` a row, or NaN."""
        factors = np.array(
            [
                column.recorded[row] / witness.closing_value(row, column.name, witness.offset[since])
                for witness in self.of(column)
                for row in rows
                if abs(witness.errors[row] - witness.offset[since]) > 2 * GROSS_ERROR
            ]
        )
        return float(np.median(factors[factors > 0])) if (factors > 0).any() else np.nan

    def verdict(self, column: Column, row: int, usual: float) -> Verdict:
        """Whether the day's balances close with the value as it is, or with the usual one instead."""
        confirmed = contradicted = repaired = False
        rests = not column.is_concentration and abs(column.recorded[row]) < ABOUT_ZERO * usual
        for witness in self.of(column):
            error = abs(witness.errors[row])
            # With a tank in between, a stream that rests upsets a balance. That must be learnt first.
            if np.isnan(error) or (rests and not witness.is_settled(row)):
                continue
            with_usual = witness.error_if(row, {column.name: usual})
            offset, scatter, instead = witness.offset[row], witness.scatter[row], abs(with_usual)
            repaired |= min(abs(offset), instead) > max(2 * GROSS_ERROR, 3 * error)
            if abs(witness.errors[row] - offset) < error / 2:  # a balance that is always off is off as ever
                error, instead = abs(witness.errors[row] - offset), abs(with_usual - offset)
            confirmed |= instead > max(GROSS_ERROR, 3 * scatter, 3 * error)
            contradicted |= error > max(GROSS_ERROR, 5 * scatter, 1.5 * witness.reach[row], 2.5 * instead)
        if repaired and not contradicted:
            return Verdict.REPAIRED
        if confirmed == contradicted:
            return Verdict.UNKNOWN
        return Verdict.CONFIRMED if confirmed else Verdict.CONTRADICTED
