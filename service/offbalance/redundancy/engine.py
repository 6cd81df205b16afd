"""Derives what a layout and its measured variables allow: the classification and the default equations."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

from sympy import Expr, Symbol

from offbalance.plant.layout import WATER, Layout
from offbalance.plant.units import Dimension
from offbalance.redundancy.algebra import Unwritable, exact_gradient
from offbalance.redundancy.classification import classify
from offbalance.redundancy.equation import Equation
from offbalance.redundancy.laws import Kind, Law, Laws, Part
from offbalance.redundancy.modular import Echelon, direction
from offbalance.redundancy.recipes import Pool, Recipe
from offbalance.redundancy.solving import unknowns
from offbalance.redundancy.writing import write_equation, write_value


@dataclass(frozen=True)
class Derivation:
    layout: Layout
    measured: frozenset[str]
    redundant: tuple[str, ...]
    nonredundant: tuple[str, ...]
    observable: tuple[
        str, ...
    ]  # like `unobservable`: unmeasured flows, concentrations and dry streams' loads
    unobservable: tuple[str, ...]
    independent: int
    equations: tuple[Equation, ...]  # plainest first
    basis: tuple[Equation, ...]  # `independent` of them, less any relation that is too long to write down
    _solutions: dict[str, Expr | None] = field(default_factory=dict, compare=False, repr=False)

    def solution(self, name: str) -> Expr | None:
        """Any flow, concentration or load in measured variables, in coherent units.

        None if it is unobservable, or the root of a polynomial that leaves a choice of values.
        """
        if name not in self._solutions:
            self._solutions[name] = Symbol(name) if name in self.measured else self._solve(name)
        return self._solutions[name]

    def _solve(self, name: str) -> Expr | None:
        if name not in self.layout.variables or not classify(self.layout, self.measured).determines(name):
            return None
        variable, laws = self.layout.variables[name], self._pool.laws
        if variable.dimension is Dimension.CONCENTRATION:
            factors: tuple[str, ...] = (laws.concentration(variable.place, variable.quantity),)
        else:
            factors = laws.carried(self.layout.stream(variable.place), variable.quantity)
        wanted = Law(Kind.LOAD, variable.quantity, (), (Part(variable.place, 1, factors),))
        recipe = self._pool.nearest(wanted)
        try:
            return write_value(laws, recipe) if recipe else None
        except Unwritable:
            return None

    @cached_property
    def _pool(self) -> Pool:
        laws = Laws(self.layout, self.measured)
        single = [law for component in self.layout.components for law in laws.single_stages(component)]
        return Pool(laws, list(dict.fromkeys(source_laws(laws) + single)))


@lru_cache(maxsize=32)
def derive(layout: Layout, measured: frozenset[str]) -> Derivation:
    classes = classify(layout, measured)
    equations, basis = find_equations(Laws(layout, measured), len(classes.relations))
    named = with_unique_ids(equations)
    return Derivation(
        layout=layout,
        measured=measured,
        redundant=classes.redundant,
        nonredundant=classes.nonredundant,
        observable=classes.observable,
        unobservable=classes.unobservable,
        independent=len(classes.relations),
        equations=named,
        basis=tuple(named[index] for index in basis),
    )


def source_laws(laws: Laws) -> list[Law]:
    """Laws that together say all there is to say about the measured variables, flow balances first."""
    components = laws.layout.components
    others = [
        law for name in components for law in (*laws.splits(name), *laws.loads(name), *laws.sampled(name))
    ]
    return laws.single_stages(WATER) + others


def find_equations(laws: Laws, independent: int) -> tuple[list[Equation], list[int]]:
    """The default equations, and the places of a basis among them."""
    equations: list[Equation] = []
    basis: list[int] = []
    span, seen = Echelon(), set()
    for recipe, always in _recipes(laws):
        if not always and (len(basis) == independent or not span.reduce(recipe.gradient)):
            continue
        try:
            equation = write_equation(laws, recipe)
        except Unwritable:
            continue
        gradient = exact_gradient(equation.polynomial, laws.point)
        if gradient and direction(gradient) not in seen:
            seen.add(direction(gradient))
            if span.add(gradient):
                basis.append(len(equations))
            equations.append(equation)
    return equations, basis


def _recipes(laws: Laws) -> Iterator[tuple[Recipe, bool]]:
    """Recipes, plainest first, each with whether it is wanted even if it follows from earlier ones."""
    members = source_laws(laws)
    spanning = [recipe for recipe in Pool(laws, members).spanning() if recipe.gradient]
    useful = {law for recipe in spanning for law in (recipe.law, *recipe.sources)}
    pool = Pool(laws, [law for law in members if law in useful or law.quantity == WATER])
    closed = [law for quantity in (WATER, *laws.layout.components) for law in laws.closed(quantity)]
    wanted = dict.fromkeys(closed + [law for law in pool.members if law.quantity != WATER])
    found = [recipe for recipe in map(pool.nearest, wanted) if recipe and recipe.gradient]

    def awkwardness(recipe: Recipe) -> tuple[object, ...]:
        left_open = len(unknowns(laws, recipe)) - len(recipe.sources)
        return left_open, recipe.effort, len(recipe.law.stages)

    # One relation can be told from the side of each law in it; the first telling is kept.
    tellings: dict[object, Recipe] = {}
    for recipe in sorted(found, key=awkwardness):
        tellings.setdefault(direction(recipe.gradient), recipe)
    for recipe in sorted(tellings.values(), key=lambda recipe: recipe.effort):
        yield recipe, True
    for recipe in sorted(found + spanning, key=lambda recipe: recipe.effort):
        yield recipe, False


def with_unique_ids(equations: Iterable[Equation], taken: Iterable[str] = ()) -> tuple[Equation, ...]:
    """Marks the second equation of one name with ~2, and so on."""
    used = set(taken)
    named = []
    for equation in equations:
        name, number = equation.id, 1
        while name in used:
            number += 1
            name = f"{equation.id}~{number}"
        used.add(name)
        named.append(replace(equation, id=name))
    return tuple(named)
