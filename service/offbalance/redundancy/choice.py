"""Chooses the default equations: each balance that can be formed, then whatever they leave unsaid."""

from collections.abc import Collection, Iterator

from sympy import S

from offbalance.plant.layout import WATER
from offbalance.redundancy.algebra import Unwritable
from offbalance.redundancy.equation import Equation
from offbalance.redundancy.exact import exact_gradient
from offbalance.redundancy.laws import Laws
from offbalance.redundancy.modular import Echelon, direction
from offbalance.redundancy.nonlinear import solve_nonlinear
from offbalance.redundancy.recipes import Pool, Recipe
from offbalance.redundancy.solving import Solver, solve, unknowns
from offbalance.redundancy.writing import write_equation


def choose_equations(
    laws: Laws, redundant: Collection[str], independent: int
) -> tuple[list[Equation], list[int]]:
    """The equations, plainest first, and the places of a basis among them."""
    equations: list[Equation] = []
    basis: list[int] = []
    span, seen = Echelon(), set()
    for recipe, solver, wanted in _attempts(laws):
        if not wanted and len(basis) == independent:
            break
        if not wanted and not span.reduce(recipe.gradient):
            continue
        try:
            equation = write_equation(laws, recipe, redundant, span, solver)
        except Unwritable:
            continue
        # A stream that carries "nothing" is one whose flow is unknown and cancels: true, but misleading.
        if wanted and any(term.expression is S.Zero for term in equation.inputs + equation.outputs):
            continue
        relation = direction(exact_gradient(equation.polynomial, laws.point))
        if relation not in seen:
            seen.add(relation)
            if span.add(exact_gradient(equation.expression, laws.point)):
                basis.append(len(equations))
            equations.append(equation)
    return equations, basis


def _attempts(laws: Laws) -> Iterator[tuple[Recipe, Solver, bool]]:
    """Recipes, each with whether it is wanted even if it follows from earlier ones."""
    whole = Pool(laws, laws.complete())
    useful = {law for recipe in whole.spanning() for law in (recipe.law, *recipe.sources)}
    pool = Pool(laws, [law for law in whole.members if law in useful or law.quantity == WATER])
    balances = laws.balances(WATER, laws.measured.issuperset)
    balances += [law for law in pool.members if law.quantity != WATER]
    for component in laws.layout.components:
        balances += laws.balances(component, laws.measured.issuperset)
        balances += laws.balances(
            component, lambda load: load[-1] in laws.measured and whole.determines(load)
        )
    found = [recipe for recipe in map(pool.nearest, dict.fromkeys(balances)) if recipe and recipe.gradient]

    def awkwardness(recipe: Recipe) -> tuple[object, ...]:
        left_open = len(unknowns(laws, recipe)) - len(recipe.sources)
        return left_open, recipe.effort, len(recipe.law.stages)

    # One relation can be told from the side of each law in it; the plainest telling is kept.
    tellings: dict[object, Recipe] = {}
    for recipe in sorted(found, key=awkwardness):
        tellings.setdefault(direction(recipe.gradient), recipe)
    for recipe in sorted(tellings.values(), key=lambda recipe: recipe.effort):
        yield recipe, solve, True
    for solver in (solve, solve_nonlinear):
        for recipe in sorted(found + whole.spanning(), key=lambda recipe: recipe.effort):
            yield recipe, solver, False
