"""A redundancy equation with its physical meaning: what goes in, what comes out, around which stages."""

from dataclasses import dataclass
from functools import cached_property

import sympy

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
    stages: tuple[str, ...]
    inputs: tuple[Term, ...]
    outputs: tuple[Term, ...]
    eliminated: tuple[str, ...] = ()  # unmeasured variables that were taken from other balances
    denominator: sympy.Expr = sympy.S.One  # multiplying by this clears every division
    neglected: tuple[str, ...] = ()  # streams left out, which makes the equation approximate

    @cached_property
    def expression(self) -> sympy.Expr:
        return total(self.inputs) - total(self.outputs)

    @property
    def variables(self) -> tuple[str, ...]:
        return variables_in(self.expression)


def total(terms: tuple[Term, ...]) -> sympy.Expr:
    return sympy.Add(*(term.expression for term in terms))
