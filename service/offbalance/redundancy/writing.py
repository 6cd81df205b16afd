"""Turns a recipe into an equation in measured variables."""

from collections.abc import Iterable

from sympy import Expr, Integer, Mul, S, Symbol

from offbalance.plant.layout import WATER, concentration
from offbalance.plant.units import Dimension
from offbalance.redundancy.algebra import (
    Unwritable,
    assemble,
    bearable,
    coefficients,
    exact_gradient,
    exact_value,
    fraction,
    names_in,
    substitute,
)
from offbalance.redundancy.equation import Equation, Term
from offbalance.redundancy.generic import Point
from offbalance.redundancy.laws import Laws
from offbalance.redundancy.recipes import Recipe
from offbalance.redundancy.solving import Solution, solve, unknowns, written

_PLAIN_NUMBERS = (0, 1, 2, 3)


def write_equation(laws: Laws, recipe: Recipe) -> Equation:
    """Raises Unwritable if the formula would be too long."""
    law = recipe.law
    solution = solve(laws, recipe)
    carried = [substitute(Mul(*map(Symbol, part.factors)), solution) for part in law.parts]
    whole = substitute(written(law), solution)
    if left_open := [name for name in unknowns(laws, recipe) if name not in solution]:
        numbers = _fix(whole, left_open, laws.point, carried)
        if len(numbers) < len(left_open):
            raise Unwritable
        carried = [substitute(value, numbers) for value in carried]
        solution = {name: substitute(value, numbers) for name, value in solution.items()} | numbers
        whole = substitute(whole, numbers)
    polynomial, denominator = whole, S.One
    if any(source.quantity != WATER for source in recipe.sources):
        polynomial, denominator = fraction(
            substitute(assemble(coefficients(written(law), solution)), solution)
        )
    terms = [(part.sign, Term(part.stream, value)) for part, value in zip(law.parts, carried, strict=True)]
    used = {name for value in carried for name in names_in(value)}
    return Equation(
        id=law.name,
        quantity=law.quantity,
        stages=law.stages,
        inputs=tuple(term for sign, term in terms if sign > 0),
        outputs=tuple(term for sign, term in terms if sign < 0),
        eliminated=_eliminated(laws, recipe),
        denominator=denominator,
        sources=tuple(source.name for source in recipe.sources),
        per_flow=all(laws.layout.variables[name].dimension is Dimension.CONCENTRATION for name in used),
        simplified=_simplify(bearable(polynomial), laws.point),
    )


def write_value(laws: Laws, recipe: Recipe) -> Expr:
    """The value of a recipe's sum, which is not a law here, in measured variables."""
    value = substitute(written(recipe.law), solve(laws, recipe))
    left_open = [name for name in unknowns(laws, recipe) if name in names_in(value)]
    numbers = _fix(value, left_open, laws.point)
    if len(numbers) < len(left_open):
        raise Unwritable
    return substitute(value, numbers)


def _eliminated(laws: Laws, recipe: Recipe) -> tuple[str, ...]:
    names = []
    for part in recipe.law.parts:
        names.append(part.factors[0])
        if len(part.factors) == 2:
            names.append(concentration(part.stream, recipe.law.quantity).name)
    return tuple(name for name in names if name not in laws.measured)


def _simplify(polynomial: Expr, point: Point) -> Expr:
    """Drops the factors and variables that play no part, such as a flow common to all loads."""
    idle = sorted(names_in(polynomial) - exact_gradient(polynomial, point).keys())
    polynomial = substitute(polynomial, _fix(polynomial, idle, point))
    vanishing = [factor for factor in Mul.make_args(polynomial) if not exact_value(factor, point)]
    return vanishing[0] if len(vanishing) == 1 else polynomial


def _fix(expression: Expr, names: list[str], point: Point, parts: Iterable[Expr] = ()) -> Solution:
    """Plain numbers for variables that cancel, such that the expression says the same and its parts exist."""
    value = exact_value(expression, point)
    point = dict(point)

    def harmless(trial: Point) -> bool:
        try:
            for part in parts:
                exact_value(part, trial)
            return exact_value(expression, trial) == value and bool(exact_gradient(expression, trial))
        except ZeroDivisionError:
            return False

    numbers = {}
    for name in names:
        number = next((number for number in _PLAIN_NUMBERS if harmless(point | {name: number})), None)
        if number is not None:
            point[name] = number
            numbers[name] = Integer(number)
    return numbers
