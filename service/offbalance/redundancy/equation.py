"""A redundancy equation with its physical meaning: what goes in, what comes out, around which stages."""

from dataclasses import dataclass, field
from functools import cached_property

import sympy

from offbalance.plant.layout import WATER, spoken
from offbalance.redundancy.formula import variables_in


@dataclass(frozen=True)
class Term:
    """What one stream carries across a balance's boundary, in measured variables only."""

    stream: str
    expression: sympy.Expr  # m³/d, or g/d


@dataclass(frozen=True)
class Equation:
    """Inputs minus outputs of one quantity around some stages: zero for true values at steady state."""

    id: str
    quantity: str  # WATER or a component
    stages: tuple[str, ...]  # none where a measured load is compared with flow times concentration
    inputs: tuple[Term, ...]
    outputs: tuple[Term, ...]
    eliminated: tuple[str, ...] = ()  # unmeasured variables that were taken from other balances
    denominator: sympy.Expr = sympy.S.One  # multiplying by this clears every division
    neglected: tuple[str, ...] = ()  # streams left out, which makes the equation approximate
    sources: tuple[str, ...] = ()  # the balances from which the eliminated variables were taken
    per_flow: bool = False  # no flow is known, so the terms are loads per m³ of one stream: g/m³
    simplified: sympy.Expr | None = field(default=None, compare=False, repr=False)

    @cached_property
    def expression(self) -> sympy.Expr:
        return total(self.inputs) - total(self.outputs)

    @property
    def title(self) -> str:
        """Such as "COD over the primary and biology"."""
        quantity = "Flow" if self.quantity == WATER else self.quantity
        if not self.stages:
            return f"{quantity} load of the {spoken(self.inputs[0].stream)}"
        *others, last = map(spoken, self.stages)
        return f"{quantity} over the {', '.join(others)}{' and ' if others else ''}{last}"

    @property
    def polynomial(self) -> sympy.Expr:
        """The same relation without divisions, and without variables that cancel."""
        return self.expression if self.simplified is None else self.simplified

    @property
    def variables(self) -> tuple[str, ...]:
        return variables_in(self.expression)


def total(terms: tuple[Term, ...]) -> sympy.Expr:
    return sympy.Add(*(term.expression for term in terms))
