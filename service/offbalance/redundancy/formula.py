"""Evaluates symbolic expressions on arrays of daily values.

Expressions are in coherent units (a load is a flow times a concentration, so g/d); values outside are in
m³/d, g/m³ and kg/d.
"""

import operator
from collections.abc import Callable, Mapping
from functools import lru_cache, reduce
from typing import Any

import numpy as np
import sympy

Values = Mapping[str, Any]  # variable name to a number or an array

GRAMS_PER_KG = 1000.0


def evaluate(expression: sympy.Expr, values: Values) -> Any:
    """The expression's value in coherent units. It is NaN wherever one of its variables is."""
    with np.errstate(all="ignore"):
        return _compile(expression)(values)


def sensitivities(expression: sympy.Expr, values: Values) -> dict[str, Any]:
    """Per variable x, the change of the expression per relative change of x: x ∂f/∂x."""
    # A complex step gives the derivative to machine precision, with no symbolic differentiation.
    step = 1e-20
    return {
        name: np.imag(evaluate(expression, {**values, name: values[name] * (1 + 1j * step)})) / step
        for name in variables_in(expression)
    }


@lru_cache(maxsize=20_000)
def variables_in(expression: sympy.Expr) -> tuple[str, ...]:
    return tuple(sorted(symbol.name for symbol in expression.free_symbols))


@lru_cache(maxsize=20_000)
def _compile(expression: sympy.Expr) -> Callable[[Values], Any]:
    """Closures instead of `lambdify`, which is slow and would turn users' names into source code."""
    if expression.is_Symbol:
        name = expression.name
        factor = np.float64(GRAMS_PER_KG if name.endswith("_load") else 1.0)
        return lambda values: values[name] * factor
    if expression.is_Number:
        number = np.float64(expression)
        return lambda values: number
    parts = [_compile(part) for part in expression.args]
    if expression.is_Pow:
        base, exponent = parts[0], int(expression.exp)
        return lambda values: base(values) ** exponent
    join = {sympy.Add: operator.add, sympy.Mul: operator.mul}[expression.func]
    return lambda values: reduce(join, [part(values) for part in parts])
