"""Balances as daily conditions on the errors of the values and on the contents of the tanks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import sympy

from offbalance.balances.balance import Balance
from offbalance.balances.gaps import daily
from offbalance.balances.retention import day_shares
from offbalance.redundancy.formula import Values, evaluate, variables_in

# Standard deviations by which true daily values may miss a condition, as shares of its usual input.
_EXACT = 1e-5
_NEGLECTED = 0.02
_TANK_FEED = 0.03  # a day's feed and its products do not keep to midnight
_TANK_CONTENT = 0.02  # no tank is perfectly stirred


@dataclass(frozen=True)
class Condition:
    """residual + Σ slope × change + opening × content before the day + closing × content after it = 0.

    Changes count in standard deviations of each variable, contents in days of the tank's usual input.
    """

    residual: np.ndarray  # NaN on days when it says nothing
    slopes: Mapping[str, np.ndarray]
    slack: float = _EXACT
    tank: int | None = None
    opening: np.ndarray | float = 0.0
    closing: float = 0.0


def linearise(
    balances: Sequence[Balance], rough: Sequence[Balance], values: Values, spreads: Values
) -> list[Condition]:
    """The conditions near these values."""
    point, conditions, tanks = _Point(values, spreads), [], 0
    for balance in (*balances, *rough):
        with np.errstate(all="ignore"):
            if balance.method == "direct":
                found = [point.direct(balance)]
            else:
                found = point.with_tank(balance, tanks)
                tanks += 1
        for condition in found:
            usable = np.isfinite(condition.residual + condition.opening + sum(condition.slopes.values()))
            residual = np.where(usable, condition.residual, np.nan)
            slack = max(condition.slack, _NEGLECTED) if balance in rough else condition.slack
            conditions.append(replace(condition, residual=residual, slack=slack))
    return conditions


@dataclass(frozen=True)
class _Point:
    values: Values
    spreads: Values

    def direct(self, balance: Balance) -> Condition:
        # Without its divisions an equation is nearly linear, and has no wild days.
        net = (balance.inflow - balance.outflow) * balance.denominator
        return Condition(*self.weigh((net, 1 / self.usual(balance.inflow * balance.denominator))))

    def with_tank(self, balance: Balance, tank: int) -> list[Condition]:
        """What is not passed on stays in the tank, and its content is measured or sets the outflow."""
        net, usual = balance.inflow - balance.outflow, self.usual(balance.inflow)
        kept = Condition(*self.weigh((net - balance.slow, 1 / usual)), _TANK_FEED, tank, 1.0, -1.0)
        if balance.method == "storage":
            return [kept, Condition(*self.weigh((balance.stored, 1 / usual)), _TANK_CONTENT, tank, 0.0, -1.0)]

        turnover = daily(balance.turnover, self.values).clip(0)
        fed, slow = daily(net, self.values), daily(balance.slow, self.values)
        of_content, of_inflow = day_shares(turnover)
        # A greater turnover drains more of the content that today's outflow implies.
        step, content = 1e-4, (slow - of_inflow * fed) / of_content
        more_of_content, more_of_inflow = day_shares(turnover + step)
        draining = np.where(turnover > 0, (more_of_content * content + more_of_inflow * fed - slow) / step, 0)
        residual, slopes = self.weigh(
            (net, of_inflow / usual), (balance.slow, -1 / usual), (balance.turnover, draining / usual)
        )
        slack = max(_TANK_CONTENT * self.usual(balance.slow) / usual, _EXACT)
        return [kept, Condition(residual - turnover * draining / usual, slopes, slack, tank, of_content)]

    def usual(self, expression: sympy.Expr) -> float:
        sizes = np.abs(daily(expression, self.values))
        sizes = sizes[sizes > 0]
        return float(np.median(sizes)) if len(sizes) else 1.0

    def weigh(
        self, *terms: tuple[sympy.Expr, np.ndarray | float]
    ) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The weighted sum of expressions, and its change per standard deviation of each variable."""
        slopes: dict[str, np.ndarray] = {}
        step = 1e-20  # a complex step gives the derivative to machine precision, also where a value is zero
        for expression, weight in terms:
            for name in variables_in(expression):
                moved = {**self.values, name: self.values[name] + 1j * step * self.spreads[name]}
                slopes[name] = slopes.get(name, 0.0) + weight * np.imag(evaluate(expression, moved)) / step
        return np.sum(
            [weight * daily(expression, self.values) for expression, weight in terms], axis=0
        ), slopes
