"""Sets an equation's terms in HTML, such as Q with the subscript "influent"."""

from collections.abc import Iterable

import sympy
from markupsafe import Markup

from offbalance.plant.layout import spoken

_LONGEST_BRACKET = 4  # variables; a longer sum gets a name and a line of its own
_TIMES = Markup(" · ")


class Typesetter:
    """Sets the terms of one equation, and collects the long sums that they share."""

    def __init__(self) -> None:
        self._names: dict[sympy.Expr, Markup] = {}
        self.definitions: list[tuple[Markup, list[Markup]]] = []

    def set(self, expression: sympy.Expr) -> Markup:
        if expression.is_Symbol:
            place, _, quantity = expression.name.rpartition(".")
            return Markup("<var>{}<sub>{}</sub></var>").format(spoken(quantity), spoken(place))
        if expression.is_Number:
            return Markup("{:g}").format(float(expression))
        return self._bracket(expression) if expression.is_Add else self._product(expression)

    def terms(self, terms: Iterable[sympy.Expr]) -> list[Markup]:
        """The terms of a sum, each with its sign. A term that is a sum itself stays together, in brackets."""
        parts: list[Markup] = []
        for term in terms:
            sign = "− " if _is_negative(term) else "+ " if parts else ""
            parts.append(sign + self.set(-term if _is_negative(term) else term))
        return parts or [Markup("0")]

    def _sum(self, expression: sympy.Expr) -> list[Markup]:
        return self.terms(sorted(expression.args, key=lambda term: (_is_negative(term), str(term))))

    def _product(self, expression: sympy.Expr) -> Markup:
        coefficient, factors = expression.as_coeff_mul()
        above = [] if abs(coefficient) == 1 else [self.set(abs(coefficient))]
        below: list[Markup] = []
        for factor in sorted(factors, key=lambda factor: (factor.is_Add, not str(factor).endswith(".Q"))):
            base, power = factor.as_base_exp()
            text = self.set(base) + (Markup("<sup>{}</sup>").format(abs(power)) if abs(power) != 1 else "")
            (below if power < 0 else above).append(text)
        product = _TIMES.join(above) or Markup("1")
        if below:
            product += " / " + (below[0] if len(below) == 1 else "(" + _TIMES.join(below) + ")")
        return "−" + product if coefficient < 0 else product

    def _bracket(self, expression: sympy.Expr) -> Markup:
        if expression.count(sympy.Symbol) <= _LONGEST_BRACKET:
            return "(" + Markup(" ").join(self._sum(expression)) + ")"
        if expression not in self._names:
            definition = self._sum(expression)
            self._names[expression] = Markup("<var>S<sub>{}</sub></var>").format(len(self._names) + 1)
            self.definitions.append((self._names[expression], definition))
        return self._names[expression]


def _is_negative(term: sympy.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0] < 0)
