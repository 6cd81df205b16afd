"""The plant's equations as sums of products, for matching and for linearising."""

from functools import lru_cache

from offbalance.plant.layout import WATER, Layout, concentration, flow, load
from offbalance.redundancy.network import crossings, equal_concentrations, only_splits

Term = tuple[float, tuple[int, ...]]  # a factor, and the numbers of the variables that it multiplies
Terms = tuple[Term, ...]


@lru_cache(maxsize=8)
def model_equations(layout: Layout) -> tuple[Terms, ...]:
    """Each sums to zero for true values in m³/d, g/m³ and kg/d."""
    at = {variable: column for column, variable in enumerate(layout.variables.values())}
    equations: list[list[Term]] = [
        [(sign, (at[flow(stream.name)],)) for stream, sign in crossings(layout, WATER, [stage.name])]
        for stage in layout.stages
    ]
    for component in layout.components:
        equations += [
            [(sign, (at[load(s.name, component)],)) for s, sign in crossings(layout, component, [stage.name])]
            for stage in layout.stages
            # A splitter's balance would repeat that of its water, and mislead the matching.
            if component not in stage.reacts and not only_splits(layout, stage, component)
        ]
        for alike in equal_concentrations(layout, component):
            shares = [at[concentration(stream, component)] for stream in alike]
            equations += [[(1, (shares[0],)), (-1, (share,))] for share in shares[1:]]
            equations += [
                [(1, (at[flow(stream)], share)), (-1000, (at[load(stream, component)],))]
                for stream, share in zip(alike, shares, strict=True)
            ]
    return tuple(tuple(terms) for terms in equations if terms)
